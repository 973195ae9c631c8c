# shellcheck shell=bash
# Kaldi's programs and scripts, and nothing of kaldi_mdl: this is what `stock` runs with.
# shellcheck source=/dev/null
[ ! -f "$KALDI_ROOT/tools/env.sh" ] || . "$KALDI_ROOT/tools/env.sh"
export PATH="$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PWD:$PATH"
# shellcheck source=/dev/null
. "$KALDI_ROOT/tools/config/common_path.sh"
export LC_ALL=C
