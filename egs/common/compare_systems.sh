# shellcheck shell=bash
# shellcheck disable=SC2154  # as with Kaldi's parse_options.sh, options are run.sh's variables
# The stages that every run.sh shares, once it has data and lang folders.

# compare_systems COMMON: stages 2 to 4, in the work folder.
compare_systems() {
  local common=$1 system model smoothing own_monophones last_models=("$last_model")
  [ "$last_model" != chain ] || mapfile -t last_models < <(seq -f chain%g "$seeds")
  if [ "$stage" -le 2 ]; then
    once alignments "$common/align_monophones.sh" "$nj" "$monophones"
  fi

  if [ "$stage" -le 3 ]; then
    # Monophones have no tree to build, so only smoothing makes them differ from Kaldi's.
    smoothing=$(xargs "$python" "$common/system_names.py" smoothing <<<"$systems")
    for system in $systems; do
      own_monophones=()
      if [[ $monophones = own && " $smoothing " = *" $system "* ]]; then
        own_monophones=(1000 "$nj") # train_mono.sh's Gaussians
      fi
      "$common/train_system.sh" "$system" "${last_model/chain/tri3}" "$schedule" \
        "$leaves" "$gaussians" "$later_leaves" "$later_gaussians" "${own_monophones[@]}"
      [ "$last_model" != chain ] ||
        "$common/train_chain.sh" "$system" "$chain_leaves" "$epochs" "$seeds" "$use_gpu"
      for model in "${last_models[@]}"; do
        "$common/decode_system.sh" "$system" "$model" "$schedule" "$scoring" "$nj" "$decode_timeout"
      done
    done
  fi

  "$python" "$common/results.py" "$work"
}
