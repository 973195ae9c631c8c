#!/usr/bin/env bash
# Learns each phone's HMM length by successive state splitting, then trains with it.
search_opts='' partition='' max_states=0
echo "$0 $*"
help_message="Usage: $0 [options] <tot-gauss> <data-dir> <lang-dir> <alignment-dir> <new-lang-dir> <exp-dir>
 e.g.: $0 10000 data/train data/lang exp/mono_ali data/lang_sss exp/tri1_sss
Takes the options of steps/train_deltas.sh, and:
  --search-opts OPTS     for kaldi-mdl search-topology, such as --temporal-scale=20
  --partition NAME       questions, refined or chou [questions]
  --max-states N         if positive, the ML-SSS baseline with so many states
  --tree-opts OPTS       for kaldi-mdl build-tree
  --max-frames N         a phone with more frames is sampled [200000]
  --stage N              -5 search, -4 lang and alignments, -3 tree, then as steps/train_deltas.sh"
# shellcheck source=kaldi_mdl/steps/common.sh
. "$(dirname "$(realpath "$0")")/common.sh"
# shellcheck source=/dev/null
. utils/parse_options.sh || exit 1
[ $# -eq 6 ] || die "$help_message"
gaussians=$1 data=$2 lang=$3 alidir=$4 new_lang=$5 dir=$6
work=$dir/search new_ali=$dir/mono_ali

check_number '<tot-gauss>' "$gaussians"
check_number --max-states "$max_states"
# Only a folder that an earlier run of this script made may be written again.
if [ "$new_lang" -ef "$lang" ] || [[ $(realpath -m "$new_lang") == "$(realpath -m "$lang")"/* ]] ||
  { [ -n "$(ls -A "$new_lang" 2>/dev/null)" ] && [ ! -f "$new_lang/topo.before_sss" ]; }; then
  die "$new_lang is in use and will not be changed; name a new lang folder"
fi
owner=$(realpath -m --relative-to="$new_lang" "$dir") || exit 1
[ "$owner" != . ] || die "$new_lang is the experiment folder too; name a new lang folder"
[[ ! -f $new_lang/made_for || $(<"$new_lang/made_for") = "$owner" ]] ||
  die "$new_lang has the topology of another experiment; name a new lang folder"
prepare "$data" "$lang" "$alidir" "$dir" search -5
nj=$(cat "$alidir/num_jobs")
feats=$(features "$data" "$nj")
corpus=("$alidir/final.mdl" "$feats" "ark:gunzip -c $alidir/ali.JOB.gz|")
roots=$lang/phones/roots.int

if [ "$stage" -le -5 ]; then
  say "sorting segments by phone"
  build_tree "$feats" "$lang" "$alidir" "$work" "$dir/log/STEP_before" "$tree_opts"
  run_jobs "$nj" "$dir/log/collect_segments" kaldi-mdl collect-segments ${max_frames:+"--max-frames=$max_frames"} \
    "$work/tree" "$work/0.mdl" "$work/0.occs" "$roots" "${corpus[@]}" "$work/segments.JOB"
  say "splitting states"
  # shellcheck disable=SC2046,SC2086  # lists of words
  run_with_progress "$nj" "$dir/log/search_topology" kaldi-mdl search-topology --job=JOB "--num-jobs=$nj" \
    "--silence-phones=$(cat "$lang/phones/silence.csl")" ${partition:+"--partition=$partition"} \
    "--max-states=$max_states" $search_opts "$work/tree" "$roots" "$work/questions.qst" \
    "$lang/topo" "$work/lengths.JOB" $(each_job "$nj" "$work/segments.JOB")
  # shellcheck disable=SC2046  # a list of words
  rm $(each_job "$nj" "$work/segments.JOB") "$work/treeacc"
fi

if [ "$stage" -le -4 ]; then
  need_earlier_stage "$work/lengths.1"
  say "writing $new_lang and converting alignments"
  mkdir -p "$new_lang" "$new_ali" || exit 1
  cp --no-preserve=mode "$lang/topo" "$new_lang/topo.before_sss" || exit 1
  echo "$owner" >"$new_lang/made_for" || exit 1
  # Links are followed, so that no later write can reach the old folder.
  find "$lang/" -mindepth 1 -maxdepth 1 ! -name tmp ! -name topo.before_sss ! -name made_for \
    -exec cp -rL --no-preserve=mode --remove-destination -t "$new_lang" {} + || exit 1
  # shellcheck disable=SC2046  # a list of words
  run "$dir/log/join_topology" kaldi-mdl join-topology "--phones=$lang/phones.txt" "--plot=$dir/lengths.png" \
    "$roots" "$lang/topo" "$new_lang/topo" "$new_ali/tree" "$new_ali/final.mdl" \
    $(each_job "$nj" "$work/lengths.JOB") '>' "$dir/lengths.tsv"
  awk -F'\t' 'NR > 1 { phones[$3] = phones[$3] ", " $1 }
    END { for (n in phones) print n " states:" substr(phones[n], 2) }' "$dir/lengths.tsv" | sort -n
  run_jobs "$nj" "$dir/log/convert_alignments" kaldi-mdl convert-alignments "--counts=$work/converted.JOB" \
    "$new_ali/final.mdl" "${corpus[@]}" "ark:|gzip -c >$new_ali/ali.JOB.gz"
  cp "$lang/phones.txt" "$alidir/num_jobs" "$new_ali" || exit 1
  # shellcheck disable=SC2046  # a list of words
  awk -v all="$(wc -l <"$data/feats.scp")" '{ kept += $1; lost += $2 }
    END { print "Of " all " utterances, " all - kept - lost " had no alignment before, and " all - kept " have none now" }' \
    $(each_job "$nj" "$work/converted.JOB")
fi

if [ "$stage" -le -3 ]; then
  need_earlier_stage "$new_lang/topo" "$new_ali/ali.1.gz"
  say "building the tree"
  tree_opts="${partition:+--partition=$partition} $tree_opts"
  # Kaldi's threshold, merging and rounding would each stop short of the number asked for.
  [ "$max_states" -le 0 ] || tree_opts="--criterion=ml --max-leaves=$max_states --thresh=0 \
    --cluster-thresh=0 --round-num-leaves=false --min-count=20 $tree_opts"
  build_tree "$feats" "$new_lang" "$new_ali" "$dir" "$dir/log/STEP" "$tree_opts"
  mv "$dir/0.mdl" "$dir/1.mdl" && mv "$dir/0.occs" "$dir/1.occs" || exit 1
  keep_first_model "$dir"
fi

need_earlier_stage "$dir/tree"
leaves=$(tree-info --print-args=false "$dir/tree" | awk '$1 == "num-pdfs" { print $2 }')
[ -n "$leaves" ] || die "tree-info cannot read $dir/tree; run again from an earlier --stage"
[ "$leaves" -ge "$max_states" ] || say "the data support only $leaves of the $max_states states asked for"
train "$leaves" $((gaussians > leaves ? gaussians : leaves)) "$data" "$new_lang" "$new_ali" "$dir"
