#!/usr/bin/env bash
# Aligns a corpus with its transcripts, writes Praat TextGrids, and compares systems by their phone
# boundaries. Run with --help for the options.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)

# The sizes of the Montreal Forced Aligner's first stages.
mono_gaussians=1000 leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=150,300,600 sweep_gaussians=600,2000
corpus='' dictionary='' reference='' half=both decodes=false
help_message="Usage: $0 --corpus DIR [--dictionary FILE] [--reference DIR] [options]
 e.g.: $0 --corpus corpus --dictionary words.dict
  --corpus DIR             a folder for each speaker, of .wav with .lab or .TextGrid
  --dictionary FILE        a word and its phones on each line; without it, the reference's phones are aligned
  --reference DIR          TextGrids or TIMIT's .phn files to score against, named as the sounds are
  --half N                 1 or 2: every other speaker only [$half]"
# shellcheck source=egs/common/start.sh
. "$common/start.sh" --systems sized --last-model tri3 "$@"
"$python" -c 'import praatio, soundfile' 2>/dev/null ||
  die "aligning needs praatio and soundfile; in the checkout run: pip install '.[egs]'"

[ -n "$corpus" ] || die "no corpus; give --corpus DIR, and see --help"
[ -n "$dictionary$reference" ] || die "nothing gives the phones; give --dictionary FILE or --reference DIR"
# Only our own scripts open these, so their names may hold anything.
corpus=$(realpath -m -- "$corpus")
[ -z "$dictionary" ] || dictionary=$(realpath -m -- "$dictionary")
[ -z "$reference" ] || reference=$(realpath -m -- "$reference")
inputs=("$corpus" "$dictionary" "$reference" "$half" "$every")
enter_work "$recipe" "$corpus phones=${dictionary:-$reference} half=$half"

local_python() {
  PYTHONPATH=$common${PYTHONPATH:+:$PYTHONPATH} "$python" "$recipe/local/$1" "${@:2}"
}

prepare_data() {
  rm -rf data
  local_python prepare_data.py "${inputs[@]}"
  # With Kaldi's default, frames would lie 8 ms earlier than their sound.
  mfcc_options=--snip-edges=false "$common/make_features.sh" "$nj" data/train
  steps/compute_cmvn_stats.sh data/train
}

prepare_lang() {
  local options=()
  # A reference says where its pauses are, and has no words.
  [ -n "$dictionary" ] || options=(--sil-prob 0 --position-dependent-phones false)
  rm -rf data/lang data/local/lang
  utils/prepare_lang.sh "${options[@]}" data/local/dict '<UNK>' data/local/lang data/lang
}

if [ "$stage" -le 0 ]; then
  once data prepare_data
  sed -n 's/^NOTE //p' log/data.log
fi

if [ "$stage" -le 1 ]; then
  once lang prepare_lang
fi

if [ "$stage" -le 3 ]; then
  for system in $systems; do
    "$common/train_system.sh" "$system" "$last_model" "$schedule" \
      "$leaves" "$gaussians" "$later_leaves" "$later_gaussians" "$mono_gaussians" "$nj"
    "$recipe/local/align_system.sh" "$system" "$last_model"
  done
fi

local_python alignment_results.py "${inputs[@]}"
