# shellcheck shell=bash
# shellcheck disable=SC2154  # run.sh sets common and the recipe's sizes first
# How every run.sh starts: it reads the options, checks the systems' names, and finds the tools.
# shellcheck source=egs/common/functions.sh
. "$common/functions.sh"
# shellcheck source=egs/common/options.sh
. "$common/options.sh"
# shellcheck source=egs/common/find_kaldi.sh
. "$common/find_kaldi.sh"
# shellcheck source=egs/common/compare_systems.sh
. "$common/compare_systems.sh"

parse_options "$@"
find_python "$common/../.."
[ "$last_model" = chain ] || sweep_chain_leaves=''
systems=$("$python" "$common/system_names.py" list "$systems" "$leaves" "$gaussians" \
  "$sweep_leaves" "$sweep_gaussians" "$sweep_chain_leaves" 2>&1) || die "$systems"
[ "$last_model" != chain ] || command -v python >/dev/null ||
  die "Kaldi's chain scripts run 'python', which is not on PATH; activate a virtual environment"
find_kaldi
"$python" -c 'import kaldialign' 2>/dev/null ||
  die "scoring needs kaldialign; in the checkout run: pip install '.[egs]'"
