# shellcheck shell=bash
# Functions for options, paths and Kaldi's folders, which the recipes and the benchmarks share.
set -euo pipefail

die() {
  echo "$0: $*" >&2
  exit 1
}

# read_options WORD...: sets the variable of each option that $help_message lists, and leaves the
# other words in the array `words`. Kaldi's parse_options.sh would run what a value holds.
read_options() {
  local name
  words=()
  while [ $# -gt 0 ]; do
    case $1 in
      --help | -h) echo "${help_message:?}" && exit 0 ;;
      --*)
        [[ $help_message = *"  $1 "* ]] || die "unknown option $1; see --help"
        [ $# -gt 1 ] || die "$1 needs a value; see --help"
        name=${1#--}
        printf -v "${name//-/_}" %s "$2"
        shift ;;
      *) words+=("$1") ;;
    esac
    shift
  done
}

# check_options PATTERN WANTED VARIABLE...: stops unless each option matches the pattern.
check_options() {
  local name
  for name in "${@:3}"; do
    [[ ${!name} =~ ^($1)$ ]] || die "--${name//_/-} takes $2, not '${!name}'"
  done
}

# find_python CHECKOUT: puts kaldi-mdl on PATH, and exports python: the one that it runs with.
find_python() {
  command -v kaldi-mdl >/dev/null || PATH=$1/bin:$PATH
  python=$(dirname "$(realpath "$(command -v kaldi-mdl)")")/python3
  [ -x "$python" ] || python=$1/.venv/bin/python3
  [ -x "$python" ] || python=python3
  export python
  "$python" -c 'import kaldialign, kaldi_mdl' 2>/dev/null ||
    die "scoring needs more libraries; in the checkout run: pip install '.[egs]'"
}

# plain_path PATH: prints its absolute form. Kaldi's scripts paste paths into commands unquoted.
plain_path() {
  local path LC_ALL=C plain=$'^[[:alnum:]_./+@\x80-\xff-]+$' # no byte beyond ASCII is special
  path=$(realpath -m -- "$1")
  [[ $path =~ $plain ]] ||
    die "Kaldi's scripts cannot use the path '$path'; pick one without spaces or shell characters"
  echo "$path"
}

# link_kaldi FOLDER PATH_SH: gives FOLDER the steps/, utils/ and path.sh that Kaldi's scripts need.
link_kaldi() {
  local name
  mkdir -p "$1"
  [ ! -e "$1/path.sh" ] || cmp -s "$1/path.sh" "$1/.path.sh" ||
    die "$1/path.sh was edited, and would be overwritten; move it away, and edit the recipe's own"
  for name in steps utils; do
    [[ -L $1/$name || ! -e $1/$name ]] || die "$1/$name is not the recipe's link; move it away"
    ln -sfn "$KALDI_ROOT/egs/wsj/s5/$name" "$1/$name"
  done
  # One line says where Kaldi is, since a cluster job does not inherit our environment.
  printf 'export KALDI_ROOT=%q KALDI_PROGRAMS=%q\n' "$KALDI_ROOT" "${KALDI_PROGRAMS:-}" |
    cat - "$2" | tee "$1/.path.sh" >"$1/path.sh"
}

# jobs_for DATA MOST: prints the number of jobs. Kaldi needs a speaker for each.
jobs_for() {
  local speakers
  speakers=$(wc -l <"$1/spk2utt")
  echo $((speakers < $2 ? speakers : $2))
}

# test_lang: prints the lang folder that has the grammar.
test_lang() {
  if [ -d data/lang_test ]; then echo data/lang_test; else echo data/lang; fi
}

# write_best_paths DECODE WEIGHTS: writes the hypotheses for each language-model weight and
# insertion penalty. results.py chooses among them.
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
