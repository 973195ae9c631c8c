# shellcheck shell=bash
# shellcheck disable=SC2154  # as with Kaldi's parse_options.sh, options are run.sh's variables
# The stages that every run.sh shares, once it has data and lang folders.

# compare_systems COMMON: stages 2 to 4, in the work folder.
compare_systems() {
  local common=$1 system
  if [ "$stage" -le 2 ]; then
    once alignments "$common/align_monophones.sh" "$nj"
  fi

  if [ "$stage" -le 3 ]; then
    for system in $systems; do
      "$common/train_system.sh" "$system" "$last_model" "$schedule" \
        "$leaves" "$gaussians" "$later_leaves" "$later_gaussians"
      "$common/decode_system.sh" "$system" "$last_model" "$schedule" "$scoring" "$nj" "$decode_timeout"
    done
  fi

  "$python" "$common/results.py" "$work"
}
