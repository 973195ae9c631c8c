#!/usr/bin/env bash
# Compares systems by word error rate on CMU's AN4. Run with --help for the options.
# shellcheck source=egs/common/defaults.sh
. "$(dirname "$0")/../common/defaults.sh"

# The sizes of Kaldi's egs/an4.
leaves=1800 gaussians=9000 later_leaves=1800 later_gaussians=9000
sweep_leaves=100,200,300,400,1800 sweep_gaussians=2000,4000,9000
corpus='' download=false features='' hold_out=''
help_message="Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --corpus corpus --download true --systems stock,smooth --last-model tri3
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/judging.md)
  --hold-out N             test on every Nth training speaker, as the test set is small"
# shellcheck source=egs/common/read_options.sh
. "$common/read_options.sh" "$@"
source=$(corpus_source "$features" test "$corpus" "$download")
if [ -n "$features" ]; then
  feature_inputs "$source" test
else
  [ "$download" != true ] ||
    download https://github.com/cmusphinx/an4/archive/refs/heads/main.tar.gz "$source/an4.tar.gz"
  inputs=("data=$source"/{.,an4,an4-main}/{etc,wav})
fi
enter_work "$recipe" "$source${hold_out:+ hold-out=$hold_out}" "${inputs[@]}"

if [ "$stage" -le 0 ]; then
  if [ -n "$features" ]; then
    once data "$common/import_features.sh" "$source" test
  else
    once data "$recipe/local/prepare_data.sh" "$source" "$nj"
  fi
  once subsets "$common/select_utterances.sh" "$every" "$test_every" "$hold_out"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
