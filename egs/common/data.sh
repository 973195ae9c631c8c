# shellcheck shell=bash
# shellcheck disable=SC2154  # the settings come from recipe.sh
# What all systems share: features, lang folder, grammar and monophone alignments.

prepare_data() {
  rm -rf data
  mkdir -p data/{all,test,local}
  if [ -n "$features" ]; then
    import_features train data/all
    import_features "$test_set" data/test
    cp -r --no-preserve=mode "$features/dict" "$features/lm.arpa.gz" data/local/
  else
    # shellcheck source=egs/an4/local/corpus.sh
    . "$recipe/local/corpus.sh"
    [ "$download" != true ] || download_corpus
    import_corpus
    extract_features data/all
    extract_features data/test
  fi
  awk -v every="$every" '(NR - 1) % every == 0 { print $1 }' data/all/feats.scp >data/local/kept
  utils/subset_data_dir.sh --utt-list data/local/kept data/all data/train
  steps/compute_cmvn_stats.sh data/train
  steps/compute_cmvn_stats.sh data/test
}

import_features() {
  sort "$features/$1/text" >"$2/text"
  sort "$features/$1/utt2spk" >"$2/utt2spk"
  copy-feats "ark:$features/$1/feats.ark" "ark,scp:$work/$2/feats.ark,$2/feats.scp"
  sort -o "$2/feats.scp" "$2/feats.scp"
  utils/utt2spk_to_spk2utt.pl "$2/utt2spk" >"$2/spk2utt"
}

extract_features() {
  local file
  for file in text utt2spk wav.scp; do sort -o "$1/$file" "$1/$file"; done
  utils/utt2spk_to_spk2utt.pl "$1/utt2spk" >"$1/spk2utt"
  echo --use-energy=false >data/local/mfcc.conf
  steps/make_mfcc.sh --cmd "$train_cmd" --nj "$(jobs_for "$1")" --write-utt2dur false \
    --mfcc-config data/local/mfcc.conf "$1"
  utils/fix_data_dir.sh "$1"
}

# Kaldi divides data by speaker, so there cannot be more jobs than speakers.
jobs_for() {
  local speakers
  speakers=$(wc -l <"$1/spk2utt")
  echo $((speakers < nj ? speakers : nj))
}

# fetch URL: downloads into the corpus folder, and unpacks an archive there.
fetch() {
  local file=$corpus/${1##*/}
  mkdir -p "$corpus"
  if [ ! -f "$file" ]; then
    curl --fail --location --silent --show-error --output "$file.part" "$1" ||
      die "cannot download $1; save it as $file and run again"
    mv "$file.part" "$file"
  fi
  [[ $file != *.tar.gz ]] || tar -xzf "$file" -C "$corpus"
}

# Completes data/local/dict from a lexicon on standard input. Stressed forms share a root.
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

prepare_lang() {
  rm -rf data/lang data/local/lang
  utils/prepare_lang.sh data/local/dict '<UNK>' data/local/lang data/lang
  gunzip -c data/local/lm.arpa.gz |
    arpa2fst --disambig-symbol='#0' --read-symbol-table=data/lang/words.txt - data/lang/G.fst
}

prepare_alignments() {
  local jobs job
  jobs=$(jobs_for data/train)
  rm -rf exp/mono exp/mono_ali
  if [ -z "$features" ] || [ ! -f "$features/mono/ali.gz" ]; then
    steps/train_mono.sh --cmd "$train_cmd" --nj "$jobs" data/train data/lang exp/mono
    steps/align_si.sh --cmd "$train_cmd" --nj "$jobs" data/train data/lang exp/mono exp/mono_ali
    return
  fi
  mkdir -p exp/mono_ali
  cp --no-preserve=mode "$features"/mono/{final.mdl,tree} data/lang/phones.txt exp/mono_ali/
  echo "$jobs" >exp/mono_ali/num_jobs
  utils/split_data.sh data/train "$jobs"
  gunzip -c "$features/mono/ali.gz" | copy-int-vector ark:- ark,t:- | sort >exp/mono_ali/all.txt
  for job in $(seq "$jobs"); do
    utils/filter_scp.pl "data/train/split$jobs/$job/utt2spk" exp/mono_ali/all.txt |
      copy-int-vector ark:- ark:- | gzip -c >"exp/mono_ali/ali.$job.gz"
  done
  rm exp/mono_ali/all.txt
}
