#!/usr/bin/env bash
# Compares systems by word error rate on CMU's AN4. Run with --help for the options.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)

# The sizes of Kaldi's egs/an4.
leaves=1800 gaussians=9000 later_leaves=1800 later_gaussians=9000
sweep_leaves=100,200,300,400,1800 sweep_gaussians=2000,4000,9000
corpus='' download=false features=''
help_message="Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --corpus corpus --download true --systems stock,smooth --last-model tri3
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/recipes.md)"
# shellcheck source=egs/common/functions.sh
. "$common/functions.sh"
# shellcheck source=egs/common/options.sh
. "$common/options.sh"
parse_options "$@"
systems=$(list_systems "$systems" "$leaves-$gaussians" "$sweep_leaves" "$sweep_gaussians")
find_tools "$common/../.."
source=$(corpus_source "$features" test "$corpus" "$download")
enter_work "$recipe" "$source"

if [ "$stage" -le 0 ]; then
  if [ -n "$features" ]; then
    once data "$common/import_features.sh" "$source" test
  else
    once data "$recipe/local/prepare_data.sh" "$source" "$download" "$nj"
  fi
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
