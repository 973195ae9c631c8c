# shellcheck shell=bash
# shellcheck disable=SC2154  # as in Kaldi, options are run.sh's variables
# The work folder, $work: its lock, its fingerprint, and a mark in done/ for each finished step.

# The lines after this one are those of sha256sum, for the inputs and for the files in data/.
fingerprint_header='# Fingerprint of a work folder, version 1'
afresh='start afresh with another --work'

# lock_work: holds the lock until this script and all of its jobs have ended.
lock_work() {
  [[ ! -f $work/done/data || $(head -n 1 "$work/fingerprint" 2>&1) = "$fingerprint_header" ]] ||
    die "$work was made by another release; score it with egs/common/results.py, or $afresh"
  exec 9>>"$work/.lock"
  # The jobs of a run that was just stopped need a moment to end.
  flock --wait 2 9 || die "$work is in use by another run; wait for that to end, or stop it"
}

# files_in PATH...: lists the files, without the cache that mkgraph.sh keeps in a lang folder.
files_in() {
  local path
  for path; do
    [ ! -f "$path" ] || echo "$path"
    [ ! -d "$path" ] || find -L "$path" -mindepth 1 -name tmp -prune -o -type f -print | sort
  done
}

checksums() {
  files_in "$@" | xargs -rd '\n' sha256sum
}

# check_fingerprint INPUT...: stops if a file has changed or is gone, or if an input is new.
check_fingerprint() {
  local changed
  changed=$(
    set +e
    cd "$work" && LC_ALL=C sha256sum --check --quiet fingerprint 2>/dev/null | sed 's/: FAILED.*//'
    files_in "$@" | sed 's/\\/\\\\/g' | grep -avxFf <(sed 's/^[^ ]*  //' fingerprint) || true
  )
  [ -z "$changed" ] ||
    die "${changed%%$'\n'*}: has changed since $work was made; undo the change, or $afresh"
}

# enter_work SETTINGS INPUT...: locks the folder, checks what it was made from, and goes there.
enter_work() {
  [[ ! -e $work || -d $work && -z $(ls -A -I .lock "$work") ]] ||
    grep -qs '^source=.* every=[0-9]* nj=' "$work/settings" ||
    die "$work is in use, and no recipe made it; give --work a new or empty folder"
  mkdir -p "$work"
  lock_work
  if [ -f "$work/done/data" ]; then
    [ "$(<"$work/settings")" = "$1" ] ||
      die "$work was made with $(<"$work/settings"); give the same options, or $afresh"
    check_fingerprint "${@:2}"
  else
    [ ! -e "$work/exp" ] || die "$work has models, but not the mark done/data; $afresh"
    echo "$1" >"$work/settings"
  fi
  mkdir -p "$work"/{done,log}
  cd "$work" || exit 1
}

# step NAME COMMAND... FOLDER: runs a command that makes FOLDER, unless it has finished before.
# Its output goes to log/NAME.log. Its time goes to log/NAME.seconds, which then becomes the mark.
step() {
  local name=$1 folder=${!#} log=$work/log/$1 TIMEFORMAT='%R %U %S'
  shift
  [[ ! -f $work/done/$name || ! -e $folder ]] || return 0
  if [ -e "$folder" ]; then
    [ -f "$log.seconds" ] || die "$folder: the step $name would overwrite it; move it away, or $afresh"
    # The step was stopped. Its folder is moved and not deleted, as the user may have added to it.
    mv "$folder" "$(mktemp -d "$work/unfinished.$name.XXX")"
  fi
  rm -f "$work/done/$name"
  echo "$(date +%T) $name"
  # In a process group of their own, all the jobs can be ended when this script ends, by any cause.
  set -m
  { time { ("$@") >"$log.log" 2>&1; }; } 2>"$log.seconds" </dev/null &
  set +m
  trap 'kill -- -$! 2>/dev/null || true' EXIT
  wait $! || die "$name failed: $(tail -n 1 "$log.log") (see $log.log)"
  trap - EXIT
  mv "$log.seconds" "$work/done/$name"
}
