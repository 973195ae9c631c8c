#!/usr/bin/env bash
# Usage: align_system.sh <system> <last-model>
# Aligns the corpus with each of a system's models, and lists every utterance's phones and frames.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/../../common/functions.sh"
system=$1 last_model=$2

# align MODEL FOLDER
align() {
  local dir=exp/$2 lang=exp/$system/lang step=steps/align_si.sh
  [ "$1" != mono ] && [ -d "$lang" ] || lang=data/lang
  [ "$1" != tri3 ] || step=steps/align_fmllr.sh
  # Training has aligned with every model but its last.
  [ "$1" != "$last_model" ] ||
    $step --cmd "${train_cmd:?}" --nj "$(cat "$dir/num_jobs")" --use-graphs true \
      data/train "$lang" "$dir" "${dir}_ali"
  gunzip -c "${dir}_ali"/ali.*.gz |
    ali-to-phones --write-lengths "$dir/final.mdl" ark:- "ark,t:${dir}_ali/phone_lengths"
  gmm-info "$dir/final.mdl" >"${dir}_ali/model_info"
}

for model in mono tri1 tri2 tri3; do
  name=$(model_folder "$system" $model)
  once "$name.align" align $model "$name"
  [ $model != "$last_model" ] || break
done
