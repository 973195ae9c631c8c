#!/usr/bin/env bash
# Compares systems by word error rate on Mini LibriSpeech. Run with --help for the options.
# shellcheck source=egs/common/defaults.sh
. "$(dirname "$0")/../common/defaults.sh"

# The sizes of Kaldi's egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=1000,2000,3500 sweep_gaussians=10000,16000
corpus='' download=false features=''
help_message="Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --corpus corpus --download true --systems stock,smooth --last-model tri3
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/judging.md)"
# shellcheck source=egs/common/read_options.sh
. "$common/read_options.sh" "$@"
source=$(corpus_source "$features" dev "$corpus" "$download")
if [ -n "$features" ]; then
  feature_inputs "$source" dev
else
  inputs=("data=$source"/{.,LibriSpeech}/{train-clean-5,dev-clean-2})
  for file in 31/{train-clean-5,dev-clean-2}.tar.gz 11/{librispeech-lexicon.txt,3-gram.pruned.3e-7.arpa.gz}; do
    [ "$download" != true ] || download "https://www.openslr.org/resources/$file" "$source/${file#*/}"
    [[ $file = *.tar.gz ]] || inputs+=("data=$source/${file#*/}")
  done
fi
enter_work "$recipe" "$source" "${inputs[@]}"

if [ "$stage" -le 0 ]; then
  if [ -n "$features" ]; then
    once data "$common/import_features.sh" "$source" dev
  else
    once data "$recipe/local/prepare_data.sh" "$source" "$nj"
  fi
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
