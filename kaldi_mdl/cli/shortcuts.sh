# shellcheck shell=dash
# Which calls are not worth starting Python for. bin-dir copies this into the scripts that need it.
# Variables are local or have our prefix, since the user's jobs inherit whatever was exported.

# find_kaldis NAME: sets kaldi_mdl_next to the first such program on PATH that is not ours.
find_kaldis() {
  local rest="$PATH:" folder
  while [ -n "$rest" ]; do
    folder=${rest%%:*} rest=${rest#*:}
    kaldi_mdl_next=${folder:-.}/$1
    case $kaldi_mdl_next in */kaldi-mdl/smooth-*) continue ;; esac
    [ ! -x "$kaldi_mdl_next" ] || [ "$kaldi_mdl_next" -ef "$0" ] || return 0
  done
  return 1
}

# has_small_job ARGUMENT...: those of gmm-acc-stats-ali, in which JOB may stand for every job.
# Kaldi finishes some 40,000 frames before Python has started. Their alignments take about 25 kB
# gzipped, or else 200 kB.
has_small_job() {
  local word='' last='' file='' most=200k
  for word; do file=$last last=$word; done
  file=${file%|} && file=${file% } && file=${file##*[ :]}
  case $file in /*) ;; *) file=./$file ;; esac
  case $file in *.gz) most=25k ;; esac
  set -- "$file"
  [ -f "$file" ] || set -- "${file%JOB*}"[1-9]*"${file##*JOB}"
  [ -f "$1" ] && [ -n "$(find -L "$@" -prune -size -$most)" ]
}

# is_our_array ARGUMENT...: whether run.pl is asked for jobs that job_array.py can run.
is_our_array() {
  case "${1-} ${3-}" in JOB=1:*" gmm-acc-stats-ali" | JOB=1:*" acc-tree-stats") ;; *) return 1 ;; esac
  # Kaldi's run.pl is a link to that file. Any other may send its jobs to another machine.
  [ "$kaldi_mdl_next" -ef "${kaldi_mdl_next%/*}/parallel/run.pl" ] || return 1
  [ "$(command -v "$3")" -ef "${0%/*}/$3" ]
}
