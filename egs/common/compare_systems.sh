# shellcheck shell=bash
# shellcheck disable=SC2154  # as in Kaldi, options are run.sh's variables
# The end of every run.sh: trains and decodes each system, and prints the table.

if [ "$stage" -le 2 ]; then
  for system in $systems; do
    "$common/train_system.sh" "$system" "$last_model" "$schedule" "$nj" \
      "$leaves" "$gaussians" "$later_leaves" "$later_gaussians"
  done
fi

if [ "$stage" -le 3 ]; then
  for system in $systems; do
    "$common/decode_system.sh" "$system" "$last_model" "$schedule" "$nj" "$decode_timeout"
  done
fi

"$python" "$common/results.py" "$work"
