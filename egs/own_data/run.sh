#!/usr/bin/env bash
# Compares systems by word error rate on your own data. Run with --help for the options.
# This file has the sizes and the corpus. Kaldi's steps, from steps/train_mono.sh to steps/decode.sh,
# are all in ../common/compare_systems.sh.

# Give your recipe's sizes in place of these, which are those of Kaldi's egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=500,1000,2000 sweep_gaussians=3000,10000
train=data/train test=data/test lang=data/lang lang_test=''
help_message="Usage: $0 [options]     (in your recipe's folder)
 e.g.: $0 --lang-test data/lang_test --systems stock,smooth --last-model tri3
  --train DIR              training data, with feats.scp [$train]
  --test DIR               test data, with feats.scp [$test]
  --lang DIR               the lang folder for training [$lang]
  --lang-test DIR          the one with G.fst [that of --lang]"
# shellcheck source=egs/common/read_options.sh
. "$(dirname "$0")/../common/read_options.sh"

lang_test=$(plain_path "${lang_test:-$lang}")
train=$(plain_path "$train")
test=$(plain_path "$test")
lang=$(plain_path "$lang")
for file in {"$train","$test"}/{feats.scp,text,utt2spk} "$lang/L.fst" "$lang_test/G.fst"; do
  [ -f "$file" ] || die "$file is missing; make it as your recipe does, or see --help for the folders"
done
source=$train,$test,$lang,$lang_test filters_home=$PWD
archives=$("$python" "$recipe/local/list_archives.py" {"$train","$test"}/{feats,cmvn}.scp)
mapfile -t inputs <<<"$archives"
inputs+=({"$train","$test"}/{text,utt2spk,utt2uniq,utt2group} "$lang" "$lang_test")
prepare=("$recipe/local/copy_data.sh" "$PWD" "$train" "$test" "$lang" "$lang_test")

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
