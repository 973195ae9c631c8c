# shellcheck shell=bash
# Functions for the recipes' scripts. Each works from its arguments, in the work folder.
set -euo pipefail
kept_steps=${BASH_SOURCE[0]%/*}/kept_steps.py

die() {
  echo "$0: $*" >&2
  exit 1
}

# plain_path PATH: its absolute form. Kaldi's scripts paste paths into commands without quoting.
plain_path() {
  local path LC_ALL=C plain=$'^[[:alnum:]_./+@\x80-\xff-]+$' # no byte beyond ASCII is special
  path=$(realpath -m -- "$1")
  [[ $path =~ $plain ]] ||
    die "Kaldi's scripts cannot use the path '$path'; pick one without spaces or shell characters"
  echo "$path"
}

# link_kaldi FOLDER PATH_SH: makes FOLDER a place that Kaldi's steps can run in.
link_kaldi() {
  local name
  mkdir -p "$1"
  [[ ! -e $1/path.sh || ! -e $1/.path.sh ]] || cmp -s "$1/path.sh" "$1/.path.sh" ||
    die "$1/path.sh was edited, and would be overwritten; move it away, and edit the recipe's own"
  for name in steps utils; do
    [[ -L $1/$name || ! -e $1/$name ]] || die "$1/$name is not the recipe's link; move it away"
    [ "$1/$name" -ef "$KALDI_ROOT/egs/wsj/s5/$name" ] ||
      ln -sfn "$KALDI_ROOT/egs/wsj/s5/$name" "$1/$name"
  done
  # One line says where Kaldi is, since a cluster job does not inherit our environment.
  printf 'export KALDI_ROOT=%q KALDI_PROGRAMS=%q\n' "$KALDI_ROOT" "${KALDI_PROGRAMS:-}" |
    cat - "$2" >"$1/path.sh.$$"
  # Without our copy to compare it with, a path.sh that differs may be the user's.
  [[ ! -e $1/path.sh || -e $1/.path.sh ]] || cmp -s "$1/path.sh" "$1/path.sh.$$" ||
    cp --backup=numbered "$1/path.sh" "$1/path.sh.before"
  cp "$1/path.sh.$$" "$1/.path.sh"
  mv "$1/path.sh.$$" "$1/path.sh"
}

# enter_system NAME LINES: goes to systems/NAME, whose path.sh is the work folder's and then LINES.
# The options go into path.sh too, since a cluster job does not inherit our environment.
enter_system() {
  link_kaldi "systems/$1" <(tail -n +2 path.sh && echo "$2")
  cd "systems/$1"
}

# once NAME COMMAND...: runs a step unless done/NAME exists, and records its seconds there.
# kept_steps.py knows what each step makes and depends on, and clears its folders first.
once() {
  local name=$1 status TIMEFORMAT='%R %U %S'
  shift
  [ ! -f "done/$name" ] || return 0
  echo "$(date +%T) $name"
  "${python:-python3}" "$kept_steps" begin "$name"
  set +e
  { time { (set -e; "$@") >"log/$name.log" 2>&1; }; } 2>"log/$name.seconds"
  status=$?
  set -e
  "${python:-python3}" "$kept_steps" end "$name"
  [ $status -eq 0 ] || die "$name failed: $(tail -n 1 "log/$name.log") (see $PWD/log/$name.log)"
  mv "log/$name.seconds" "done/$name"
}

# within SECONDS COMMAND...: to end all of a command's processes, timeout gives them a group of their
# own, which Ctrl-C does not reach. So signals are passed on to it.
within() (
  timeout "$@" &
  trap 'kill $! 2>/dev/null; wait; exit 130' INT TERM HUP QUIT
  wait $!
)

# jobs_for DATA MOST: Kaldi divides data by speaker, so there cannot be more jobs than speakers.
jobs_for() {
  local speakers
  speakers=$(wc -l <"$1/spk2utt")
  echo $((speakers < $2 ? speakers : $2))
}

# model_folder SYSTEM MODEL: the name, under exp/, of that system's mono, tri1, tri2 or tri3.
model_folder() {
  if [ "$2" = tri1 ]; then echo "$1"; else echo "$1_$2"; fi
}

# download URL FILE: fetches FILE unless it is there, and unpacks an archive beside it, once.
download() {
  local unpacked file
  mkdir -p "${2%/*}"
  if [ ! -f "$2" ]; then
    curl --fail --location --silent --show-error --output "$2.part" "$1" ||
      die "cannot download $1; save it as $2 and run again"
    mv "$2.part" "$2"
  fi
  [[ $2 = *.tar.gz && ! -e $2.unpacked ]] || return 0
  # Only whole files arrive, and none replaces one that the user may have corrected.
  unpacked=$(mktemp -d "$2.XXXXXX")
  tar -xzf "$2" -C "$unpacked" || { rm -rf "$unpacked"; die "cannot unpack $2; delete it and run again"; }
  find "$unpacked" -mindepth 1 -type d -printf '%P\0' | (cd "${2%/*}" && xargs -0r mkdir -p --)
  find "$unpacked" ! -type d -printf '%P\0' | while IFS= read -rd '' file; do
    [ -e "${2%/*}/$file" ] || mv "$unpacked/$file" "${2%/*}/$file"
  done
  rm -rf "$unpacked"
  touch "$2.unpacked"
}
