# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # options are variables, as in Kaldi; help_message is the script's
# What the step scripts share. They run in a recipe's folder, beside Kaldi's steps/ and utils/.
# Functions take folders and files as arguments, and read only the options below.

stage=-6
cmd=run.pl
cmvn_opts='' delta_opts='' context_opts='' norm_vars=false
cluster_thresh=''
tree_opts=''    # for kaldi-mdl build-tree
max_frames=''   # above this, the frames of a leaf or of a phone are sampled
num_folds=4
# These go to steps/train_deltas.sh, which has the defaults.
scale_opts='' num_iters='' max_iter_inc='' beam='' careful='' retry_beam='' boost_silence='' power=''
realign_iters=default

say() {
  echo "$0: $*" >&2
}

die() {
  say "$@"
  exit 1
}

case " $* " in *" --help "* | *" -h "*) echo "$help_message" >&2 && exit 0 ;; esac
[ -f utils/parse_options.sh ] || die "run this in a Kaldi recipe's folder, beside steps/ and utils/"
# shellcheck source=/dev/null
[ ! -f path.sh ] || . ./path.sh
# shellcheck source=kaldi_mdl/steps/jobs.sh
. "$(dirname "$(realpath "$0")")/jobs.sh"

# check_number NAME VALUE [PATTERN]
check_number() {
  [[ $2 =~ ^${3:-[0-9]+}$ ]] || die "$1 is '$2'; give a whole number"
}

# need_earlier_stage FILE...
need_earlier_stage() {
  local file
  for file; do
    [ -f "$file" ] || die "no such file $file; run again from an earlier --stage"
  done
}

