#!/usr/bin/env bash
# steps/train_deltas.sh without its two numbers: cross-validation sizes the tree, BIC the mixtures.
mixture_opts=''
echo "$0 $*"
help_message="Usage: $0 [options] <data-dir> <lang-dir> <alignment-dir> <exp-dir>
 e.g.: $0 --cmd run.pl data/train data/lang exp/mono_ali exp/tri1
Takes the options of steps/train_deltas.sh, and:
  --tree-opts OPTS       for kaldi-mdl build-tree
  --mixture-opts OPTS    for kaldi-mdl fit-mixtures, such as --prune=true
  --max-frames N         a leaf with more frames is sampled [20000]
  --stage N              -3 tree, -2 mixtures, then as steps/train_deltas.sh"
# shellcheck source=kaldi_mdl/steps/common.sh
. "$(dirname "$(realpath "$0")")/common.sh"
# shellcheck source=/dev/null
. utils/parse_options.sh || exit 1
[ $# -eq 4 ] || die "$help_message"
data=$1 lang=$2 alidir=$3 dir=$4

prepare "$data" "$lang" "$alidir" "$dir" mixtures -3
feats=$(features "$data" "$(cat "$alidir/num_jobs")")
choose_mixtures "$feats" "$lang" "$alidir" "$dir" "$mixture_opts"
# With totals of 0, gmm-est leaves the mixtures at the sizes they have.
train 0 0 "$data" "$lang" "$alidir" "$dir"
