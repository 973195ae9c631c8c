#!/usr/bin/env bash
# Compares systems by word error rate on Mini LibriSpeech. Run with --help for the options.
# This file has the sizes and the corpus. Kaldi's steps, from steps/train_mono.sh to steps/decode.sh,
# are all in ../common/compare_systems.sh.

# The sizes of Kaldi's egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=1000,2000,3500 sweep_gaussians=10000,16000
help_message="Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --corpus corpus --download true --systems stock,smooth --last-model tri3
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/judging.md)"
# shellcheck source=egs/common/read_options.sh
. "$(dirname "$0")/../common/read_options.sh"

if [ -n "$features" ]; then
  use_features dev
else
  use_corpus
  inputs=("$source"/{.,LibriSpeech}/{train-clean-5,dev-clean-2})
  for file in 31/{train-clean-5,dev-clean-2}.tar.gz 11/{librispeech-lexicon.txt,3-gram.pruned.3e-7.arpa.gz}; do
    [ "$download" != true ] || download "https://www.openslr.org/resources/$file" "$source/${file#*/}"
    [[ $file = *.tar.gz ]] || inputs+=("$source/${file#*/}")
  done
  prepare=("$recipe/local/prepare_data.sh" "$source" "$nj")
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
