# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # settings are shared with run.sh, data.sh and systems.sh
# The options and stages of both recipes. A run.sh sets its corpus's numbers and sources this.
set -euo pipefail
common=$(cd "$recipe/../common" && pwd)

features='' corpus='' download=false work=work systems=stock,auto stage=0 nj=4 every=1
decode_timeout=7200

usage() {
  cat <<USAGE
Usage: $0 (--corpus DIR [--download true] | --features DIR) [options]
 e.g.: $0 --features DIR --work work --systems stock,auto
  --corpus DIR             the corpus as its publisher lays it out
  --download true          first download the corpus into that folder
  --features DIR           prepared features instead (see docs/recipes.md)
  --work DIR               where everything is written [$work]
  --systems A,B            stock sweep auto ml mdl bic aic cv pic mixtures
                           mixtures-unpruned sss ml-sss [$systems]
  --stage N                0 data, 1 lang, 2 alignments, 3 systems, 4 results [$stage]
  --every N                train on every Nth utterance [$every]
  --nj N                   parallel jobs [$nj]
  --leaves N               leaves of stock [$leaves]
  --gaussians N            Gaussians of stock and of each criterion [$gaussians]
  --sweep-leaves A,B       [$sweep_leaves]
  --sweep-gaussians A,B    [$sweep_gaussians]
  --decode-timeout S       limit on one decoding job [$decode_timeout]
USAGE
}

die() {
  echo "$0: $*" >&2
  exit 1
}

parse_options() {
  local name value
  while [ $# -gt 0 ]; do
    case $1 in
      -h | --help) usage && exit 0 ;;
      --*=*) name=${1%%=*} value=${1#*=} && shift ;;
      *) [ $# -ge 2 ] || die "$1 needs a value; see --help"; name=$1 value=$2 && shift 2 ;;
    esac
    case $name in
      --features | --corpus | --work | --systems | --download) ;;
      --stage) [[ $value =~ ^[0-4]$ ]] || die "--stage takes 0 to 4, not '$value'" ;;
      --nj | --every | --leaves | --gaussians | --decode-timeout)
        [[ $value =~ ^[1-9][0-9]*$ ]] || die "$name takes a positive number, not '$value'" ;;
      --sweep-leaves | --sweep-gaussians)
        [[ $value =~ ^[1-9][0-9]*(,[1-9][0-9]*)*$ ]] || die "$name takes numbers such as 100,200" ;;
      *) die "unknown option $name; see --help" ;;
    esac
    name=${name#--}
    printf -v "${name//-/_}" %s "$value"
  done
}

# Kaldi's scripts paste paths into shell commands without quoting them.
plain_path() {
  local path
  path=$(realpath -m -- "$1")
  [[ $path =~ ^[[:alnum:]_./+@-]+$ ]] ||
    die "Kaldi's scripts cannot use the path '$path'; pick one without spaces or shell characters"
  echo "$path"
}

check_tools() {
  [ -n "${KALDI_ROOT:-}" ] || die "KALDI_ROOT is not set; set it to the folder of a built Kaldi"
  if [ ! -x "$KALDI_ROOT/src/bin/build-tree" ] || [ ! -d "$KALDI_ROOT/egs/wsj/s5/steps" ]; then
    die "no built Kaldi in $KALDI_ROOT; set KALDI_ROOT to the folder that has src/ and egs/"
  fi
  KALDI_ROOT=$(plain_path "$KALDI_ROOT")
  export KALDI_ROOT
  command -v kaldi-mdl >/dev/null || PATH=$(cd "$common/../../bin" && pwd):$PATH
  python=$(dirname "$(realpath "$(command -v kaldi-mdl)")")/python3
  [ -x "$python" ] || python=$common/../../.venv/bin/python3
  [ -x "$python" ] || python=python3
  "$python" -c 'import kaldialign' 2>/dev/null ||
    die "scoring needs kaldialign; in the checkout run: pip install '.[egs]'"
}

check_source() {
  if [ -n "$features" ]; then
    features=$(plain_path "$features")
    local file
    for file in {train,"$test_set"}/{feats.ark,text,utt2spk} dict/lexicon.txt lm.arpa.gz; do
      [ -f "$features/$file" ] || die "$features/$file is missing; docs/recipes.md has the layout"
    done
  elif [ -n "$corpus" ]; then
    corpus=$(plain_path "$corpus")
    [ -d "$corpus" ] || [ "$download" = true ] ||
      die "no corpus in $corpus; name its folder, or add --download true"
  else
    die "no corpus; give --corpus DIR (with --download true to fetch it) or --features DIR"
  fi
}

# Finished steps are kept, so they must not be mixed with steps made from other settings.
check_same_settings() {
  local now="source=${features:-$corpus} every=$every nj=$nj leaves=$leaves gaussians=$gaussians"
  if [ -f "$work/done/data" ] && [ "$(cat "$work/settings")" != "$now" ]; then
    die "$work was made with $(cat "$work/settings"); give the same options or another --work"
  fi
  echo "$now" >"$work/settings"
}

# Makes FOLDER a place that Kaldi's steps can run in, and goes there.
enter() {
  mkdir -p "$1" && cd "$1"
  ln -sfn "$KALDI_ROOT/egs/wsj/s5/steps" steps
  ln -sfn "$KALDI_ROOT/egs/wsj/s5/utils" utils
  { echo "export KALDI_ROOT=$KALDI_ROOT" && cat "$recipe/path.sh"; } >path.sh
}

# once NAME COMMAND...: runs a step unless it has finished before, and records its seconds.
once() {
  local name=$1 status TIMEFORMAT='%R %U %S'
  shift
  [ ! -f "$work/done/$name" ] || return 0
  echo "$(date +%T) $name"
  set +e
  { time { (set -e; "$@") >"$work/log/$name.log" 2>&1; }; } 2>"$work/log/$name.seconds"
  status=$?
  set -e
  [ $status -eq 0 ] ||
    die "$name failed: $(tail -n 1 "$work/log/$name.log") (see $work/log/$name.log)"
  mv "$work/log/$name.seconds" "$work/done/$name"
}

# shellcheck source=egs/common/data.sh
. "$common/data.sh"
# shellcheck source=egs/common/systems.sh
. "$common/systems.sh"
# shellcheck source=egs/an4/cmd.sh
. "$recipe/cmd.sh"

parse_options "$@"
expanded=$(expand_systems)
check_tools
check_source
work=$(plain_path "$work")
mkdir -p "$work"/{done,log}
check_same_settings
unset KALDI_MDL_OPTS
enter "$work"
set +u
# shellcheck source=egs/common/path.sh
. ./path.sh
set -u

[ "$stage" -gt 0 ] || once data prepare_data
[ "$stage" -gt 1 ] || once lang prepare_lang
[ "$stage" -gt 2 ] || once alignments prepare_alignments
if [ "$stage" -le 3 ]; then
  for system in $expanded; do
    once "$system.train" train_system "$system"
    once "$system.decode" decode_system "$system"
  done
fi
"$python" "$common/results.py" "$work"
