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
# shellcheck source=egs/common/functions.sh
. "$common/functions.sh"
# shellcheck source=egs/common/options.sh
. "$common/options.sh"
parse_options "$@"
systems=$(list_systems "$systems" "$leaves-$gaussians" "$sweep_leaves" "$sweep_gaussians")
find_tools "$common/../.."
[ -n "$features" ] || die "no corpus; give --features DIR"
check_features "$features" dev
features=$(plain_path "$features")
enter_work "$recipe" "$features"

if [ "$stage" -le 0 ]; then
  once data "$common/import_features.sh" "$features" dev
  once subsets "$common/select_utterances.sh" "$every" "$test_every"
fi

if [ "$stage" -le 1 ]; then
  once lang "$common/prepare_lang.sh"
fi

if [ "$stage" -le 2 ]; then
  once alignments "$common/align_monophones.sh" "$nj"
fi

if [ "$stage" -le 3 ]; then
  for system in $systems; do
    "$common/train_system.sh" "$system" "$last_model" "$schedule" \
      "$leaves" "$gaussians" "$later_leaves" "$later_gaussians"
    "$common/decode_system.sh" "$system" "$last_model" "$schedule" "$scoring" "$nj" "$decode_timeout"
  done
fi

"$python" "$common/results.py" "$work"
