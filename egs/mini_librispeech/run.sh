#!/usr/bin/env bash
# Compares trees by word error rate on Mini LibriSpeech. Run with --help for the options.
# shellcheck disable=SC2034  # the settings are read by common/recipe.sh
recipe=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

test_set=dev
leaves=2000
gaussians=10000
sweep_leaves=1000,2000,3500
sweep_gaussians=10000,16000

# shellcheck source=egs/common/recipe.sh
. "$recipe/../common/recipe.sh"
