#!/usr/bin/env bash
# Prints the Gaussian total that BIC chooses, for train_lda_mllt.sh, train_sat.sh and the like.
# It uses the features of the alignments: with their LDA and fMLLR transforms, if they have any.
mixture_opts=''
help_message="Usage: $0 [options] <data-dir> <lang-dir> <alignment-dir> <work-dir>
 e.g.: total=\$($0 data/train data/lang exp/tri2_ali exp/tri3_size)
Options: --cmd, --context-opts, --tree-opts, --max-frames, and
  --mixture-opts OPTS    for kaldi-mdl fit-mixtures"
# shellcheck source=kaldi_mdl/steps/common.sh
. "$(dirname "$(realpath "$0")")/common.sh"
# shellcheck source=/dev/null
. utils/parse_options.sh || exit 1
[ $# -eq 4 ] || die "$help_message"
data=$1 lang=$2 alidir=$3 dir=$4
cmvn_opts=${cmvn_opts:-$(cat "$alidir/cmvn_opts" 2>/dev/null)}
delta_opts=${delta_opts:-$(cat "$alidir/delta_opts" 2>/dev/null)}

[ ! -e "$dir/final.mdl" ] || die "$dir holds a trained model, whose tree would be lost; name a new folder"
prepare "$data" "$lang" "$alidir" "$dir" mixtures -3
feats=$(features "$data" "$(cat "$alidir/num_jobs")" "$alidir")
choose_mixtures "$feats" "$lang" "$alidir" "$dir" "$mixture_opts"
need_earlier_stage "$dir/num_gauss"
cat "$dir/num_gauss"
