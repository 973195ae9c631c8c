# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # as with Kaldi's parse_options.sh, options are run.sh's variables
# Reads and checks the options of a run.sh, which first sets the defaults that are its own.

work=work systems=stock,auto last_model=tri1 stage=0 nj=4 every=1 test_every=1
# If not given: as the work folder was made, or else kaldi, lattice and own.
schedule='' scoring='' monophones=''
decode_timeout=7200
# The leaves are those of the chain tree in Kaldi's egs/mini_librispeech.
chain_leaves=3500 sweep_chain_leaves=100,200,400 epochs=8 seeds=1 use_gpu=false

usage() {
  cat <<USAGE
$help_message
  --work DIR               where everything is written [$work]
  --systems A,B            stock sweep smooth auto, and more in docs/recipes.md [$systems]
  --last-model NAME        tri1 (deltas), tri2 (LDA+MLLT), tri3 (SAT) or chain [$last_model]
  --monophones NAME        own, as each system would train them, or shared by all [own]
  --schedule NAME          kaldi, or quick: fewer iterations and narrower beams [kaldi]
  --scoring NAME           lattice, or one-best at a fixed scale [lattice]
  --stage N                0 data, 1 lang, 2 monophones, 3 systems, 4 results [$stage]
  --every N                train on every Nth utterance [$every]
  --test-every N           test on every Nth utterance [$test_every]
  --nj N                   parallel jobs [$nj]
  --leaves N               the recipe's leaves at tri1 [$leaves]
  --gaussians N            its Gaussians at tri1 [$gaussians]
  --later-leaves N         its leaves at tri2 and tri3 [$later_leaves]
  --later-gaussians N      its Gaussians at tri2 and tri3 [$later_gaussians]
  --sweep-leaves A,B       [$sweep_leaves]
  --sweep-gaussians A,B    [$sweep_gaussians]
  --chain-leaves N         the recipe's leaves for the chain model [$chain_leaves]
  --sweep-chain-leaves A,B [$sweep_chain_leaves]
  --epochs N               of the chain model [$epochs]
  --seeds N                chain models to train for each system [$seeds]
  --use-gpu true           train them on a GPU
  --decode-timeout S       limit on one decoding job [$decode_timeout]
USAGE
}

# parse_options WORD...: sets the variable of each option.
parse_options() {
  local name value
  while [ $# -gt 0 ]; do
    case $1 in
      -h | --help) usage && exit 0 ;;
      --*=*) name=${1%%=*} value=${1#*=} && shift ;;
      *) [ $# -ge 2 ] || die "$1 needs a value; see --help"; name=$1 value=$2 && shift 2 ;;
    esac
    check_option "$name" "$value"
    name=${name#--}
    printf -v "${name//-/_}" %s "$value"
  done
  [ "$last_model $scoring" != "tri3 one-best" ] ||
    die "fMLLR is estimated from lattices; give --scoring lattice with --last-model tri3"
  [ "$last_model $scoring" != "chain one-best" ] ||
    die "chain models are scored on lattices; give --scoring lattice with --last-model chain"
}

check_option() {
  local number='[1-9][0-9]{0,8}' pattern wanted
  [[ $1 =~ ^--[a-z-]+$ && $(usage) == *"  $1 "* ]] || die "unknown option $1; see --help"
  case $1 in
    --stage) pattern='[0-4]' wanted="0 to 4" ;;
    --download | --use-gpu) pattern='true|false' wanted="true or false" ;;
    --hold-out) pattern='[2-9]|[1-9][0-9]{1,8}' wanted="2 or more" ;;
    --last-model) pattern='tri[123]|chain' wanted="tri1, tri2 or tri3, or chain" ;;
    --monophones) pattern='own|shared' wanted="own or shared" ;;
    --schedule) pattern='kaldi|quick' wanted="kaldi or quick" ;;
    --scoring) pattern='lattice|one-best' wanted="lattice or one-best" ;;
    --sweep-*) pattern="$number(,$number)*" wanted="numbers such as 100,200" ;;
    --nj | --*every | --*leaves | --*gaussians | --decode-timeout | --epochs | --seeds)
      pattern=$number wanted="a positive number" ;;
    *) pattern='.+' wanted="a name" ;;
  esac
  [[ $2 =~ ^($pattern)$ ]] || die "$1 takes $wanted, not '$2'"
}

