# shellcheck shell=bash
# shellcheck disable=SC2154  # as in Kaldi, options are run.sh's variables
# The steps of every recipe: data, training and decoding of each system, and the table of results.
# run.sh has set `source`, the corpus's folder; `inputs`, what is read of it; and `prepare`, the
# command that makes data/all and data/all_test. `step NAME` skips what has finished before.
# shellcheck source=egs/common/work_folder.sh
. "$common/work_folder.sh"

enter_work "source=$source${hold_out:+ hold-out=$hold_out} every=$every nj=$nj leaves=$leaves \
gaussians=$gaussians later=$later_leaves-$later_gaussians test-every=$test_every schedule=$schedule" \
  "${inputs[@]}"
link_kaldi "$work" "$recipe/path.sh"
printf %s "$filters_home" >filters_home # scoring uses that folder's local/wer_*_filter
unset KALDI_MDL_OPTS
set +u
# shellcheck source=/dev/null
. "$recipe/cmd.sh" && . ./path.sh
set -u
data=$work/data/train exp=$work/exp

prepare_data() {
  { echo "$fingerprint_header" && checksums "${inputs[@]}"; } >fingerprint
  "${prepare[@]}"
  select_utterances
  if [ ! -d data/lang ]; then
    utils/prepare_lang.sh data/local/dict '<UNK>' data/local/lang data/lang
    gunzip -c data/local/lm.arpa.gz |
      arpa2fst --disambig-symbol='#0' --read-symbol-table=data/lang/words.txt - data/lang/G.fst
  fi
  checksums "$1" >>fingerprint
}

# lines_of SYSTEM: prints what a user would add to path.sh to get it.
lines_of() {
  case $1 in
    stock | sweep-*) ;;
    smooth) kaldi-mdl enable - ;;
    mixtures | sss) echo "export KALDI_MDL_OPTS=--max-leaves=0" && kaldi-mdl enable --smooth=false - ;;
    auto | either | cv | mdl | bic | aic | pic | ml)
      echo "export KALDI_MDL_OPTS='--criterion=$1 --max-leaves=0'" && kaldi-mdl enable --smooth=false - ;;
    *) cat "$work/systems/$1.sh" ;;
  esac
}

