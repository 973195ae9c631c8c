#!/usr/bin/env bash
# Compares systems by word error rate on your own data. Run with --help for the options.
# shellcheck source=egs/common/defaults.sh
. "$(dirname "$0")/../common/defaults.sh"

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
. "$common/read_options.sh" "$@"
home=$PWD filters_home=$PWD
lang_test=$(plain_path "${lang_test:-$lang}")
train=$(plain_path "$train")
test=$(plain_path "$test")
lang=$(plain_path "$lang")
for file in {"$train","$test"}/{feats.scp,text,utt2spk} "$lang/L.fst" "$lang_test/G.fst"; do
  [ -f "$file" ] || die "$file is missing; make it as your recipe does, or see --help for the folders"
done
enter_work "$recipe" "$train,$test,$lang,$lang_test" "lang=$lang" "lang_test=$lang_test" \
  data={"$train","$test"}/{feats.scp,cmvn.scp,text,utt2spk,utt2uniq,utt2group}

# A copy of mkgraph.sh's cache would look newer than the grammar, however old it is.
copy_lang() {
  cp -rLT --no-preserve=mode "$1" "$2"
  rm -rf "$2/tmp"
}

if [ "$stage" -le 0 ]; then
  once data "$recipe/local/copy_data.sh" "$home" "$train" "$test"
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang copy_lang "$lang" data/lang
  once lang_test copy_lang "$lang_test" data/lang_test
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
