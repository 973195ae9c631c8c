#!/usr/bin/env bash
# Compares systems by word error rate on Southern Quechua. Run with --help for the options.
# This file has the sizes and the corpus. Kaldi's steps, from steps/train_mono.sh to steps/decode.sh,
# are all in ../common/compare_systems.sh.

# Kaldi has no recipe for it, so these are copied, as a user would: from egs/mini_librispeech.
leaves=2000 gaussians=10000 later_leaves=2500 later_gaussians=15000
sweep_leaves=500,1000,2000 sweep_gaussians=2500,5000,10000
help_message="Usage: $0 --corpus DIR [options]
 e.g.: $0 --corpus IWSLT2023_Quechua_data --systems smooth,sweep --last-model tri3
  --corpus DIR             your copy of the repository Llamacha/IWSLT2023_Quechua_data"
# shellcheck source=egs/common/read_options.sh
. "$(dirname "$0")/../common/read_options.sh"

use_corpus
inputs=("$source"/que_spa_clean/{train,valid})
prepare=("$recipe/local/prepare_data.sh" "$source")

# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"
