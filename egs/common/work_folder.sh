# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154  # as in Kaldi, options are run.sh's variables
# Finding a recipe's inputs, and entering its work folder.

# enter_work RECIPE SOURCE STEP=INPUT...: goes to the work folder, with the recipe's path.sh and cmd.sh,
# and forgets the steps whose inputs, which are files or folders, have changed.
# Scoring uses the local/wer_*_filter of the folder $filters_home, or else the recipe's.
enter_work() {
  local settings
  work=$(plain_path "$work")
  [[ ! -e $work || -d $work && -z $(ls -A "$work") ]] ||
    { [[ -d $work/done && ! -L $work/settings ]] && grep -qs '^source=.* every=[0-9]* nj=' "$work/settings"; } ||
    die "$work is in use, and no recipe made it; give --work a new or empty folder"
  keep_settings "$2"
  "$python" "$kept_steps" check "$work" "$stage" "${@:3}"
  mkdir -p "$work"/{done,log}
  echo "$settings" >"$work/settings"
  keep_own_systems
  printf %s "${filters_home:-$1}" >"$work/filters_home"
  link_kaldi "$work" "$1/path.sh"
  unset KALDI_MDL_OPTS
  cd "$work" || exit 1
  set +u
  # shellcheck source=/dev/null
  . "$1/cmd.sh" && . ./path.sh
  set -u
}

# keep_settings SOURCE: sets settings. Kept steps must not be mixed with steps made under others.
keep_settings() {
  local made=''
  if [[ -f $work/done/data || -d $work/exp ]]; then
    made=$(sed 's/ scoring=lattice monophones=own$//' "$work/settings") # as folders of 0.6.0 end
    [[ -n $schedule || ! $made =~ schedule=([a-z]+) ]] || schedule=${BASH_REMATCH[1]}
  fi
  settings="source=$1 every=$every nj=$nj leaves=$leaves gaussians=$gaussians"
  settings+=" later=$later_leaves-$later_gaussians test-every=$test_every schedule=${schedule:=kaldi}"
  [ "${made:-$settings}" = "$settings" ] ||
    die "$work was made with $made; give the same options or another --work"
}

# keep_own_systems: copies the files that --systems names to where lines_of finds them.
keep_own_systems() {
  local file name
  for file in "${own_systems[@]}"; do
    name=$(basename "$file" .sh)
    [[ ! -e $work/done/${name}_mono.train && ! -e $work/done/$name.train ]] ||
      cmp -s "$file" "$work/systems/$name.sh" ||
      die "$work has a system $name that was trained with other lines; give $file a new name"
    [ "$file" -ef "$work/systems/$name.sh" ] || install -D -m 644 "$file" "$work/systems/$name.sh"
  done
}

# check_features FOLDER TEST_SET
check_features() {
  local file
  for file in {train,"$2"}/{feats.ark,text,utt2spk} dict/lexicon.txt lm.arpa.gz; do
    [ -f "$1/$file" ] || die "$1/$file is missing; docs/judging.md has the layout"
  done
}

# feature_inputs FOLDER TEST_SET: sets inputs to what import_features.sh reads, for enter_work.
feature_inputs() {
  inputs=("data=$1"/{{train,"$2"}/{feats.ark,text,utt2spk,utt2group},dict,lm.arpa.gz,mono})
}

# corpus_source FEATURES TEST_SET CORPUS DOWNLOAD: the checked folder that the data will come from.
corpus_source() {
  if [ -n "$1" ]; then
    check_features "$1" "$2"
  elif [ -z "$3" ]; then
    die "no corpus; give --corpus DIR (with --download true to fetch it) or --features DIR"
  elif [ ! -d "$3" ] && [ "$4" != true ]; then
    die "no corpus in $3; name its folder, or add --download true"
  fi
  plain_path "${1:-$3}"
}
