# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # as in Kaldi, options are run.sh's variables
# Functions that find a corpus, and turn it into the work folder's data/.
# shellcheck source=egs/common/functions.sh
. "$(dirname "${BASH_SOURCE[0]}")/functions.sh"

# use_corpus: sets source to the folder of --corpus.
use_corpus() {
  [ -n "$corpus" ] || die "no corpus; give --corpus DIR, or see --help"
  [[ -d $corpus || $download = true ]] || die "no corpus in $corpus; name its folder, or see --help"
  source=$(plain_path "$corpus")
}

# use_features TEST_SET: sets source, inputs and prepare for the folder of --features.
use_features() {
  local file
  source=$(plain_path "$features")
  for file in "$source"/{{train,"$1"}/{feats.ark,text,utt2spk},dict/lexicon.txt,lm.arpa.gz}; do
    [ -f "$file" ] || die "$file is missing; docs/judging.md has the layout"
  done
  inputs=("$source"/{{train,"$1"}/{feats.ark,text,utt2spk,utt2group},dict,lm.arpa.gz})
  prepare=(import_features "$source" "$1")
}

# download URL FILE: fetches FILE unless it is there, and unpacks an archive beside it, once.
download() {
  local unpacked file
  mkdir -p "${2%/*}"
  if [ ! -f "$2" ]; then
    curl --fail --location --silent --show-error --output "$2.part" "$1" ||
      die "cannot download $1; save it as $2 and run again"
    mv "$2.part" "$2"
  fi
  [[ $2 = *.tar.gz && ! -e $2.unpacked ]] || return 0
  # Only whole files arrive, and none replaces one that the user may have corrected.
  unpacked=$(mktemp -d "$2.XXXXXX")
  tar -xzf "$2" -C "$unpacked" || { rm -rf "$unpacked"; die "cannot unpack $2; delete it and run again"; }
  find "$unpacked" -mindepth 1 -type d -printf '%P\0' | (cd "${2%/*}" && xargs -0r mkdir -p --)
  find "$unpacked" ! -type d -printf '%P\0' | while IFS= read -rd '' file; do
    [ -e "${2%/*}/$file" ] || mv "$unpacked/$file" "${2%/*}/$file"
  done
  rm -rf "$unpacked"
  touch "$2.unpacked"
}

# import_features FOLDER TEST_SET: makes data/all, data/all_test and data/local from prepared features.
import_features() {
  import_set "$1/train" data/all
  import_set "$1/$2" data/all_test
  mkdir -p data/local
  cp -rL --no-preserve=mode "$1/dict" "$1/lm.arpa.gz" data/local/
}

import_set() {
  mkdir -p "$2"
  sort "$1/text" >"$2/text"
  sort "$1/utt2spk" >"$2/utt2spk"
  [ ! -f "$1/utt2group" ] || sort "$1/utt2group" >"$2/utt2group"
  copy-feats "ark:$1/feats.ark" "ark,scp:$PWD/$2/feats.ark,$2/feats.scp"
  sort -o "$2/feats.scp" "$2/feats.scp"
  utils/utt2spk_to_spk2utt.pl "$2/utt2spk" >"$2/spk2utt"
}

# make_features NJ: sorts the lists of data/all and data/all_test, and extracts their MFCCs.
make_features() {
  local data file
  echo --use-energy=false >data/local/mfcc.conf
  for data in data/all data/all_test; do
    for file in text utt2spk wav.scp; do sort -o "$data/$file" "$data/$file"; done
    utils/utt2spk_to_spk2utt.pl "$data/utt2spk" >"$data/spk2utt"
    steps/make_mfcc.sh --cmd "${train_cmd:?}" --nj "$(jobs_for "$data" "$1")" --write-utt2dur false \
      --mfcc-config data/local/mfcc.conf "$data"
    utils/fix_data_dir.sh "$data"
  done
}

# make_dict <LEXICON: makes data/local/dict. The stressed forms of a phone share a root.
make_dict() {
  local dict=data/local/dict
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
}

# keep_every N FROM TO <LIST: makes the data folder TO from every Nth of the listed utterances.
keep_every() {
  awk -v every="$1" '(NR - 1) % every == 0 { print $1 }' >data/local/subset
  utils/subset_data_dir.sh --utt-list data/local/subset "$2" "$3"
  # A user's own statistics stay, as they may be fake ones, or come from more speech.
  [ -f "$3/cmvn.scp" ] || steps/compute_cmvn_stats.sh "$3"
  utils/split_data.sh "$3" "$(jobs_for "$3" "$nj")" # now, so that the fingerprint covers the parts
}

# held_out 0|1: lists the utterances of the speakers that --hold-out leaves, or of those that it takes.
held_out() {
  awk -v every="$hold_out" -v held="$1" \
    '(NR % every == 0) == held { for (i = 2; i <= NF; i++) print $i }' data/all/spk2utt
}

# select_utterances: makes data/train and data/test, by --every, --test-every and --hold-out.
select_utterances() {
  if [ -z "$hold_out" ]; then
    keep_every "$every" data/all data/train <data/all/feats.scp
    keep_every "$test_every" data/all_test data/test <data/all_test/feats.scp
  else
    [ -n "$(held_out 1)" ] ||
      die "there are only $(wc -l <data/all/spk2utt) training speakers; give a smaller --hold-out"
    held_out 0 | keep_every "$every" data/all data/train
    held_out 1 | keep_every "$test_every" data/all data/test
  fi
}
