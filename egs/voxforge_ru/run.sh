#!/usr/bin/env bash
# Compares systems by word error rate on VoxForge Russian. Run with --help for the options.
# This file has the sizes and the corpus. Kaldi's steps, from steps/train_mono.sh to steps/decode.sh,
# are all in ../common/compare_systems.sh.

# The sizes of Kaldi's egs/voxforge.
leaves=2000 gaussians=11000 later_leaves=2000 later_gaussians=11000
sweep_leaves=500,1000,2000 sweep_gaussians=5000,11000
help_message="Usage: $0 (--corpus DIR | --features DIR) [options]
 e.g.: $0 --corpus voxforge_ru_sphinx_experiments --systems stock,smooth --last-model tri3
  --corpus DIR             your copy of the repository nsu-ai-team/voxforge_ru_sphinx_experiments
  --features DIR           prepared features instead (see docs/judging.md)"
# shellcheck source=egs/common/read_options.sh
. "$(dirname "$0")/../common/read_options.sh"

if [ -n "$features" ]; then
  use_features dev
else
  use_corpus
  inputs=("$source"/voxforge_ru/{etc,feat})
  prepare=("$recipe/local/prepare_data.sh" "$source")
fi

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
