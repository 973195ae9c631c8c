# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # as in Kaldi, options are run.sh's variables
# Reads and checks the options of a run.sh, which has set the sizes. Finds Kaldi and Python.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)
# shellcheck source=egs/common/find_kaldi.sh
. "$common/find_kaldi.sh"
# shellcheck source=egs/common/data.sh
. "$common/data.sh"

corpus='' download=false features='' hold_out='' filters_home=$recipe
work=work systems=stock,smooth last_model=tri1 schedule=kaldi stage=0
every=1 test_every=1 runs=1 nj=4 decode_timeout=7200
help_message+="
  --work DIR               where everything is written [$work]
  --systems A,B            stock, sweep, smooth, and more in docs/judging.md [$systems]
  --last-model NAME        tri1 (deltas), tri2 (LDA+MLLT) or tri3 (SAT) [$last_model]
  --schedule NAME          kaldi, or quick: fewer iterations and narrower beams [$schedule]
  --stage N                0 or 1 data and lang, 2 training, 3 decoding, 4 results [$stage]
  --every N                train on every Nth utterance [$every]
  --test-every N           test on every Nth utterance [$test_every]
  --runs N                 train each system N times from its monophones [$runs]
  --nj N                   parallel jobs [$nj]
  --leaves N               the recipe's leaves at tri1 [$leaves]
  --gaussians N            its Gaussians at tri1 [$gaussians]
  --later-leaves N         its leaves at tri2 and tri3 [$later_leaves]
  --later-gaussians N      its Gaussians at tri2 and tri3 [$later_gaussians]
  --sweep-leaves A,B       the leaves that the sweep tries [$sweep_leaves]
  --sweep-gaussians A,B    the Gaussians that it tries with each [$sweep_gaussians]
  --decode-timeout S       limit on one decoding job [$decode_timeout]"
read_options "$@"
[ ${#words[@]} = 0 ] || die "'${words[0]}' is no option; see --help"

number='[1-9][0-9]{0,8}'
check_options "$number" "a positive number" nj runs every test_every decode_timeout {,later_}{leaves,gaussians}
check_options "$number(,$number)*" "numbers such as 100,200" sweep_leaves sweep_gaussians
check_options '[0-4]' "0 to 4" stage
check_options 'tri[123]' "tri1, tri2 or tri3" last_model
check_options 'kaldi|quick' "kaldi or quick" schedule
check_options 'true|false' "true or false" download
check_options '|[2-9]|[1-9][0-9]{1,8}' "2 or more" hold_out
work=$(plain_path "$work")

# The sweep's point that has the recipe's own sizes is stock.
sweep=stock
for size in ${sweep_leaves//,/ }; do
  for total in ${sweep_gaussians//,/ }; do
    [ "$size $total" = "$leaves $gaussians" ] || sweep+=" sweep-$size-$total"
  done
done
known="stock|sweep|sweep-$number-$number|smooth|mixtures|sss|auto|either|cv|mdl|bic|aic|pic|ml"
declare -A system_files=()
IFS=', ' read -ra named <<<"$systems"
systems=''
for system in "${named[@]}"; do
  if [[ $system = *.sh && -f $system ]]; then
    name=$(basename -- "$system" .sh)
    [[ $name =~ ^[a-z0-9-]+$ && ! $name =~ ^($known|mono|sweep-.*)$ ]] ||
      die "$system cannot name a system; pick a new name of small letters, digits and hyphens"
    system_files[$name]=$(realpath -- "$system") system=$name
  elif [[ ! $system =~ ^($known)$ ]]; then
    die "unknown system '$system'; docs/judging.md lists them"
  fi
  [ "$system" != sweep ] || system=$sweep
  systems+=" $system"
done
first_runs=$systems # NAME.2 is the second run of NAME
for ((run = 2; run <= runs; run++)); do
  for system in $first_runs; do systems+=" $system.$run"; done
done

find_kaldi
find_python "$common/../.."
