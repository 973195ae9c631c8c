#!/usr/bin/env bash
# Usage: train_system.sh <system> <last-model> <schedule> <leaves> <gaussians> <later-leaves> <later-gaussians>
#          [<mono-gaussians> <nj>]
# Trains one system up to tri1, tri2 or tri3, each aligned by the one before. It starts from
# exp/mono_ali, or with the last arguments from monophones of its own.
# A system runs in systems/NAME, whose path.sh has its own line, as a user's recipe would.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
system=$1 last_model=$2 schedule=$3 mono_gaussians=${8:-} nj=${9:-}
work=$PWD data=$PWD/data/train lang=$PWD/data/lang

options=(--cmd "${train_cmd:?}")
[ "$schedule" = kaldi ] || options+=(--num-iters 20 --max-iter-inc 15 --realign-iters 10)

description=$("${python:-python3}" "$(dirname "$0")/system_names.py" describe "$system" "${@:4:4}")
declare first_step merges_leaves leaves gaussians later_leaves later_gaussians first_lines later_lines step_options
eval "$description"
$merges_leaves || options+=(--cluster-thresh 0)
mono=$work/exp/${mono_gaussians:+${system}_}mono

train_mono() {
  local jobs=(--cmd "$train_cmd" --nj "$(jobs_for "$data" "$nj")")
  steps/train_mono.sh "${jobs[@]}" --totgauss $((gaussians < mono_gaussians ? gaussians : mono_gaussians)) \
    "$data" "$lang" "$mono"
  steps/align_si.sh "${jobs[@]}" --use-graphs true "$data" "$lang" "$mono" "${mono}_ali"
}

train_tri1() {
  local inputs=("$data" "$lang" "${mono}_ali")
  options+=("${step_options[@]}")
  case $first_step in
    mixtures) "$(kaldi-mdl steps-dir)/train_deltas_mdl.sh" "${options[@]}" "${inputs[@]}" "$1" ;;
    sss) "$(kaldi-mdl steps-dir)/train_sss.sh" "${options[@]}" "$gaussians" "${inputs[@]}" "$1/lang" "$1" ;;
    deltas) steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "${inputs[@]}" "$1" ;;
  esac
}

# explain_lda PREVIOUS DIR: Kaldi's own last line gives no cause if est-lda has too few classes.
explain_lda() {
  local found lda_dim=40
  found=$(tree-info --print-args=false "$1/tree" | awk '$1 == "num-pdfs" { print $2 }')
  if [ "$found" -le $lda_dim ] && [ -f "$2/log/lda_est.log" ] && [ ! -f "$2/0.mat" ]; then
    echo "an LDA of $lda_dim dimensions needs more than $lda_dim leaves, but $1/tree has $found;" \
      "raise --leaves, train on more speech, or give --last-model tri1"
  fi
}

# train_later STEP PREVIOUS DIR [OPTION...]
train_later() {
  local step=$1 previous=$2 dir=$3 total=$later_gaussians
  shift 3
  [ ! -d "$work/exp/$system/lang" ] || lang=$work/exp/$system/lang
  steps/align_si.sh --cmd "$train_cmd" --nj "$(cat "$previous/num_jobs")" --use-graphs true \
    "$data" "$lang" "$previous" "${previous}_ali"
  [ "$first_step" != mixtures ] ||
    total=$("$(kaldi-mdl steps-dir)/choose_gaussians.sh" "$data" "$lang" "${previous}_ali" "$dir/size")
  "$step" "${options[@]}" "$@" $((later_leaves < total ? later_leaves : total)) "$total" \
    "$data" "$lang" "${previous}_ali" "$dir" || { explain_lda "$previous" "$dir" && exit 1; }
}

train_model() {
  local name lines=$later_lines
  [ "$1" != tri1 ] || lines=$first_lines
  name=$(model_folder "$system" "$1")
  enter_system "$system" "$lines"
  case $1 in
    mono) train_mono ;;
    tri1) train_tri1 "$work/exp/$name" ;;
    tri2) train_later steps/train_lda_mllt.sh "$work/exp/$system" "$work/exp/$name" \
      --splice-opts "--left-context=3 --right-context=3" ;;
    tri3) train_later steps/train_sat.sh "$work/exp/${system}_tri2" "$work/exp/$name" ;;
  esac
}

for model in ${mono_gaussians:+mono} tri1 tri2 tri3; do
  once "$(model_folder "$system" "$model").train" train_model "$model"
  [ "$model" != "$last_model" ] || break
done
