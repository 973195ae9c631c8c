# shellcheck shell=bash
# shellcheck disable=SC2154  # defaults.sh and run.sh have set the options' variables
# Reads and checks the options of a run.sh, and finds Kaldi and Python.

help_message+="
  --work DIR               where everything is written [$work]
  --systems A,B            stock, sweep, smooth, and more in docs/judging.md [$systems]
  --last-model NAME        tri1 (deltas), tri2 (LDA+MLLT) or tri3 (SAT) [$last_model]
  --schedule NAME          kaldi, or quick: fewer iterations and narrower beams [kaldi]
  --stage N                0 data, 1 lang, 2 training, 3 decoding, 4 results [$stage]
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
[[ " $* " != *" --help "* ]] || { echo "$help_message" && exit 0; }
read_options "$@"
[ ${#words[@]} = 0 ] || die "'${words[0]}' is no option; see --help"

number='[1-9][0-9]{0,8}'
check_options "$number" "a positive number" nj runs every test_every decode_timeout {,later_}{leaves,gaussians}
check_options "$number(,$number)*" "numbers such as 100,200" sweep_leaves sweep_gaussians
check_options '[0-4]' "0 to 4" stage
check_options 'tri[123]' "tri1, tri2 or tri3" last_model
check_options '|kaldi|quick' "kaldi or quick" schedule
check_options '|true|false' "true or false" download
check_options '|[2-9]|[1-9][0-9]{1,8}' "2 or more" hold_out
find_python "$common/../.."

# The sweep's point that has the recipe's own sizes is stock.
sweep=stock
for size in ${sweep_leaves//,/ }; do
  for total in ${sweep_gaussians//,/ }; do
    [ "$size $total" = "$leaves $gaussians" ] || sweep+=" sweep-$size-$total"
  done
done
IFS=', ' read -ra named <<<"$systems"
systems='' own_systems=()
for system in "${named[@]}"; do
  if [ "$system" = sweep ]; then
    system=$sweep
  elif [[ $system = *.sh && -f $system ]]; then
    own_systems+=("$(realpath -s -- "$system")")
    system=$(basename -- "$system" .sh)
    if [[ ! $system =~ ^[a-z0-9-]+$ ]] || lines_of "$system" >/dev/null; then
      die "$system.sh cannot name a system; pick a new name of small letters, digits and hyphens"
    fi
  else
    lines_of "$system" >/dev/null || die "unknown system '$system'; docs/judging.md lists them"
  fi
  systems+=" $system"
done
first_runs=$systems
for ((run = 2; run <= runs; run++)); do
  for system in $first_runs; do systems+=" $system.$run"; done
done
