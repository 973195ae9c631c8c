#!/usr/bin/env bash
# Usage: train_system.sh <system> <last-model> <schedule> <leaves> <gaussians> <later-leaves> <later-gaussians>
# Trains one system from exp/mono_ali up to tri1, tri2 or tri3, each aligned by the one before.
# A system runs in systems/NAME, whose path.sh has its own line, as a user's recipe would.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
system=$1 last_model=$2 schedule=$3 leaves=$4 gaussians=$5 later_leaves=$6 later_gaussians=$7
work=$PWD data=$PWD/data/train lang=$PWD/data/lang

options=(--cmd "${train_cmd:?}")
[ "$schedule" = kaldi ] || options+=(--num-iters 20 --max-iter-inc 15 --realign-iters 10)

# A system with sizes of its own keeps their ratio to the recipe's in the later stages.
if [[ $system =~ ^sweep-([0-9]+) ]]; then
  later_leaves=$((later_leaves * BASH_REMATCH[1] / leaves)) leaves=${BASH_REMATCH[1]}
fi
if [[ ${system#sweep-} =~ -([0-9]+)$ ]]; then
  later_gaussians=$((later_gaussians * BASH_REMATCH[1] / gaussians)) gaussians=${BASH_REMATCH[1]}
fi

# The options go into path.sh too, since a cluster job does not inherit our environment.
adopting_lines() {
  local tree_options='' smooth=''
  [[ $system != *smooth* ]] || smooth=' --smooth'
  case $system in
    stock* | sweep*) [ -n "$smooth" ] || return 0; tree_options=--criterion=ml ;;
    smooth*) ;;
    mixtures* | *sss* | length*) [ "$1" = tri1 ] || tree_options=--max-leaves=0 ;;
    *-ceiling*) tree_options=--criterion=${system%%-*} ;;
    *) tree_options="--criterion=${system%%-*} --max-leaves=0" ;;
  esac
  echo "export KALDI_MDL_OPTS='$tree_options'"
  echo "export PATH=\"\$(kaldi-mdl bin-dir$smooth):\$PATH\""
}

train_tri1() {
  local inputs=("$data" "$lang" "$work/exp/mono_ali")
  case $system in
    mixtures*)
      [[ $system != *-pruned* ]] || options+=(--mixture-opts --prune=true)
      [[ $system != *-unpruned* ]] || options+=(--mixture-opts --prune=false)
      "$(kaldi-mdl steps-dir)/train_deltas_mdl.sh" "${options[@]}" "${inputs[@]}" "$1" ;;
    *sss* | length*)
      # The control: every phone grows to the same length, at any cost, before any context is asked.
      [[ ! $system =~ ^length([0-9]) ]] || options+=(--search-opts
        "--max-length=${BASH_REMATCH[1]} --temporal-scale=0 --max-too-short=1 --contextual-scale=1e6")
      [[ $system != ml-sss* ]] || options+=(--max-states "$leaves")
      "$(kaldi-mdl steps-dir)/train_sss.sh" "${options[@]}" "$gaussians" "${inputs[@]}" "$1/lang" "$1" ;;
    *) steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "${inputs[@]}" "$1" ;;
  esac
}

# train_later STEP PREVIOUS DIR [OPTION...]
train_later() {
  local step=$1 previous=$2 dir=$3 total=$later_gaussians
  shift 3
  [ ! -d "$work/exp/$system/lang" ] || lang=$work/exp/$system/lang
  steps/align_si.sh --cmd "$train_cmd" --nj "$(cat "$previous/num_jobs")" --use-graphs true \
    "$data" "$lang" "$previous" "${previous}_ali"
  [[ $system != mixtures* ]] ||
    total=$("$(kaldi-mdl steps-dir)/choose_gaussians.sh" "$data" "$lang" "${previous}_ali" "$dir/size")
  "$step" "${options[@]}" "$@" $((later_leaves < total ? later_leaves : total)) "$total" \
    "$data" "$lang" "${previous}_ali" "$dir"
}

train_model() {
  local name
  name=$(model_folder "$system" "$1")
  rm -rf "exp/$name" "done/$name.decode"
  link_kaldi "systems/$system" <(tail -n +2 path.sh && adopting_lines "$1")
  cd "systems/$system"
  case $1 in
    tri1) train_tri1 "$work/exp/$name" ;;
    tri2) train_later steps/train_lda_mllt.sh "$work/exp/$system" "$work/exp/$name" \
      --splice-opts "--left-context=3 --right-context=3" ;;
    tri3) train_later steps/train_sat.sh "$work/exp/${system}_tri2" "$work/exp/$name" ;;
  esac
}

for model in tri1 tri2 tri3; do
  once "$(model_folder "$system" $model).train" train_model $model
  [ $model != "$last_model" ] || break
done
