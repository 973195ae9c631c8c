#!/usr/bin/env bash
# Usage: select_utterances.sh <every> <test-every> [<hold-out>]
# Makes data/train and data/test from every Nth utterance of data/all and data/all_test.
# With <hold-out>, the test is of every Nth speaker of data/all instead, and training of the others.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
hold_out=${3:-}

# keep_every N FROM TO: of the utterances that the standard input lists.
keep_every() {
  awk -v every="$1" '(NR - 1) % every == 0 { print $1 }' >data/local/kept
  utils/subset_data_dir.sh --utt-list data/local/kept "$2" "$3"
  # A user's own statistics stay, as they may be fake ones, or come from more speech.
  [ -f "$3/cmvn.scp" ] || steps/compute_cmvn_stats.sh "$3"
}

# utterances_held_out 0|1
utterances_held_out() {
  awk -v every="$hold_out" -v held="$1" \
    '(NR % every == 0) == held { for (i = 2; i <= NF; i++) print $i }' data/all/spk2utt
}

if [ -z "$hold_out" ]; then
  keep_every "$1" data/all data/train <data/all/feats.scp
  keep_every "$2" data/all_test data/test <data/all_test/feats.scp
  exit
fi
[ -n "$(utterances_held_out 1)" ] ||
  die "there are only $(wc -l <data/all/spk2utt) training speakers; give a smaller --hold-out and another --work"
utterances_held_out 0 | keep_every "$1" data/all data/train
utterances_held_out 1 | keep_every "$2" data/all data/test
