#!/usr/bin/env bash
# Usage: train_system.sh <system> <last-model> <schedule> <nj> <leaves> <gaussians> <later-leaves> <later-gaussians>
# Trains one system from monophones up to tri1, tri2 or tri3, each aligned by the one before.
# A system runs in systems/NAME, whose path.sh ends with its own lines, as a user's recipe would.
# NAME.2 is a second run of NAME, from the same monophones.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
system=$1 last_model=$2 schedule=$3 leaves=$5 gaussians=$6 later_leaves=$7 later_gaussians=$8
data=$PWD/data/train lang=$PWD/data/lang own=$PWD/exp/$system kind=${system%.*}
lines=$(lines_of "$kind")
jobs=(--cmd "${train_cmd:?}" --nj "$(jobs_for "$data" "$4")")
options=(--cmd "$train_cmd")
[ "$schedule" = kaldi ] || options+=(--num-iters 20 --max-iter-inc 15 --realign-iters 10)

if [[ $kind = sweep-* ]]; then # its later stages keep their ratio to the first
  IFS=- read -r _ leaves gaussians <<<"$kind"
  later_leaves=$((later_leaves * leaves / $5)) later_gaussians=$((later_gaussians * gaussians / $6))
fi
# Kaldi takes no seed. A few more Gaussians change every split, and so what a run settles on.
if [ "$system" != "$kind" ]; then
  more=$((25 * (${system##*.} - 1)))
  gaussians=$((gaussians + more)) later_gaussians=$((later_gaussians + more))
fi

train_mono() {
  steps/train_mono.sh "${jobs[@]}" --totgauss "$1" "$data" "$lang" "$mono"
  steps/align_si.sh "${jobs[@]}" --use-graphs true "$data" "$lang" "$mono" "${mono}_ali"
}

train_tri1() {
  local inputs=("$data" "$lang" "${mono}_ali")
  case $kind in
    mixtures) "$(kaldi-mdl steps-dir)/train_deltas_mdl.sh" "${options[@]}" "${inputs[@]}" "$own" ;;
    sss) "$(kaldi-mdl steps-dir)/train_sss.sh" "${options[@]}" "$gaussians" "${inputs[@]}" "$own/lang" "$own" ;;
    *) steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "${inputs[@]}" "$own" ;;
  esac
}

# train_later PREVIOUS DIR STEP...
train_later() {
  local previous=$1 dir=$2 total=$later_gaussians
  [ "$kind" != sss ] || lang=$own/lang
  steps/align_si.sh "${jobs[@]}" --use-graphs true "$data" "$lang" "$previous" "${previous}_ali"
  [ "$kind" != mixtures ] ||
    total=$("$(kaldi-mdl steps-dir)/choose_gaussians.sh" "$data" "$lang" "${previous}_ali" "$dir/size")
  "${@:3}" "${options[@]}" $((later_leaves < total ? later_leaves : total)) "$total" \
    "$data" "$lang" "${previous}_ali" "$dir" && return
  # Kaldi's own last line gives no cause if est-lda has too few classes.
  [[ ! -f $dir/log/lda_est.log || -f $dir/0.mat ]] ||
    echo "LDA needs more than 40 leaves in $previous/tree; raise --leaves, or give --last-model tri1"
  exit 1
}

as_system() {
  enter_system "$system" "$lines"
  "$@"
}

# Monophones have no tree to build, so only a system that smooths needs its own.
if [[ $lines = *--smooth* ]]; then
  mono=$PWD/exp/${kind}_mono
  once "${kind}_mono.train" as_system train_mono $((gaussians < 1000 ? gaussians : 1000))
else
  mono=$PWD/exp/mono
  once alignments train_mono 1000
fi

once "$system.train" as_system train_tri1
[ "$last_model" != tri1 ] || exit 0

once "${system}_tri2.train" as_system train_later "$own" "${own}_tri2" \
  steps/train_lda_mllt.sh --splice-opts "--left-context=3 --right-context=3"
[ "$last_model" != tri2 ] || exit 0

once "${system}_tri3.train" as_system train_later "${own}_tri2" "${own}_tri3" steps/train_sat.sh
