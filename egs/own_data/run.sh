#!/usr/bin/env bash
# Compares systems by word error rate on your own data. Run with --help for the options.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)

# Give your recipe's sizes in place of these, which are those of Kaldi's egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=500,1000,2000 sweep_gaussians=3000,10000
train=data/train test=data/test lang=data/lang lang_test=''
help_message="Usage: $0 [options]     (in your recipe's folder)
 e.g.: $0 --lang-test data/lang_test --systems stock,smooth --last-model tri3
  --train DIR              training data, with feats.scp [$train]
  --test DIR               data of other speakers, with feats.scp [$test]
  --lang DIR               the lang folder for training [$lang]
  --lang-test DIR          the one with G.fst [that of --lang]"
# shellcheck source=egs/common/functions.sh
. "$common/functions.sh"
# shellcheck source=egs/common/options.sh
. "$common/options.sh"
parse_options "$@"
systems=$(list_systems "$systems" "$leaves-$gaussians" "$sweep_leaves" "$sweep_gaussians")
find_tools "$common/../.."
home=$PWD
lang_test=$(plain_path "${lang_test:-$lang}")
train=$(plain_path "$train")
test=$(plain_path "$test")
lang=$(plain_path "$lang")
for file in {"$train","$test"}/{feats.scp,text,utt2spk} "$lang/L.fst" "$lang_test/G.fst"; do
  [ -f "$file" ] || die "$file is missing; make it as your recipe does, or see --help for the folders"
done
# The first stage clears data/ in the work folder.
[ -f "$work/settings" ] || [ -z "$(ls -A "$work" 2>/dev/null)" ] ||
  die "$work is in use; give --work a new folder"
enter_work "$recipe" "$train,$test,$lang,$lang_test"

if [ "$stage" -le 0 ]; then
  once data "$recipe/local/copy_data.sh" "$home" "$train" "$test"
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang cp -rLT --no-preserve=mode "$lang" data/lang
  once lang_test cp -rLT --no-preserve=mode "$lang_test" data/lang_test
fi

if [ "$stage" -le 2 ]; then
  once alignments "$common/align_monophones.sh" "$nj"
fi

if [ "$stage" -le 3 ]; then
  for system in $systems; do
    "$common/train_system.sh" "$system" "$last_model" "$schedule" \
      "$leaves" "$gaussians" "$later_leaves" "$later_gaussians"
    "$common/decode_system.sh" "$system" "$last_model" "$schedule" "$scoring" "$nj" "$decode_timeout"
  done
fi

"$python" "$common/results.py" "$work"
