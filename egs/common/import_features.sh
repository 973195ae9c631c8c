#!/usr/bin/env bash
# Usage: import_features.sh <features-dir> <test-set>
# Makes data/all, data/all_test and data/local from prepared features; docs/judging.md has their layout.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
features=$1 test_set=$2

import_set() {
  mkdir -p "$2"
  sort "$1/text" >"$2/text"
  sort "$1/utt2spk" >"$2/utt2spk"
  [ ! -f "$1/utt2group" ] || sort "$1/utt2group" >"$2/utt2group"
  copy-feats "ark:$1/feats.ark" "ark,scp:$PWD/$2/feats.ark,$2/feats.scp"
  sort -o "$2/feats.scp" "$2/feats.scp"
  utils/utt2spk_to_spk2utt.pl "$2/utt2spk" >"$2/spk2utt"
}

import_set "$features/train" data/all
import_set "$features/$test_set" data/all_test
mkdir -p data/local
cp -rL --no-preserve=mode "$features/dict" "$features/lm.arpa.gz" data/local/
