# shellcheck shell=bash disable=SC1091
# Kaldi's programs and scripts, and nothing of kaldi_mdl: this is what `stock` runs with.
if [ -n "${KALDI_PROGRAMS:-}" ]; then # an installed Kaldi, such as conda-forge's
  export PATH="$KALDI_PROGRAMS:$PWD/utils:$PWD:$PATH"
else
  [ ! -f "$KALDI_ROOT/tools/env.sh" ] || . "$KALDI_ROOT/tools/env.sh"
  export PATH="$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PWD:$PATH"
  . "$KALDI_ROOT/tools/config/common_path.sh"
fi
export LC_ALL=C
# Idle threads of the BLAS spin when jobs share cores.
export OPENBLAS_NUM_THREADS=${OPENBLAS_NUM_THREADS:-${OMP_NUM_THREADS:-1}}
export MKL_NUM_THREADS=${MKL_NUM_THREADS:-${OMP_NUM_THREADS:-1}}
