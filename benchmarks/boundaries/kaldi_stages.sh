#!/usr/bin/env bash
# Usage: kaldi_stages.sh <corpus-dir> <last-stage> [<line-for-path.sh>]
# In the current folder, trains on <corpus-dir>/corpus with Kaldi's own scripts and the aligner's
# sizes. Each stage aligns that speech into STAGE.ctm.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/../../egs/common/functions.sh"
# shellcheck source=egs/common/find_kaldi.sh
. "$(dirname "$0")/../../egs/common/find_kaldi.sh"
source=$(plain_path "$1") last=$2

find_kaldi
link_kaldi . <(cat "$(dirname "$0")/../../egs/an4/path.sh" && echo "${3:-}")
set +u
# shellcheck source=/dev/null
. ./path.sh

mkdir data dict conf
for sound in "$source"/corpus/*/*.wav; do
  folder=${sound%/*} name=${sound##*/}
  echo "${name%.wav} $sound" >>data/wav.scp
  echo "${name%.wav} ${folder##*/}" >>data/utt2spk
  echo "${name%.wav} $(<"${sound%.wav}.lab")" >>data/text
done
utils/fix_data_dir.sh data
nj=$(jobs_for data 2)
# With snipped edges, every boundary would be some 8 ms early.
printf '%s\n' --use-energy=false --snip-edges=false >conf/mfcc.conf
steps/make_mfcc.sh --nj "$nj" data
steps/compute_cmvn_stats.sh data

{ echo '<unk> sil' && cat "$source/words.dict"; } >dict/lexicon.txt
cut -f 2 "$source/words.dict" | tr ' ' '\n' | sort -u >dict/nonsilence_phones.txt
echo sil | tee dict/{silence_phones,optional_silence}.txt >dict/extra_questions.txt
utils/prepare_lang.sh dict '<unk>' lang_tmp lang

# align SCRIPT STAGE
align() {
  "$1" --nj "$nj" data lang "$2" "$2_ali"
  ali-to-phones --ctm-output "$2/final.mdl" "ark:gunzip -c $2_ali/ali.*.gz |" - |
    utils/int2sym.pl -f 5 lang/phones.txt >"$2.ctm"
  [ "$2" != "$last" ] || exit 0
}

steps/train_mono.sh --nj "$nj" data lang mono
align steps/align_si.sh mono
steps/train_deltas.sh 2000 10000 data lang mono_ali tri1
align steps/align_si.sh tri1
steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3' 2500 15000 data lang tri1_ali tri2
align steps/align_si.sh tri2
steps/train_sat.sh 2500 15000 data lang tri2_ali tri3
align steps/align_fmllr.sh tri3
