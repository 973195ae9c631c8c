#!/usr/bin/env bash
# Usage: select_utterances.sh <every> <test-every>
# Makes data/train and data/test from every Nth utterance of data/all and data/all_test.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"

# keep_every N FROM TO
keep_every() {
  awk -v every="$1" '(NR - 1) % every == 0 { print $1 }' "$2/feats.scp" >data/local/kept
  rm -rf "$3"
  utils/subset_data_dir.sh --utt-list data/local/kept "$2" "$3"
  # A user's own statistics stay, as they may be fake ones, or come from more speech.
  [ -f "$3/cmvn.scp" ] || steps/compute_cmvn_stats.sh "$3"
}

# A work folder of the first release has its subsets already, and no data/all_test.
[ -d data/all_test ] || exit 0
keep_every "$1" data/all data/train
keep_every "$2" data/all_test data/test
