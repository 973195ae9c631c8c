#!/usr/bin/env bash
# Compares trees by word error rate on CMU's AN4. Run with --help for the options.
# shellcheck disable=SC2034  # the settings are read by common/recipe.sh
recipe=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

test_set="test"
leaves=1800
gaussians=9000
sweep_leaves=100,200,300,400,1800
sweep_gaussians=2000,4000,9000

# shellcheck source=egs/common/recipe.sh
. "$recipe/../common/recipe.sh"
