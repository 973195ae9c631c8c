#!/usr/bin/env bash
# Usage: decode_system.sh <system> <model> <schedule> <scoring> <nj> <timeout>
# Decodes data/test with one model: tri1 to tri3, or chainSEED. From lattices, it writes the words heard
# under each language-model weight and insertion penalty, and leaves the choice among them to results.py.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
name=$(model_folder "$1" "$2") model=$2 schedule=$3 scoring=$4 timeout=$6
dir=exp/$name jobs=$(jobs_for data/test "$5")
lang=data/lang_test
[ -f done/lang_test ] || lang=data/lang
weights=7:20 penalties="0.0 0.5 1.0"

if [ "$schedule" = quick ]; then
  acoustic_scale=0.0714 beam=12 max_active=1000 lattice_beam=4 first_max_active=500
else # the defaults of steps/decode.sh and steps/decode_fmllr.sh
  acoustic_scale=0.083333 beam=13 max_active=7000 lattice_beam=6 first_max_active=2000
fi

tree_dir=$dir graph_options=()
if [[ $model = chain* ]]; then # the seeds share a tree, and a chain model's scores need no scale
  tree_dir=exp/$1_chain graph_options=(--self-loop-scale 1.0)
  acoustic_scale=1.0 beam=$((beam + 2)) lattice_beam=$((lattice_beam + 2)) weights=5:17
fi
graph=$dir/graph

decode_one_best() {
  local part=data/test/split$jobs/JOB features
  features="ark,s,cs:apply-cmvn --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- |"
  case $model in
    tri1) features+=" add-deltas ark:- ark:- |" ;;
    tri2) features+=" splice-feats $(cat "$dir/splice_opts") ark:- ark:- | transform-feats $dir/final.mat ark:- ark:- |" ;;
    tri3) die "fMLLR is estimated from lattices; use a work folder with --scoring lattice" ;;
  esac
  utils/split_data.sh data/test "$jobs"
  ${decode_cmd:?} "JOB=1:$jobs" "$dir/decode/log/decode.JOB.log" \
    timeout --foreground "$timeout" gmm-decode-faster --acoustic-scale=$acoustic_scale --beam=$beam \
    --max-active=$max_active --allow-partial=true "$dir/final.mdl" "$graph/HCLG.fst" \
    "$features" "ark,t:$dir/decode/words.JOB"
  cat "$dir"/decode/words.* | utils/int2sym.pl -f 2- "$lang/words.txt" >"$dir/decode/text"
}

decode_lattices() {
  local step=(steps/decode.sh) penalty
  [ "$model" != tri3 ] || step=(steps/decode_fmllr.sh --first-max-active "$first_max_active")
  [[ $model != chain* ]] || step=(steps/nnet3/decode.sh --post-decode-acwt 10 --frames-per-chunk 150)
  # The decoder has been seen to stall on one utterance. No job can wait longer than all in turn.
  within $((timeout * jobs)) "${step[@]}" --cmd "${decode_cmd:?}" --nj "$jobs" --skip-scoring true \
    --acwt $acoustic_scale --beam $beam --max-active $max_active --lattice-beam $lattice_beam \
    "$graph" data/test "$dir/decode"
  # Without their alignments the lattices are far quicker to read again and again.
  lattice-rmali "ark:gunzip -c $dir/decode/lat.*.gz |" "ark:$dir/decode/word_lattices"
  mkdir -p "$dir/decode/scoring"
  for penalty in $penalties; do
    $decode_cmd "LMWT=$weights" "$dir/decode/log/best_path.LMWT.$penalty.log" \
      lattice-scale --inv-acoustic-scale=LMWT "ark:$dir/decode/word_lattices" ark:- '|' \
      lattice-add-penalty "--word-ins-penalty=$penalty" ark:- ark:- '|' \
      lattice-best-path ark:- ark,t:- '|' \
      utils/int2sym.pl -f 2- "$lang/words.txt" '>' "$dir/decode/scoring/LMWT_$penalty.txt"
  done
  rm "$dir/decode/word_lattices"
}

decode() {
  utils/mkgraph.sh "${graph_options[@]}" "$lang" "$tree_dir" "$graph"
  if [ "$scoring" = lattice ]; then decode_lattices; else decode_one_best; fi
  if [[ $model = chain* ]]; then
    cp "$tree_dir/model_info" "$dir/decode"
  else
    gmm-info "$dir/final.mdl" >"$dir/decode/model_info"
  fi
}

once "$name.decode" decode
