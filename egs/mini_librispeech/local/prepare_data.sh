#!/usr/bin/env bash
# Usage: prepare_data.sh <corpus-dir> <nj>
# Mini LibriSpeech as OpenSLR lays it out, with its lexicon and smallest trigram beside it.
# shellcheck source=egs/common/data.sh
. "$(dirname "$0")/../../common/data.sh"
corpus=$1 nj=$2
lexicon=librispeech-lexicon.txt
trigram=3-gram.pruned.3e-7.arpa.gz

# list_set AUDIO DATA. Speakers are padded to one width, so that utterances sort by speaker.
list_set() {
  cat "$1"/*/*/*.trans.txt | tr -d '\r' | awk -v audio="$1" -v data="$2" 'NF {
    name = $1; split(name, part, "-"); speaker = sprintf("%05d", part[1])
    if (name !~ /^[0-9-]+$/) { print "not an utterance name: " name >"/dev/stderr"; exit 1 }
    $1 = speaker "-" part[2] "-" part[3]
    print >(data "/text")
    print $1, speaker >(data "/utt2spk")
    print $1, "flac -cds", audio "/" part[1] "/" part[2] "/" name ".flac |" >(data "/wav.scp")
  }'
}

root=$corpus
[ -d "$root/train-clean-5" ] || root=$corpus/LibriSpeech
for needed in "$root"/{train-clean-5,dev-clean-2} "$corpus/$lexicon" "$corpus/$trigram"; do
  [ -e "$needed" ] || die "$needed is missing; put it there, or add --download true"
done
command -v flac >/dev/null || die "reading the audio needs flac; install it"

mkdir -p data/{all,all_test,local}
list_set "$root/train-clean-5" data/all
list_set "$root/dev-clean-2" data/all_test
make_dict <"$corpus/$lexicon"
cp "$corpus/$trigram" data/local/lm.arpa.gz
make_features "$nj"