# train SYSTEM LEAVES GAUSSIANS LATER_LEAVES LATER_GAUSSIANS: trains it up to --last-model.
train() {
  local system=$1 leaves=$2 gaussians=$3 later_leaves=$4 later_gaussians=$5
  local kind=${1%.*} dir=$exp/$1 lang=$work/data/lang mono=mono mono_gaussians=1000 lines more
  local jobs=(--cmd "$train_cmd" --nj "$(jobs_for "$data" "$nj")") options=(--cmd "$train_cmd")
  [ "$schedule" = kaldi ] || options+=(--num-iters 20 --max-iter-inc 15 --realign-iters 10)
  if [[ $kind = sweep-* ]]; then # its later stages keep their ratio to the first
    IFS=- read -r _ leaves gaussians <<<"$kind"
    later_leaves=$(($4 * leaves / $2)) later_gaussians=$(($5 * gaussians / $3))
  fi
  # Kaldi takes no seed. A few more Gaussians change every split, and so what a run settles on.
  if [ "$system" != "$kind" ]; then
    more=$((25 * (${system##*.} - 1)))
    gaussians=$((gaussians + more)) later_gaussians=$((later_gaussians + more))
  fi

  # A system runs in systems/NAME, whose path.sh ends with its lines, as a user's recipe would.
  lines=$(lines_of "$kind")
  link_kaldi "systems/$system" <(cat "$recipe/path.sh" && echo "$lines")
  # Monophones have no tree to build, so only a system that replaces gmm-est needs its own.
  if [ "$(cd "systems/$system" && bash -c '. ./path.sh; type -P gmm-est')" != "$(type -P gmm-est)" ]; then
    mono=${kind}_mono mono_gaussians=$((gaussians < 1000 ? gaussians : 1000))
    cd "systems/$system" || exit 1
  fi
  step "$mono.train" steps/train_mono.sh "${jobs[@]}" --totgauss $mono_gaussians "$data" "$lang" "$exp/$mono"
  local ali=$exp/${mono}_ali align=(steps/align_si.sh "${jobs[@]}" --use-graphs true "$data")
  step "$mono.align" "${align[@]}" "$lang" "$exp/$mono" "$ali"

  cd "$work/systems/$system" || exit 1
  case $kind in
    mixtures)
      step "$system.train" "$(kaldi-mdl steps-dir)/train_deltas_mdl.sh" "${options[@]}" "$data" "$lang" "$ali" "$dir" ;;
    sss)
      step "$system.train" "$(kaldi-mdl steps-dir)/train_sss.sh" "${options[@]}" "$gaussians" \
        "$data" "$lang" "$ali" "$dir/lang" "$dir"
      lang=$dir/lang ;;
    *) step "$system.train" steps/train_deltas.sh "${options[@]}" "$leaves" "$gaussians" "$data" "$lang" "$ali" "$dir" ;;
  esac
  [ "$last_model" != tri1 ] || return 0

  # Kaldi's own last line gives no cause if est-lda has too few classes.
  [ "$(gmm-info --print-args=false "$dir/final.mdl" | sed -n 's/number of pdfs //p')" -gt 40 ] ||
    die "LDA needs more than 40 leaves in $dir/tree; raise --leaves, or give --last-model tri1"
  train_next "$dir" "${system}_tri2" steps/train_lda_mllt.sh --splice-opts "--left-context=3 --right-context=3"
  [ "$last_model" = tri2 ] || train_next "${dir}_tri2" "${system}_tri3" steps/train_sat.sh
}

# train_next PREVIOUS NAME SCRIPT...: within `train`, aligns with one model and trains the next.
train_next() {
  local ali=$1_ali name=$2 total=$later_gaussians
  step "$name.align" "${align[@]}" "$lang" "$1" "$ali"
  if [ "$kind" = mixtures ]; then
    step "$name.size" "$(kaldi-mdl steps-dir)/choose_gaussians.sh" "$data" "$lang" "$ali" "$exp/${name}_size"
    total=$(<"$exp/${name}_size/num_gauss")
  fi
  step "$name.train" "${@:3}" "${options[@]}" $((later_leaves < total ? later_leaves : total)) "$total" \
    "$data" "$lang" "$ali" "$exp/$name"
}

# decode GRAPH DIR: decodes data/test with the model in the folder above DIR.
decode() {
  local script=(steps/decode.sh) jobs
  jobs=$(jobs_for data/test "$nj")
  [ "$last_model" != tri3 ] || script=(steps/decode_fmllr.sh)
  if [ "$schedule" = quick ]; then
    script+=(--acwt 0.0714 --beam 12 --max-active 1000 --lattice-beam 4)
    [ "$last_model" != tri3 ] || script+=(--first-max-active 500)
  fi
  # The decoder has been seen to stall on one utterance. No job can wait longer than all in turn.
  timeout --foreground --verbose $((decode_timeout * jobs)) \
    "${script[@]}" --cmd "$decode_cmd" --nj "$jobs" --skip-scoring true "$1" data/test "$2"
  write_best_paths "$2" 7:20
  gmm-info "$2/../final.mdl" >"$2/model_info"
}

[ "$stage" -gt 1 ] || step data prepare_data data
[ -f done/data ] || die "$work has no data yet; give --stage 0"

for name in "${!system_files[@]}"; do
  cmp -s "${system_files[$name]}" "systems/$name.sh" && continue
  [[ ! -e done/$name.train && ! -e done/${name}_mono.train ]] ||
    die "$work has a system $name that was trained with other lines; give ${system_files[$name]} a new name"
  install -D -m 644 "${system_files[$name]}" "systems/$name.sh"
done

if [ "$stage" -le 2 ]; then
  for system in $systems; do
    train "$system" "$leaves" "$gaussians" "$later_leaves" "$later_gaussians"
    cd "$work" || exit 1
  done
fi

if [ "$stage" -le 3 ]; then
  for system in $systems; do
    name=${system}_$last_model && name=${name%_tri1}
    [ -f "done/$name.train" ] || die "$system is not trained up to $last_model; give --stage 2"
    step "$name.graph" utils/mkgraph.sh "$(test_lang)" "exp/$name" "exp/$name/graph"
    step "$name.decode" decode "exp/$name/graph" "exp/$name/decode"
  done
fi

"$python" "$common/results.py" "$work"
