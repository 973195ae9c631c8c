# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # data, dir, alidir and the options are shared with the steps
# What the step scripts share. They run in a recipe's folder, beside Kaldi's steps/ and utils/.

stage=-6
cmd=run.pl
cmvn_opts='' delta_opts='' context_opts='' norm_vars=false
cluster_thresh=''
tree_opts=''    # for kaldi-mdl build-tree
max_frames=''   # above this, the frames of a leaf or of a phone are sampled
num_folds=4
# These go to steps/train_deltas.sh, which has the defaults.
training_options=(scale_opts num_iters max_iter_inc beam careful retry_beam boost_silence power)
for option in "${training_options[@]}"; do printf -v "$option" ''; done
realign_iters=default

die() {
  echo "$0: $*" >&2
  exit 1
}

say() {
  echo "$0: $*" >&2
}

case " $* " in *" --help "* | *" -h "*) echo "$help_message" >&2 && exit 0 ;; esac
[ -f utils/parse_options.sh ] || die "run this in a Kaldi recipe's folder, beside steps/ and utils/"
# shellcheck source=/dev/null
[ ! -f path.sh ] || . ./path.sh

# check_number NAME VALUE [PATTERN]
check_number() {
  [[ $2 =~ ^${3:-[0-9]+}$ ]] || die "$1 is '$2'; give a whole number"
}

# check_inputs LANG: also sets nj, the number of jobs, which is that of the alignments.
check_inputs() {
  local file
  check_number --stage "$stage" '-?[0-9]+'
  check_number --num-folds "$num_folds"
  check_number --max-frames "${max_frames:-0}"
  command -v kaldi-mdl >/dev/null || die "kaldi-mdl is not on PATH; add its line to path.sh"
  for file in "$alidir"/{final.mdl,ali.1.gz,num_jobs} "$data"/{feats.scp,cmvn.scp,utt2spk} \
    "$1"/{topo,phones.txt,phones/roots.int}; do
    [ -f "$file" ] || die "no such file $file"
  done
  ! [ "$dir" -ef "$alidir" ] || die "$dir holds the alignments; name a new experiment folder"
  utils/lang/check_phones_compatible.sh "$1/phones.txt" "$alidir/phones.txt" >&2 || exit 1
  nj=$(cat "$alidir/num_jobs")
  check_number "$alidir/num_jobs" "$nj"
  mkdir -p "$dir/log" || exit 1
  [ "$norm_vars" = false ] || cmvn_opts="--norm-vars=true $cmvn_opts"
  utils/split_data.sh "$data" "$nj" >&2 || exit 1
}

# features SPLIT: the specifier of one job's features. Setting `transformed` applies those of $alidir.
features() {
  local part=$1/JOB
  local chain="apply-cmvn $cmvn_opts --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- |"
  if [ -n "${transformed:-}" ] && [ -f "$alidir/final.mat" ]; then
    chain+=" splice-feats $(cat "$alidir/splice_opts" 2>/dev/null) ark:- ark:- |"
    chain+=" transform-feats $alidir/final.mat ark:- ark:- |"
  else
    chain+=" add-deltas $delta_opts ark:- ark:- |"
  fi
  if [ -n "${transformed:-}" ] && [ -f "$alidir/trans.1" ]; then
    chain+=" transform-feats --utt2spk=ark:$part/utt2spk ark:$alidir/trans.JOB ark:- ark:- |"
  fi
  echo "ark,s,cs:$chain"
}

# each_job NAME: NAME for every job, in order, on one line.
each_job() {
  local job
  for job in $(seq "$nj"); do printf '%s ' "${1//JOB/$job}"; done
}

# show_failure LOG...: the first error in these logs or, if none has one, the end of the last.
show_failure() {
  grep -hs -m 1 '^ERROR\|^ASSERTION_FAILED' "$@" | head -n 1 | grep . >&2 ||
    grep -sv '^#' "${@: -1}" | tail -n 2 >&2
}

