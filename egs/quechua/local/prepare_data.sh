#!/usr/bin/env bash
# Usage: prepare_data.sh <corpus-dir>
# Letters stand for phones. The corpus's test set has no transcripts, so its valid set is the test.
# shellcheck source=egs/common/data.sh
. "$(dirname "$0")/../../common/data.sh"
corpus=$1/que_spa_clean checkout=$(dirname "$0")/../../..

# list_set NAME. A line of segments reads "wav/x.wav SPEAKER 0.0 30.0", and is a whole recording.
list_set() {
  local segments=$corpus/$1/txt/segments text=$corpus/$1/txt/$1.que file
  for file in "$segments" "$text"; do
    [ -f "$file" ] || die "$file is missing; give --corpus the folder that holds que_spa_clean"
  done
  [ "$(grep -c '' "$segments")" = "$(grep -c '' "$text")" ] ||
    die "$segments and $text differ in their number of lines; get the corpus again"
  awk -v folder="$corpus/$1" '{ print $2 "\t" folder "/" $1 }' "$segments" | paste - "$text"
}

spelt=data/local/spelt
mkdir -p $spelt
for name in train valid; do list_set $name >$spelt/$name.tsv; done
# Quechua builds long words, so most of a new text's would be unknown to any system.
"${python:-python3}" "$checkout/benchmarks/corpora/spelt_corpus.py" --know-test-words $spelt/{train,valid}.tsv $spelt/features
import_features $spelt/features dev
rm -r $spelt
