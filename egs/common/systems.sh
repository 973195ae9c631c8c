# shellcheck shell=bash
# shellcheck disable=SC2154  # the settings come from recipe.sh
# Training and decoding of one system. Each runs in its own folder with its own path.sh.

schedule=(--num-iters 20 --max-iter-inc 15 --realign-iters 10)
decoding=(--acoustic-scale=0.0714 --beam=12 --max-active=1000 --allow-partial=true)

expand_systems() {
  local system size total
  for system in ${systems//,/ }; do
    case $system in
      stock | auto | ml | mdl | bic | aic | cv | pic | mixtures | mixtures-unpruned | sss | ml-sss)
        echo "$system" ;;
      sweep)
        echo stock
        for size in ${sweep_leaves//,/ }; do
          for total in ${sweep_gaussians//,/ }; do
            [ "$size-$total" = "$leaves-$gaussians" ] || echo "sweep-$size-$total"
          done
        done ;;
      *) die "unknown system '$system'; see --help" ;;
    esac
  done
}

# The options go into path.sh too, since a cluster job does not inherit our environment.
adopt_kaldi_mdl() {
  echo "export KALDI_MDL_OPTS='$*'" >>path.sh
  # shellcheck disable=SC2016  # the very line that users add
  echo 'export PATH="$(kaldi-mdl bin-dir):$PATH"' >>path.sh
}

train_system() {
  local system=$1 dir=$work/exp/$1 size total
  local inputs=("$work/data/train" "$work/data/lang" "$work/exp/mono_ali")
  local options=(--cmd "$train_cmd" "${schedule[@]}")
  rm -rf "$dir" "$work/done/$system.decode"
  enter "$work/systems/$system"
  case $system in
    stock)
      steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "${inputs[@]}" "$dir" ;;
    sweep-*)
      IFS=- read -r _ size total <<<"$system"
      steps/train_deltas.sh "${options[@]}" "$size" "$total" "${inputs[@]}" "$dir" ;;
    mixtures*)
      adopt_kaldi_mdl
      [ "$system" = mixtures ] || options+=(--mixture-opts --prune=false)
      "$(kaldi-mdl steps-dir)/train_deltas_mdl.sh" "${options[@]}" "${inputs[@]}" "$dir" ;;
    *sss)
      adopt_kaldi_mdl
      [ "$system" = sss ] || options+=(--max-states "$leaves")
      "$(kaldi-mdl steps-dir)/train_sss.sh" "${options[@]}" "$gaussians" "${inputs[@]}" \
        "$dir/lang" "$dir" ;;
    *)
      adopt_kaldi_mdl "--criterion=$system --max-leaves=0"
      steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "${inputs[@]}" "$dir" ;;
  esac
}

# One-best decoding at one scale: there is no lattice to rescore, so nothing is tuned on the test.
decode_system() {
  local dir=exp/$1 lang=data/lang jobs part
  [ ! -d "$dir/lang" ] || lang=$dir/lang
  jobs=$(jobs_for data/test)
  part=data/test/split$jobs/JOB
  utils/mkgraph.sh "$lang" "$dir" "$dir/graph"
  utils/split_data.sh data/test "$jobs"
  $decode_cmd "JOB=1:$jobs" "$dir/decode/log/decode.JOB.log" \
    timeout --foreground "$decode_timeout" gmm-decode-faster "${decoding[@]}" "$dir/final.mdl" \
    "$dir/graph/HCLG.fst" \
    "ark,s,cs:apply-cmvn --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- | add-deltas ark:- ark:- |" \
    "ark,t:$dir/decode/words.JOB"
  cat "$dir"/decode/words.* | utils/int2sym.pl -f 2- "$lang/words.txt" >"$dir/decode/text"
  gmm-info "$dir/final.mdl" >"$dir/decode/model_info"
}