# checksum_inputs DATA LANG ALIGNMENTS: one sum for their contents, the archives and the features' options.
checksum_inputs() {
  local archives file
  # Of a command, the archives are the words that name files.
  mapfile -t archives < <(awk '{ $1 = ""; n = split($0, words, /[][ \t\r|<>:"\047]+/)
    for (i = 1; i <= n; i++) if (words[i] !~ /^[0-9,]*$/ && !seen[words[i]]++) print words[i] }' "$1"/{feats,cmvn}.scp)
  { echo "$(all_cmvn_opts) $delta_opts"
    for file in "$1"/{feats.scp,cmvn.scp,text,utt2spk,utt2uniq} "${archives[@]}" \
      "$2"/{topo,phones.txt,words.txt,oov.int,L.fst,phones/*} "$3"/{final.mdl,final.mat,ali.*.gz,trans.*}; do
      [ ! -f "$file" ] || cksum <"$file"
    done
  } | cksum
}

# claim DATA LANG ALIGNMENTS DIR SCRATCH FIRST_STAGE: DIR must be new, or this script's own, which its
# folder SCRATCH shows. DIR/inputs has the inputs' paths and checksum, which is also left in stamp.
claim() {
  local dir=$4 paths earlier=()
  [ -n "$dir" ] || die "the experiment folder has no name; name a new one"
  [[ ! -e $dir || -d $dir/$5 && -d $dir/log ]] ||
    [[ -d $dir && -z $(ls -A -I log -I '*.log' "$dir") ]] ||
    die "$dir holds files that this script did not make; name a new experiment folder"
  paths=$(realpath -m --relative-to="$dir" "${@:1:3}" | paste -s)
  stamp=$paths$'\n'$(checksum_inputs "${@:1:3}")
  [ ! -f "$dir/inputs" ] || mapfile -t earlier <"$dir/inputs"
  [[ ! -e $dir/final.mdl || ${earlier[0]:-$paths} = "$paths" ]] ||
    die "$dir was trained from other folders; name a new experiment folder, or delete it"
  mkdir -p "$dir"/{log,"$5"} || exit 1
  if [[ ${#earlier[@]} = 0 || ${earlier[1]} = "${stamp#*$'\n'}" ]]; then
    echo "$stamp" >"$dir/inputs" || exit 1
  elif [ "$stage" -gt "$6" ]; then
    die "the inputs have changed since the earlier stages of $dir; run again without --stage"
  else # no sum holds until every file from the old inputs is replaced
    echo "$paths" >"$dir/inputs" || exit 1
  fi
}

# prepare DATA LANG ALIGNMENTS DIR SCRATCH FIRST_STAGE: checks the options and folders, and splits the data.
prepare() {
  local data=$1 lang=$2 ali=$3 dir=$4 file parts
  check_number --stage "$stage" '-?[0-9]+'
  check_number --num-folds "$num_folds"
  check_number --max-frames "${max_frames:-0}"
  command -v kaldi-mdl >/dev/null || die "kaldi-mdl is not on PATH; add its line to path.sh"
  for file in "$ali"/{final.mdl,ali.1.gz,num_jobs} "$data"/{feats.scp,cmvn.scp,utt2spk} \
    "$lang"/{topo,phones.txt,phones/roots.int}; do
    [ -f "$file" ] || die "no such file $file"
  done
  ! [ "$dir" -ef "$ali" ] || die "$dir holds the alignments; name a new experiment folder"
  utils/lang/check_phones_compatible.sh "$lang/phones.txt" "$ali/phones.txt" >&2 || exit 1
  check_number "$ali/num_jobs" "$(cat "$ali/num_jobs")"
  claim "$@"
  # Kaldi splits again only if a list is newer than its first part, which a restored one is not.
  parts=$data/split$(cat "$ali/num_jobs")
  for file in feats.scp cmvn.scp text utt2spk; do
    [ ! -f "$parts/1/$file" ] || cmp -s <(sort "$data/$file") <(sort "$parts"/*/"$file") ||
      touch -d @0 "$parts/1/$file"
  done
  utils/split_data.sh "$data" "$(cat "$ali/num_jobs")" >&2 || exit 1
}

# all_cmvn_opts: --cmvn-opts, with what Kaldi's older --norm-vars adds to them.
all_cmvn_opts() {
  if [ "$norm_vars" = false ]; then echo "$cmvn_opts"; else echo "--norm-vars=true $cmvn_opts"; fi
}

# features DATA NJ [TRANSFORMS]: the specifier of job JOB's features. They have deltas, unless the
# folder TRANSFORMS has an LDA matrix; its fMLLR transforms are applied too.
features() {
  local part=$1/split$2/JOB transforms=${3:-} chain
  chain="apply-cmvn $(all_cmvn_opts) --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- |"
  if [ -n "$transforms" ] && [ -f "$transforms/final.mat" ]; then
    chain+=" splice-feats $(cat "$transforms/splice_opts" 2>/dev/null) ark:- ark:- |"
    chain+=" transform-feats $transforms/final.mat ark:- ark:- |"
  else
    chain+=" add-deltas $delta_opts ark:- ark:- |"
  fi
  if [ -n "$transforms" ] && [ -f "$transforms/trans.1" ]; then
    chain+=" transform-feats --utt2spk=ark:$part/utt2spk ark:$transforms/trans.JOB ark:- ark:- |"
  fi
  echo "ark,s,cs:$chain"
}

# common_pdf_class TOPO: 1, which cluster-phones takes for the middle state, unless a phone lacks it.
common_pdf_class() {
  awk '{ for (i = 1; i <= NF; i++) {
           if (previous ~ /PdfClass>$/ && $i > 0) has_second = 1
           if ($i == "</TopologyEntry>") { lacking += !has_second; has_second = 0 }
           previous = $i } }
       END { print lacking ? 0 : 1 }' "$1"
}

