#!/usr/bin/env bash
# Usage: prepare_data.sh <corpus-dir> <nj>
# AN4 as cmusphinx/an4 has it (WAV, etc/an4.lm), or as the SPHERE archive does (etc/an4.ug.lm).
# shellcheck source=egs/common/data.sh
. "$(dirname "$0")/../../common/data.sh"
corpus=$1 nj=$2

# list_set TRANSCRIPTION AUDIO DATA. A line reads "<s> YES </s> (an251-fash-b)"; fash is the speaker.
list_set() {
  local reader=%s.wav
  if [ -z "$(find -L "$2" -name '*.wav' -print -quit)" ]; then
    command -v sox >/dev/null || die "reading SPHERE audio needs sox; install it"
    reader='sox -t sph %s.sph -t wav - |'
  fi
  tr -d '\r' <"$1" | awk -v audio="$2" -v data="$3" -v reader="$reader" 'NF {
    name = $NF; gsub(/[()]/, "", name); split(name, part, "-"); id = part[2] "-" name; words = ""
    if (name !~ /^[A-Za-z0-9_-]+$/) { print "not an utterance name: " name >"/dev/stderr"; exit 1 }
    for (i = 1; i < NF; i++) if ($i != "<s>" && $i != "</s>") words = words " " $i
    print id words >(data "/text")
    print id, part[2] >(data "/utt2spk")
    print id, sprintf(reader, audio "/" part[2] "/" name) >(data "/wav.scp")
  }'
}

for root in "$corpus"/{.,an4,an4-main}; do
  [ ! -f "$root/etc/an4_train.transcription" ] || break
done
[ -f "$root/etc/an4_train.transcription" ] ||
  die "no etc/an4_train.transcription in $corpus; name AN4's folder, or add --download true"
unigram=$root/etc/an4.ug.lm
[ -f "$unigram" ] || unigram=$root/etc/an4.lm
[ -f "$unigram" ] || die "no etc/an4.lm or etc/an4.ug.lm in $root; fetch the corpus again"

mkdir -p data/{all,all_test,local}
list_set "$root/etc/an4_train.transcription" "$root/wav/an4_clstk" data/all
list_set "$root/etc/an4_test.transcription" "$root/wav/an4test_clstk" data/all_test
tr -d '\r' <"$root/etc/an4.dic" | sed 's/([0-9]*)//' | make_dict
# The file opens with an account of the format, whose sample lines arpa2fst would take for data.
tr -d '\r' <"$unigram" | sed -n '/^\\data\\$/,$p' | gzip -c >data/local/lm.arpa.gz
make_features "$nj"
