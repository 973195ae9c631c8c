#!/usr/bin/env bash
# Usage: prepare_data.sh <corpus-dir>
# Letters stand for phones. A recording's name starts with its speaker's.
# shellcheck source=egs/common/data.sh
. "$(dirname "$0")/../../common/data.sh"
corpus=$1/full_corpus_newsplit checkout=$(dirname "$0")/../../.. spelt=data/local/spelt

mkdir -p $spelt
for part in train dev; do
  [ -d "$corpus/$part" ] || die "$corpus/$part is missing; give --corpus the folder that holds full_corpus_newsplit"
  for wav in "$corpus/$part"/*.wav; do
    name=${wav##*/}
    printf '%s\t%s\t%s\n' "${name%%_*}" "$wav" "$(<"${wav%.wav}.mb.cleaned")"
  done >$spelt/$part.tsv
done
"${python:-python3}" "$checkout/benchmarks/corpora/spelt_corpus.py" $spelt/{train,dev}.tsv $spelt/features
import_features $spelt/features dev
rm -r $spelt