# build_tree FEATURES LANG ALIGNMENTS OUT LOGS TREE_OPTS: writes treeacc, questions, tree, 0.mdl
# and 0.occs in OUT. LOGS is the logs' path, with STEP where each one's name goes.
# KALDI_MDL_OPTS gives way to the script's own settings and to --tree-opts.
# shellcheck disable=SC2046,SC2086  # the options are lists of words
build_tree() {
  local feats=$1 lang=$2 ali=$3 out=$4 logs=$5 options=$6 nj
  local before=${logs%STEP*} after=${logs##*STEP}
  nj=$(cat "$ali/num_jobs")
  mkdir -p "$out"
  run_jobs "$nj" "${before}acc_tree$after" kaldi-mdl acc-tree-stats --prefer-command-line $context_opts \
    "--num-folds=$num_folds" "--ci-phones=$(cat "$lang/phones/context_indep.csl")" \
    "$ali/final.mdl" "$feats" "ark:gunzip -c $ali/ali.JOB.gz|" "$out/JOB.treeacc"
  run "${before}sum_tree_acc$after" kaldi-mdl sum-tree-stats --prefer-command-line \
    "--num-folds=$num_folds" "$out/treeacc" $(each_job "$nj" "$out/JOB.treeacc")
  rm $(each_job "$nj" "$out/JOB.treeacc")
  run "${before}questions$after" cluster-phones $context_opts "--pdf-class-list=$(common_pdf_class "$lang/topo")" \
    "$out/treeacc" "$lang/phones/sets.int" "$out/questions.int"
  cat "$lang/phones/extra_questions.int" >>"$out/questions.int"
  run "${before}compile_questions$after" compile-questions $context_opts "$lang/topo" "$out/questions.int" "$out/questions.qst"
  run "${before}build_tree$after" kaldi-mdl build-tree --prefer-command-line $context_opts $options \
    ${cluster_thresh:+"--cluster-thresh=$cluster_thresh"} "--phones=$lang/phones.txt" \
    "$out/treeacc" "$lang/phones/roots.int" "$out/questions.qst" "$lang/topo" "$out/tree"
  run "${before}init_model$after" gmm-init-model "--write-occs=$out/0.occs" "$out/tree" "$out/treeacc" "$lang/topo" "$out/0.mdl"
}

# choose_mixtures FEATURES LANG ALIGNMENTS DIR MIXTURE_OPTS: writes tree, 1.mdl, 1.occs and num_gauss.
# shellcheck disable=SC2046,SC2086  # lists of words
choose_mixtures() {
  local feats=$1 lang=$2 ali=$3 dir=$4 options=$5 work=$4/mixtures nj
  local first=("$work/tree" "$work/0.mdl" "$work/0.occs")
  nj=$(cat "$ali/num_jobs")
  if [ "$stage" -le -3 ]; then
    say "building the tree"
    build_tree "$feats" "$lang" "$ali" "$work" "$dir/log/STEP" "$tree_opts"
    cp "$work"/questions.{int,qst} "$dir"
    if [ -d "$work/tree_stats" ]; then rm -rf "$dir/tree_stats" && mv "$work/tree_stats" "$dir"; fi
  fi
  if [ "$stage" -le -2 ]; then
    need_earlier_stage "${first[@]}"
    say "sorting frames by leaf"
    run_jobs "$nj" "$dir/log/collect_frames" kaldi-mdl collect-frames ${max_frames:+"--max-frames=$max_frames"} \
      "${first[@]}" "$ali/final.mdl" "$feats" "ark:gunzip -c $ali/ali.JOB.gz|" "$work/frames.JOB"
    say "growing mixtures"
    run_with_progress "$nj" "$dir/log/fit_mixtures" kaldi-mdl fit-mixtures --job=JOB "--num-jobs=$nj" \
      $options "$work/tree" "$lang/phones/roots.int" "$lang/topo" "$work/mixtures.JOB" \
      $(each_job "$nj" "$work/frames.JOB")
    run "$dir/log/join_mixtures" kaldi-mdl join-mixtures "--summary=$work/summary" "${first[@]}" \
      "$dir/tree" "$dir/1.mdl" "$dir/1.occs" $(each_job "$nj" "$work/mixtures.JOB") '>' "$dir/num_gauss"
    say "$(cat "$work/summary")"
    keep_first_model "$dir"
    rm -f $(each_job "$nj" "$work/frames.JOB $work/mixtures.JOB") "$work/treeacc"
  fi
}

# keep_first_model DIR: Kaldi's training deletes 1.mdl as it goes, so a run resumes from a copy.
# By now, all that a later --stage reads comes from the present inputs.
keep_first_model() {
  cp "$1/1.mdl" "$1/first.mdl" && cp "$1/1.occs" "$1/first.occs" && echo "$stamp" >"$1/inputs" || exit 1
}

# train LEAVES GAUSSIANS DATA LANG ALIGNMENTS DIR: Kaldi's own training, from the tree and 1.mdl in DIR.
train() {
  local ali=$5 dir=$6 options=(--cmd "$cmd" --stage $((stage > -1 ? stage : -1))) option
  for option in scale_opts num_iters max_iter_inc beam careful retry_beam boost_silence power delta_opts; do
    [ -z "${!option}" ] || options+=("--${option//_/-}" "${!option}")
  done
  [ -z "$(all_cmvn_opts)" ] || options+=(--cmvn-opts "$(all_cmvn_opts)")
  [ "$realign_iters" = default ] || options+=(--realign-iters "$realign_iters")
  need_earlier_stage "$dir/tree"
  if [ "$stage" -le 1 ]; then
    [ ! -f "$dir/first.mdl" ] || { cp "$dir/first.mdl" "$dir/1.mdl" && cp "$dir/first.occs" "$dir/1.occs"; }
    need_earlier_stage "$dir/1.mdl"
  fi
  steps/train_deltas.sh "${options[@]}" "$@" && return
  # shellcheck disable=SC2012,SC2046  # Kaldi's steps allow no odd characters in paths
  show_failure $(ls -tr "$dir"/log/*.log | tail -n "$(cat "$ali/num_jobs")")
  exit 1
}
