#!/usr/bin/env bash
# Compares systems by word error rate on VoxForge Russian. Run with --help for the options.
# shellcheck source=egs/common/defaults.sh
. "$(dirname "$0")/../common/defaults.sh"

# The sizes of Kaldi's egs/voxforge.
leaves=2000 gaussians=11000 later_leaves=2000 later_gaussians=11000
sweep_leaves=500,1000,2000 sweep_gaussians=5000,11000
corpus='' features=''
help_message="Usage: $0 (--corpus DIR | --features DIR) [options]
 e.g.: $0 --corpus voxforge_ru_sphinx_experiments --systems stock,smooth --last-model tri3
  --corpus DIR             your copy of the repository nsu-ai-team/voxforge_ru_sphinx_experiments
  --features DIR           prepared features instead (see docs/judging.md)"
# shellcheck source=egs/common/read_options.sh
. "$common/read_options.sh" "$@"
[ -n "$features$corpus" ] || die "no corpus; give --corpus DIR or --features DIR"
source=$(plain_path "${features:-$corpus}")
if [ -n "$features" ]; then
  check_features "$features" dev
  feature_inputs "$source" dev
else
  inputs=("data=$source"/voxforge_ru/{etc,feat})
fi
enter_work "$recipe" "$source" "${inputs[@]}"

if [ "$stage" -le 0 ]; then
  if [ -n "$features" ]; then
    once data "$common/import_features.sh" "$source" dev
  else
    once data "$recipe/local/prepare_data.sh" "$source"
  fi
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
