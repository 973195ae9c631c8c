#!/usr/bin/env bash
# Compares systems by word error rate on CMU's AN4. Run with --help for the options.
# This file has the sizes and the corpus. Kaldi's steps, from steps/train_mono.sh to steps/decode.sh,
# are all in ../common/compare_systems.sh.

# The sizes of Kaldi's egs/an4.
leaves=1800 gaussians=9000 later_leaves=1800 later_gaussians=9000
sweep_leaves=100,200,300,400,1800 sweep_gaussians=2000,4000,9000
help_message="Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --corpus corpus --download true --systems stock,smooth --last-model tri3
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/judging.md)
  --hold-out N             test on every Nth training speaker, as the test set is small"
# shellcheck source=egs/common/read_options.sh
. "$(dirname "$0")/../common/read_options.sh"

if [ -n "$features" ]; then
  use_features test
else
  use_corpus
  [ "$download" != true ] ||
    download https://github.com/cmusphinx/an4/archive/refs/heads/main.tar.gz "$source/an4.tar.gz"
  inputs=("$source"/{.,an4,an4-main}/{etc,wav})
  prepare=("$recipe/local/prepare_data.sh" "$source" "$nj")
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
