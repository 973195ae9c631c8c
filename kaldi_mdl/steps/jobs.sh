# shellcheck shell=bash
# shellcheck disable=SC2154  # $cmd is the script's --cmd
# Running commands under --cmd, so that failures and our warnings reach the terminal.

# each_job NJ NAME: NAME for every job, in order, on one line.
each_job() {
  local job
  for job in $(seq "$1"); do printf '%s ' "${2//JOB/$job}"; done
}

# show_failure LOG...: the first error in these logs or, if none has one, the end of the last.
show_failure() {
  grep -hs -m 1 '^ERROR\|^ASSERTION_FAILED' "$@" | head -n 1 | grep . >&2 ||
    grep -sv '^#' "${@: -1}" | tail -n 2 >&2
}

# show_warnings LOG...: each of ours once. Kaldi's have a version and a source file in brackets.
show_warnings() {
  grep -hsE '^WARNING \([a-z-]+\) ' "$@" | awk '!seen[$0]++' | head -n 10 >&2
}

# run LOG COMMAND...: one job, which logs to LOG.log.
run() {
  local log=$1.log
  shift
  # shellcheck disable=SC2086  # $cmd may carry options
  $cmd "$log" "$@" >&2 || { show_failure "$log"; exit 1; }
  show_warnings "$log"
}

# run_jobs NJ LOG COMMAND...: so many jobs, which log to LOG.JOB.log.
run_jobs() {
  local nj=$1 log=$2
  shift 2
  rm -f "$log".*.log
  # shellcheck disable=SC2086
  $cmd "JOB=1:$nj" "$log.JOB.log" "$@" >&2 || { show_failure "$log".*.log; exit 1; }
  show_warnings "$log".*.log
}

# run_with_progress NJ LOG COMMAND...: the same, for a command of ours that takes --progress.
run_with_progress() {
  local nj=$1 progress=$2.progress shown=0 now ticks=0
  rm -f "$progress".*
  run_jobs "$@" "--progress=$progress.JOB" &
  while kill -0 $! 2>/dev/null; do
    sleep 0.2
    ((++ticks % 25 == 0)) || continue
    now=$(cat "$progress".* 2>/dev/null | awk -v nj="$nj" '{ sum += $1 } END { printf "%d", sum / nj }')
    [ "$now" = "$shown" ] || say "  $now% done"
    shown=$now
  done
  wait $! || exit 1
  rm -f "$progress".*
}
