#!/usr/bin/env bash
# Compares systems by word error rate on Mboshi. Run with --help for the options.
# shellcheck source=egs/common/defaults.sh
. "$(dirname "$0")/../common/defaults.sh"

# Kaldi has no recipe for it, so these are copied, as a user would: from egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=1000,2000,3500 sweep_gaussians=5000,10000,20000
corpus=''
help_message="Usage: $0 --corpus DIR [options]
 e.g.: $0 --corpus mboshi-french-parallel-corpus --systems smooth,sweep --last-model tri3
  --corpus DIR             your copy of the repository besacier/mboshi-french-parallel-corpus"
# shellcheck source=egs/common/read_options.sh
. "$common/read_options.sh" "$@"
[ -n "$corpus" ] || die "no corpus; give --corpus DIR, and see --help"
source=$(plain_path "$corpus")
enter_work "$recipe" "$source" "data=$source"/full_corpus_newsplit/{train,dev}

if [ "$stage" -le 0 ]; then
  once data "$recipe/local/prepare_data.sh" "$source"
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