# run LOG COMMAND...: under $cmd; as one job for each of nj if LOG has JOB in it.
# Our own warnings reach the terminal, as does the cause of a failure.
# shellcheck disable=SC2086  # $cmd may carry options, and the logs are a glob
run() {
  local log=$dir/log/$1.log array=()
  shift
  [[ $log != *.JOB.log ]] || array=("JOB=1:$nj")
  rm -f ${log//JOB/*}
  $cmd "${array[@]}" "$log" "$@" >&2 || { show_failure ${log//JOB/*}; exit 1; }
  grep -hsE '^WARNING \([a-z-]+\) ' ${log//JOB/*} | awk '!seen[$0]++' | head -n 10 >&2
}

# The same, reporting how far the jobs have come.
run_with_progress() {
  local pattern=$dir/log/${1//JOB/*}.log shown='' now ticks=0
  run "$@" &
  while kill -0 $! 2>/dev/null; do
    sleep 0.2
    ((++ticks % 25 == 0)) || continue
    # shellcheck disable=SC2086
    now=$(awk -v jobs="$nj" '$3 == "Progress:" { share[FILENAME] = $4 / ($6 ? $6 : 1) }
      END { for (job in share) sum += share[job]; printf "%d", 100 * sum / jobs }' $pattern 2>/dev/null)
    [ "${now:-0}" = "${shown:-0}" ] || say "  $now% done"
    shown=$now
  done
  wait $! || exit 1
}

# common_pdf_class TOPO: 1, which cluster-phones takes for the middle state, unless a phone lacks it.
common_pdf_class() {
  awk '{ for (i = 1; i <= NF; i++) {
           if (previous ~ /PdfClass>$/ && $i > 0) has_second = 1
           if ($i == "</TopologyEntry>") { lacking += !has_second; has_second = 0 }
           previous = $i } }
       END { print lacking ? 0 : 1 }' "$1"
}

# grow_tree NAME LANG ALIGNMENTS OUT: writes treeacc, questions, tree, 0.mdl and 0.occs in OUT.
# The folds are a fixed division of the speakers, so the tree does not depend on nj.
# KALDI_MDL_OPTS gives way to the script's own settings and to --tree-opts.
grow_tree() {
  local name=$1 lang=$2 ali=$3 out=$4 utt2uniq=''
  [ ! -f "$data/utt2uniq" ] || utt2uniq=$data/utt2uniq
  mkdir -p "$out"
  # shellcheck disable=SC2046,SC2086  # the options are lists of words
  {
    run "acc_tree$name.JOB" kaldi-mdl accumulate-folds $context_opts "--num-folds=$num_folds" \
      "--ci-phones=$(cat "$lang/phones/context_indep.csl")" "--utt2uniq=$utt2uniq" "$data/utt2spk" \
      "$ali/final.mdl" "$(features "$data/split$nj")" "ark:gunzip -c $ali/ali.JOB.gz|" "$out/JOB.treeacc"
    run "sum_tree_acc$name" kaldi-mdl sum-tree-stats --prefer-command-line --match-folds \
      "--num-folds=$num_folds" "$out/treeacc" $(each_job "$out/JOB.treeacc")
    rm "$out"/*.treeacc
    run "questions$name" cluster-phones $context_opts "--pdf-class-list=$(common_pdf_class "$lang/topo")" \
      "$out/treeacc" "$lang/phones/sets.int" "$out/questions.int"
    cat "$lang/phones/extra_questions.int" >>"$out/questions.int"
    run "compile_questions$name" compile-questions $context_opts "$lang/topo" "$out/questions.int" "$out/questions.qst"
    run "build_tree$name" kaldi-mdl build-tree --prefer-command-line $context_opts $tree_opts \
      ${cluster_thresh:+"--cluster-thresh=$cluster_thresh"} "--phones=$lang/phones.txt" \
      "$out/treeacc" "$lang/phones/roots.int" "$out/questions.qst" "$lang/topo" "$out/tree"
    run "init_model$name" gmm-init-model "--write-occs=$out/0.occs" "$out/tree" "$out/treeacc" "$lang/topo" "$out/0.mdl"
  }
}

# need_earlier_stage FILE...
need_earlier_stage() {
  local file
  for file; do
    [ -f "$file" ] || die "no such file $file; run again from an earlier --stage"
  done
}

# choose_mixtures LANG: writes tree, 1.mdl, 1.occs and num_gauss in $dir.
choose_mixtures() {
  local work=$dir/mixtures
  local first=("$work/tree" "$work/0.mdl" "$work/0.occs")
  if [ "$stage" -le -3 ]; then
    say "building the tree"
    grow_tree '' "$1" "$alidir" "$work"
    cp "$work"/questions.{int,qst} "$dir"
  fi
  if [ "$stage" -le -2 ]; then
    need_earlier_stage "${first[@]}"
    say "sorting frames by leaf"
    run collect_frames.JOB kaldi-mdl collect-frames ${max_frames:+"--max-frames=$max_frames"} "${first[@]}" \
      "$alidir/final.mdl" "$(features "$data/split$nj")" "ark:gunzip -c $alidir/ali.JOB.gz|" "$work/frames.JOB"
    say "growing mixtures"
    # shellcheck disable=SC2046,SC2086  # lists of words
    {
      run_with_progress fit_mixtures.JOB kaldi-mdl fit-mixtures --job=JOB "--num-jobs=$nj" --prune=false $mixture_opts \
        "$work/tree" "$1/phones/roots.int" "$1/topo" "$work/mixtures.JOB" $(each_job "$work/frames.JOB")
      run join_mixtures kaldi-mdl join-mixtures "${first[@]}" "$dir/tree" "$dir/1.mdl" "$dir/1.occs" \
        $(each_job "$work/mixtures.JOB") '>' "$dir/num_gauss"
    }
    say "$(sed -n 's/^LOG (join-mixtures) //p' "$dir/log/join_mixtures.log")"
    keep_first_model
    if [ -d "$work/tree_stats" ]; then rm -rf "$dir/tree_stats" && mv "$work/tree_stats" "$dir"; fi
    rm -f "$work"/{frames.*,mixtures.*,treeacc}
  fi
}

# Kaldi's training deletes 1.mdl as it goes, so a run can resume only from a copy.
keep_first_model() {
  cp "$dir/1.mdl" "$dir/first.mdl" && cp "$dir/1.occs" "$dir/first.occs" || exit 1
}

# train LEAVES GAUSSIANS LANG ALIGNMENTS: Kaldi's own training, from the tree and 1.mdl in $dir.
train() {
  local options=(--cmd "$cmd" --stage $((stage > -1 ? stage : -1))) option
  for option in "${training_options[@]}" cmvn_opts delta_opts; do
    [ -z "${!option}" ] || options+=("--${option//_/-}" "${!option}")
  done
  [ "$realign_iters" = default ] || options+=(--realign-iters "$realign_iters")
  if [ "$stage" -le 1 ] && [ -f "$dir/first.mdl" ]; then
    cp "$dir/first.mdl" "$dir/1.mdl" && cp "$dir/first.occs" "$dir/1.occs" || exit 1
  fi
  need_earlier_stage "$dir/tree"
  [ "$stage" -gt 1 ] || need_earlier_stage "$dir/1.mdl"
  steps/train_deltas.sh "${options[@]}" "$1" "$2" "$data" "$3" "$4" "$dir" && return
  # shellcheck disable=SC2012,SC2046  # Kaldi's steps allow no odd characters in paths
  show_failure $(ls -tr "$dir"/log/*.log | tail -n "$nj")
  exit 1
}
