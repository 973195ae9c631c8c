#!/usr/bin/env bash
# Usage: copy_data.sh <recipe-dir> <train-dir> <test-dir> <lang-dir> <test-lang-dir>
# Copies the lists of the data folders, and the lang folders, so that nothing is written into the originals.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/../../common/functions.sh"
home=$1

# anchored SCP: prints its entries, which name archives or commands, made to work outside the recipe's folder.
anchored() {
  local quoted="'${home//\'/\'\\\'\'}'"
  home=$home quoted=$quoted awk 'NF {
    key = $1; entry = $0; sub(/^[ \t]*[^ \t]+[ \t]+/, "", entry); sub(/[ \t\r]+$/, "", entry)
    if (entry ~ /\|(\[[0-9:,]*\])?$/) entry = "cd " ENVIRON["quoted"] " && " entry
    else if (entry !~ /^\//) entry = ENVIRON["home"] "/" entry
    print key, entry
  }' "$1"
}

copy_set() {
  local file
  mkdir -p "$2"
  for file in text utt2spk utt2uniq utt2group; do
    [ ! -f "$1/$file" ] || cp --no-preserve=mode "$1/$file" "$2"
  done
  utils/utt2spk_to_spk2utt.pl "$2/utt2spk" >"$2/spk2utt"
  for file in feats.scp cmvn.scp; do [ ! -f "$1/$file" ] || anchored "$1/$file" >"$2/$file"; done
  utils/fix_data_dir.sh "$2"
}

mkdir -p data/local
copy_set "$2" data/all
copy_set "$3" data/all_test
cp -rLT --no-preserve=mode "$4" data/lang
cp -rLT --no-preserve=mode "$5" data/lang_test
# A copy of mkgraph.sh's cache would look newer than the grammar, however old it is.
rm -rf data/lang/tmp data/lang_test/tmp
