# shellcheck shell=bash
# shellcheck disable=SC2154  # the settings come from common/recipe.sh
# AN4 as Carnegie Mellon lays it out: etc/ with transcripts, dictionary and unigram; wav/ in SPHERE.

download_corpus() {
  fetch http://www.speech.cs.cmu.edu/databases/an4/an4_sphere.tar.gz
}

import_corpus() {
  local root=$corpus
  [ -d "$root/etc" ] || root=$corpus/an4
  [ -f "$root/etc/an4_train.transcription" ] ||
    die "no etc/an4_train.transcription in $corpus; name AN4's folder, or add --download true"
  command -v sox >/dev/null || die "reading SPHERE audio needs sox; install it"
  list_part "$root/etc/an4_train.transcription" "$root/wav/an4_clstk" data/all
  list_part "$root/etc/an4_test.transcription" "$root/wav/an4test_clstk" data/test
  tr -d '\r' <"$root/etc/an4.dic" | sed 's/([0-9]*)//' | make_dict
  gzip -c <"$root/etc/an4.ug.lm" >data/local/lm.arpa.gz
}

# A line reads "<s> YES </s> (an251-fash-b)", where fash is the speaker.
list_part() {
  tr -d '\r' <"$1" | awk -v audio="$2" -v data="$3" 'NF {
    name = $NF; gsub(/[()]/, "", name); split(name, part, "-"); id = part[2] "-" name; words = ""
    if (name !~ /^[A-Za-z0-9_-]+$/) { print "not an utterance name: " name >"/dev/stderr"; exit 1 }
    for (i = 1; i < NF; i++) if ($i != "<s>" && $i != "</s>") words = words " " $i
    print id words >(data "/text")
    print id, part[2] >(data "/utt2spk")
    print id, "sox -t sph", audio "/" part[2] "/" name ".sph -t wav - |" >(data "/wav.scp")
  }'
}
