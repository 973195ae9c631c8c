#!/usr/bin/env bash
# Usage: decode_system.sh <system> <model> <schedule> <nj> <timeout>
# Decodes data/test with a system's tri1, tri2 or tri3.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
folder=$1_$2 model=$2 schedule=$3 jobs=$(jobs_for data/test "$4") timeout=$5
folder=${folder%_tri1}
[ -f "done/$folder.train" ] || die "$1 is not trained up to $model; give --stage 2"

decode() {
  local dir=exp/$folder step=(steps/decode.sh)
  [ "$model" != tri3 ] || step=(steps/decode_fmllr.sh)
  if [ "$schedule" = quick ]; then
    step+=(--acwt 0.0714 --beam 12 --max-active 1000 --lattice-beam 4)
    [ "$model" != tri3 ] || step+=(--first-max-active 500)
  fi
  utils/mkgraph.sh "$(test_lang)" "$dir" "$dir/graph"
  # The decoder has been seen to stall on one utterance. No job can wait longer than all in turn.
  within $((timeout * jobs)) "${step[@]}" --cmd "${decode_cmd:?}" --nj "$jobs" --skip-scoring true \
    "$dir/graph" data/test "$dir/decode"
  write_best_paths "$dir/decode" 7:20
  gmm-info "$dir/final.mdl" >"$dir/decode/model_info"
}

once "$folder.decode" decode
