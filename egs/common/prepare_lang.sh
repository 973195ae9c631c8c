#!/usr/bin/env bash
# Makes data/lang, with its grammar, from data/local/dict and data/local/lm.arpa.gz.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"

# Kaldi adds a lexiconp.txt to the dictionary, and would prefer it to a corrected lexicon.txt.
mkdir data/local/lang
cp -r data/local/dict data/local/lang/dict
utils/prepare_lang.sh data/local/lang/dict '<UNK>' data/local/lang data/lang
gunzip -c data/local/lm.arpa.gz |
  arpa2fst --disambig-symbol='#0' --read-symbol-table=data/lang/words.txt - data/lang/G.fst