# find_python CHECKOUT: puts kaldi-mdl on PATH, and exports python: the one that it runs with.
find_python() {
  command -v kaldi-mdl >/dev/null || PATH=$1/bin:$PATH
  python=$(dirname "$(realpath "$(command -v kaldi-mdl)")")/python3
  [ -x "$python" ] || python=$1/.venv/bin/python3
  [ -x "$python" ] || python=python3
  export python
}

# enter_work RECIPE SOURCE STEP=INPUT...: goes to the work folder, with the recipe's path.sh and cmd.sh,
# and forgets the steps whose inputs, which are files or folders, have changed.
# Scoring uses the local/wer_*_filter of the folder $filters_home, or else the recipe's.
enter_work() {
  local settings
  work=$(plain_path "$work")
  [[ ! -e $work || -d $work && -z $(ls -A "$work") ]] ||
    { [[ -d $work/done && ! -L $work/settings ]] && grep -qs '^source=.* every=[0-9]* nj=' "$work/settings"; } ||
    die "$work is in use, and no recipe made it; give --work a new or empty folder"
  keep_settings "$2"
  "$python" "$kept_steps" check "$work" "$stage" "${@:3}"
  mkdir -p "$work"/{done,log}
  echo "$settings" >"$work/settings"
  [ "$last_model" != chain ] || keep_chain_settings
  printf %s "${filters_home:-$1}" >"$work/filters_home"
  link_kaldi "$work" "$1/path.sh"
  unset KALDI_MDL_OPTS
  cd "$work" || exit 1
  set +u
  # shellcheck source=/dev/null
  . "$1/cmd.sh" && . ./path.sh
  set -u
}

# keep_settings SOURCE: sets settings. Kept steps must not be mixed with steps made under others.
keep_settings() {
  local made='' now later="later=$later_leaves-$later_gaussians"
  if [[ -f $work/done/data || -d $work/exp ]]; then
    made=$(cat "$work/settings")
    [[ -n $monophones || ! $made =~ monophones=([a-z]+)$ ]] || monophones=${BASH_REMATCH[1]}
    [[ -n $schedule || ! $made =~ schedule=([a-z]+) ]] || schedule=${BASH_REMATCH[1]}
    [[ -n $scoring || ! $made =~ scoring=([a-z-]+) ]] || scoring=${BASH_REMATCH[1]}
  fi
  : "${schedule:=kaldi}" "${scoring:=lattice}" "${monophones:=own}"
  now="source=$1 every=$every nj=$nj leaves=$leaves gaussians=$gaussians $later"
  now+=" test-every=$test_every schedule=$schedule scoring=$scoring monophones=$monophones"
  [ "${made:-$now}" = "$now" ] ||
    die "$work was made with $made; give the same options or another --work"
  settings=$now
}

# These stand apart, so that a chain model can be added to a finished run.
keep_chain_settings() {
  local file=$work/chain_settings made now="chain-leaves=$chain_leaves epochs=$epochs averaged"
  [ "$scoring" = lattice ] || die "$work was scored one-best, which chain models are not; give another --work"
  if compgen -G "$work/done/*_chain.train" >/dev/null; then
    made=$(<"$file")
    [ "$made" = "$now" ] || die "$work was made with $made; give the same options or another --work"
  else
    echo "$now" >"$file"
  fi
}

# check_features FOLDER TEST_SET
check_features() {
  local file
  for file in {train,"$2"}/{feats.ark,text,utt2spk} dict/lexicon.txt lm.arpa.gz; do
    [ -f "$1/$file" ] || die "$1/$file is missing; docs/recipes.md has the layout"
  done
}

# feature_inputs FOLDER TEST_SET: sets inputs to what import_features.sh reads, for enter_work.
feature_inputs() {
  inputs=("data=$1"/{{train,"$2"}/{feats.ark,text,utt2spk,utt2group},dict,lm.arpa.gz,mono})
}

# corpus_source FEATURES TEST_SET CORPUS DOWNLOAD: the checked folder that the data will come from.
corpus_source() {
  if [ -n "$1" ]; then
    check_features "$1" "$2"
  elif [ -z "$3" ]; then
    die "no corpus; give --corpus DIR (with --download true to fetch it) or --features DIR"
  elif [ ! -d "$3" ] && [ "$4" != true ]; then
    die "no corpus in $3; name its folder, or add --download true"
  fi
  plain_path "${1:-$3}"
}
