# shellcheck shell=bash
# Functions for the recipes' scripts. Each works from its arguments, in the work folder.
set -euo pipefail
kept_steps=${BASH_SOURCE[0]%/*}/kept_steps.py

die() {
  echo "$0: $*" >&2
  exit 1
}

# read_options WORD...: finds Kaldi, whose parse_options.sh then sets the variable of each option
# that $help_message lists. The other words are left in the array `words`.
read_options() {
  local word
  # shellcheck source=egs/common/find_kaldi.sh
  . "${kept_steps%/*}/find_kaldi.sh" && find_kaldi
  for word; do
    [[ $word != --* || ${help_message:-} = *"  $word "* ]] || die "unknown option $word; see --help"
    # Kaldi's script would run what such a value holds.
    [[ $word != *[\"\$\`\\]* ]] || die "Kaldi's scripts cannot take '$word'; leave out \" \$ \` and \\"
  done
  [[ ${word:-} != --* ]] || die "$word needs a value; see --help"
  set +eu
  # shellcheck source=/dev/null
  . "$KALDI_ROOT/egs/wsj/s5/utils/parse_options.sh" || exit 1
  set -eu
  # shellcheck disable=SC2034
  words=("$@")
}

# check_options PATTERN WANTED VARIABLE...
check_options() {
  local name
  for name in "${@:3}"; do
    [[ ${!name:-} =~ ^($1)$ ]] || die "--${name//_/-} takes $2, not '${!name}'"
  done
}

# find_python CHECKOUT: puts kaldi-mdl on PATH, and exports python: the one that it runs with.
find_python() {
  command -v kaldi-mdl >/dev/null || PATH=$1/bin:$PATH
  python=$(dirname "$(realpath "$(command -v kaldi-mdl)")")/python3
  [ -x "$python" ] || python=$1/.venv/bin/python3
  [ -x "$python" ] || python=python3
  export python
  "$python" -c 'import kaldialign, kaldi_mdl.reports.training_logs' 2>/dev/null ||
    die "scoring needs more libraries; in the checkout run: pip install '.[egs]'"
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

# lines_of SYSTEM: what a user would add to path.sh to get it. This fails for an unknown name.
lines_of() {
  # shellcheck disable=SC2016  # path.sh expands it
  local line='export PATH="$(kaldi-mdl bin-dir%s):$PATH"\n'
  # shellcheck disable=SC2059
  case $1 in
    stock) ;;
    sweep-*) [[ $1 =~ ^sweep(-[1-9][0-9]{0,8}){2}$ ]] ;;
    smooth) printf "$line" ' --smooth' ;;
    mixtures | sss) printf "export KALDI_MDL_OPTS=--max-leaves=0\n$line" '' ;;
    auto | either | cv | mdl | bic | aic | pic | ml)
      printf "export KALDI_MDL_OPTS='--criterion=$1 --max-leaves=0'\n$line" '' ;;
    *) [ -f done/data ] && cat "systems/$1.sh" 2>/dev/null ;;
  esac
}

test_lang() {
  if [ -f done/lang_test ]; then echo data/lang_test; else echo data/lang; fi
}

# write_best_paths DECODE WEIGHTS: the words heard under each language-model weight and insertion
# penalty. results.py chooses among them.
write_best_paths() {
  local penalty
  # Without their alignments the lattices are far quicker to read again and again.
  lattice-rmali "ark:gunzip -c $1/lat.*.gz |" "ark:$1/word_lattices"
  mkdir -p "$1/scoring"
  for penalty in 0.0 0.5 1.0; do
    ${decode_cmd:?} "LMWT=$2" "$1/log/best_path.LMWT.$penalty.log" \
      lattice-scale --inv-acoustic-scale=LMWT "ark:$1/word_lattices" ark:- '|' \
      lattice-add-penalty "--word-ins-penalty=$penalty" ark:- ark:- '|' \
      lattice-best-path ark:- ark,t:- '|' \
      utils/int2sym.pl -f 2- "$(test_lang)/words.txt" '>' "$1/scoring/LMWT_$penalty.txt"
  done
  rm "$1/word_lattices"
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
