#!/usr/bin/env bash
# Usage: make_dict.sh <lexicon
# Completes data/local/dict from a lexicon on standard input. Stressed forms share a root.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
dict=data/local/dict
mkdir -p $dict
{ echo '<UNK> SPN' && awk 'NF > 1 { $1 = $1; print }'; } | sort -u >$dict/lexicon.txt
printf 'SIL\nSPN\n' >$dict/silence_phones.txt
echo SIL >$dict/optional_silence.txt
cut -d' ' -f2- $dict/lexicon.txt | tr ' ' '\n' | sort -u | grep -vxE 'SIL|SPN' >data/local/phones
awk '{ base = $1; sub(/[0-9]$/, "", base); set[base] = set[base] " " $1 }
     END { for (base in set) print substr(set[base], 2) }' data/local/phones |
  sort >$dict/nonsilence_phones.txt
awk 'BEGIN { print "SIL SPN" }
     /[0-9]$/ { stress = substr($1, length($1)); set[stress] = set[stress] " " $1 }
     END { for (stress in set) print substr(set[stress], 2) }' data/local/phones |
  sort >$dict/extra_questions.txt
