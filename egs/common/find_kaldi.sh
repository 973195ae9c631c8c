# shellcheck shell=bash
# Kaldi has two parts. Its steps/ and utils/ come from the checkout in KALDI_ROOT. Its programs come
# from there too if it is built, and otherwise from PATH.

# find_kaldi: exports KALDI_ROOT, and KALDI_PROGRAMS: their folders on PATH, or empty if it is built.
find_kaldi() {
  local problems=() program folder
  export KALDI_PROGRAMS=''
  if [ -z "${KALDI_ROOT:-}" ] || [ ! -x "$KALDI_ROOT/src/bin/build-tree" ]; then
    # One from each of Kaldi's folders that the recipes use, and none that kaldi-mdl stands in for.
    for program in cluster-phones gmm-init-model copy-feats lattice-best-path arpa2fst \
      fstdeterminizestar fstcompile; do
      if ! folder=$(type -P $program); then
        problems+=("Kaldi's programs are missing: $program is not on PATH; run \
'conda install -c conda-forge \"kaldi=*=cpu*\"', or set KALDI_ROOT to a built Kaldi.")
        break
      fi
      folder=$(cd "${folder%/*}" && pwd)
      [[ :$KALDI_PROGRAMS: == *":$folder:"* ]] || KALDI_PROGRAMS+=${KALDI_PROGRAMS:+:}$folder
    done
  fi
  if [ ! -d "${KALDI_ROOT:-}/egs/wsj/s5/steps" ] || [ ! -d "$KALDI_ROOT/egs/wsj/s5/utils" ]; then
    local cause="KALDI_ROOT is not set"
    [ -z "${KALDI_ROOT:-}" ] || cause="they are not in $KALDI_ROOT/egs/wsj/s5"
    problems+=("Kaldi's steps/ and utils/ are missing: $cause; run \
'git clone --depth 1 https://github.com/kaldi-asr/kaldi' and set KALDI_ROOT to it, built or not.")
  fi
  [ ${#problems[@]} -eq 0 ] || die "${problems[*]}"
  KALDI_ROOT=$(plain_path "$KALDI_ROOT")
  export KALDI_ROOT
}
