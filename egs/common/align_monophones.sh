#!/usr/bin/env bash
# Usage: align_monophones.sh <nj> [<monophones>]
# Makes exp/mono_ali with Kaldi alone. If they are to be shared, prepared features may bring theirs.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
jobs=$(jobs_for data/train "$1")

if [ "${2:-shared}" = own ] || [ ! -d data/local/mono ]; then
  steps/train_mono.sh --cmd "${train_cmd:?}" --nj "$jobs" data/train data/lang exp/mono
  steps/align_si.sh --cmd "$train_cmd" --nj "$jobs" data/train data/lang exp/mono exp/mono_ali
  exit
fi
if [ ! -f data/local/mono/ali.gz ]; then
  mkdir -p exp/mono
  cp data/local/mono/{final.mdl,tree} data/lang/phones.txt exp/mono/
  steps/align_si.sh --cmd "${train_cmd:?}" --nj "$jobs" data/train data/lang exp/mono exp/mono_ali
  exit
fi
mkdir -p exp/mono_ali
cp data/local/mono/{final.mdl,tree} data/lang/phones.txt exp/mono_ali/
echo "$jobs" >exp/mono_ali/num_jobs
utils/split_data.sh data/train "$jobs"
gunzip -c data/local/mono/ali.gz | copy-int-vector ark:- ark,t:- | sort >exp/mono_ali/all.txt
for job in $(seq "$jobs"); do
  utils/filter_scp.pl "data/train/split$jobs/$job/utt2spk" exp/mono_ali/all.txt |
    copy-int-vector ark:- ark:- | gzip -c >"exp/mono_ali/ali.$job.gz"
done
rm exp/mono_ali/all.txt
