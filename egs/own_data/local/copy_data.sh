#!/usr/bin/env bash
# Usage: copy_data.sh <recipe-dir> <train-dir> <test-dir>
# Copies the lists of two Kaldi data folders, so that nothing is written into the originals.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/../../common/functions.sh"
home=$1

copy_set() {
  local file
  mkdir -p "$2"
  for file in text utt2spk utt2uniq; do [ ! -f "$1/$file" ] || cp --no-preserve=mode "$1/$file" "$2"; done
  utils/utt2spk_to_spk2utt.pl "$2/utt2spk" >"$2/spk2utt"
  # An archive may be named relative to the recipe that made it.
  awk -v home="$home" 'NF == 2 && $2 !~ /^\// { $2 = home "/" $2 } 1' "$1/feats.scp" >"$2/feats.scp"
  utils/fix_data_dir.sh "$2"
}

rm -rf data
mkdir -p data/local
copy_set "$2" data/all
copy_set "$3" data/all_test
