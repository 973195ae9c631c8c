#!/usr/bin/env bash
# Compares systems by word error rate on VoxForge Russian. Run with --help for the options.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)

# The sizes of Kaldi's egs/voxforge.
leaves=2000 gaussians=11000 later_leaves=2000 later_gaussians=11000
sweep_leaves=500,1000,2000 sweep_gaussians=5000,11000
features=''
help_message="Usage: $0 --features DIR [options]
 e.g.: $0 --features voxforge-ru --systems stock,smooth --last-model tri3
  --features DIR           prepared features (see docs/recipes.md)"
# shellcheck source=egs/common/start.sh
. "$common/start.sh" "$@"
[ -n "$features" ] || die "no corpus; give --features DIR"
check_features "$features" dev
features=$(plain_path "$features")
feature_inputs "$features" dev
enter_work "$recipe" "$features" "${inputs[@]}"

if [ "$stage" -le 0 ]; then
  once data "$common/import_features.sh" "$features" dev
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

compare_systems "$common" # stages 2 to 4: monophones, each system, and the results
