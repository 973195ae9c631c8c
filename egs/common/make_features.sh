#!/usr/bin/env bash
# Usage: make_features.sh <nj> <data-dir>...
# Sorts each folder's lists, and extracts its MFCCs.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
nj=$1
shift

echo --use-energy=false >data/local/mfcc.conf
for data; do
  for file in text utt2spk wav.scp; do sort -o "$data/$file" "$data/$file"; done
  utils/utt2spk_to_spk2utt.pl "$data/utt2spk" >"$data/spk2utt"
  steps/make_mfcc.sh --cmd "${train_cmd:?}" --nj "$(jobs_for "$data" "$nj")" --write-utt2dur false \
    --mfcc-config data/local/mfcc.conf "$data"
  utils/fix_data_dir.sh "$data"
done
