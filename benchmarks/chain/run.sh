#!/usr/bin/env bash
# Takes systems of a recipe's work folder on from tri3 to chain models, and scores them.
checkout=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=egs/common/functions.sh
. "$checkout/egs/common/functions.sh"
# shellcheck source=egs/common/work_folder.sh
. "$checkout/egs/common/work_folder.sh"

leaves=3500 epochs=8 seeds=1 use_gpu=false nj=4 decode_timeout=7200
help_message="Usage: $0 [options] <work-dir> <system>...
 e.g.: $0 --seeds 3 work/an4 stock smooth
  --leaves N           of the biphone tree, as in Kaldi's egs/mini_librispeech [$leaves]
  --epochs N           [$epochs]
  --seeds N            networks to train for each system [$seeds]
  --use-gpu true       train them on a GPU
  --nj N               parallel decoding jobs [$nj]
  --decode-timeout S   limit on one decoding job [$decode_timeout]"
read_options "$@"
[ ${#words[@]} -ge 2 ] || die "name a work folder and its systems; see --help"
check_options '[1-9][0-9]{0,8}' "a positive number" leaves epochs seeds nj decode_timeout
check_options 'true|false' "true or false" use_gpu
find_python "$checkout"
command -v python >/dev/null ||
  die "Kaldi's chain scripts run 'python', which is not on PATH; activate a virtual environment"
work=$(plain_path "${words[0]}")
for system in "${words[@]:1}"; do
  [ -f "$work/done/${system}_tri3.train" ] ||
    die "$work has no tri3 of the system $system; run its recipe with --last-model tri3"
done

lock_work
check_fingerprint
cd "$work"
settings="chain-leaves=$leaves epochs=$epochs averaged"
! compgen -G "done/*_chain.train" >/dev/null || [ "$(<chain_settings)" = "$settings" ] ||
  die "$work was made with $(<chain_settings); give the same options or another folder"
echo "$settings" >chain_settings
unset KALDI_MDL_OPTS
set +eu
# shellcheck source=/dev/null
. ./path.sh
set -eu
train_cmd=${train_cmd:-run.pl} decode_cmd=${decode_cmd:-run.pl} data=$work/data/train
# Small minibatches give many updates. Kaldi drops the chunks that fill none, so the last is a range.
minibatch=32,16,1:8

# align_lattices DIR
align_lattices() {
  steps/align_fmllr_lats.sh --cmd "${train_cmd:?}" --nj "$(cat "$gmm/num_jobs")" \
    --generate-ali-from-lats true "$data" "$lang" "$gmm" "$1"
  rm "$1"/fsts.*.gz
}

# build_chain_tree DIR
build_chain_tree() {
  local tree=$1
  mkdir -p "$tree"
  cp -r "$lang" "$tree/lang"
  "$python" steps/nnet3/chain/gen_topo.py \
    "$(<"$lang/phones/nonsilence.csl")" "$(<"$lang/phones/silence.csl")" >"$tree/lang/topo"
  cd "systems/$system" # whose path.sh has the system's lines
  steps/nnet3/chain/build_tree.sh --cmd "$train_cmd" --frame-subsampling-factor 3 \
    --context-opts "--context-width=2 --central-position=1" \
    "$leaves" "$data" "$tree/lang" "${gmm}_lats" "$tree"
  # The table shows this tree's leaves beside the Gaussians that aligned for it.
  { gmm-info "$tree/final.mdl" | grep pdfs && gmm-info "$gmm/final.mdl" | grep gaussians; } >"$tree/model_info"
}

# On the GMMs' own features and without i-vectors, since prepared corpora have no audio.
network() {
  local pdfs stride layer=1 decay=l2-regularize=0.03 wide=256 narrow=64
  pdfs=$(tree-info --print-args=false "$tree/tree" | awk '$1 == "num-pdfs" { print $2 }')
  echo "input name=input dim=$(feat-to-dim --print-args=false "scp:$data/feats.scp" -)"
  echo "batchnorm-component name=normal"
  echo "delta-layer name=deltas"
  echo "relu-batchnorm-layer name=tdnn$layer dim=$wide $decay"
  for stride in 1 0 3 3 3 3; do
    echo "tdnnf-layer name=tdnnf$((++layer)) dim=$wide bottleneck-dim=$narrow time-stride=$stride $decay"
  done
  echo "linear-component name=shared dim=$((2 * narrow)) orthonormal-constraint=-1.0 $decay"
  echo "prefinal-layer name=for-chain input=shared big-dim=$wide small-dim=$((2 * narrow)) $decay"
  echo "output-layer name=output dim=$pdfs include-log-softmax=false l2-regularize=0.015"
  echo "prefinal-layer name=for-xent input=shared big-dim=$wide small-dim=$((2 * narrow)) $decay"
  # The factor offsets the small weight of this output, --chain.xent-regularize.
  echo "output-layer name=output-xent dim=$pdfs learning-rate-factor=5 l2-regularize=0.015"
}

# average_last_models DIR: final.mdl becomes the mean of the last sixth of the iterations.
# Kaldi's own combination picks that number on a few utterances, and where it picks one or two, the
# word errors rise by more than any tree changes them.
average_last_models() {
  local last models
  last=$(basename "$(readlink "$1/final.mdl")" .mdl) # train.py links it to the last model
  mapfile -t models < <(seq -f "$1/%g.mdl" $((last - (last - 1) / 6)) "$last")
  rm "$1/final.mdl"
  # Given one model, this program only measures batchnorm's statistics anew.
  nnet3-average "${models[@]}" - |
    nnet3-chain-combine --use-gpu=no "$1/den.fst" - \
      "ark:nnet3-chain-merge-egs --minibatch-size=$minibatch ark:$1/egs/combine.cegs ark:- |" - |
    nnet3-am-copy --set-raw-nnet=- "$1/$last.mdl" "$1/final.mdl"
  rm -r "$1"/[0-9]*.mdl "$1/egs"
}

# train_network SEED DIR
train_network() {
  local dir=$2 held_out
  # Kaldi's 300 would leave one hour of long utterances nothing to train on.
  held_out=$(awk 'END { print (NR > 15000 ? 300 : int(NR / 50) + 1) }' "$data/feats.scp")
  mkdir -p "$dir/configs"
  # Without audio, Kaldi cannot measure it.
  [ -f "$data/wav.scp" ] || [ -f "$data/frame_shift" ] || echo 0.01 >"$data/frame_shift"
  network >"$dir/configs/network.xconfig"
  "$python" steps/nnet3/xconfig_to_configs.py \
    --xconfig-file "$dir/configs/network.xconfig" --config-dir "$dir/configs"
  # train.py would start every seed from the same weights.
  nnet3-init --srand="$1" "$dir/configs/final.config" "$dir/configs/start.raw"
  "$python" steps/nnet3/chain/train.py --stage=-10 --cmd="$train_cmd" --use-gpu="$use_gpu" \
    --feat-dir="$data" --tree-dir="$tree" --lat-dir="${gmm}_lats" --dir="$dir" \
    --trainer.input-model="$dir/configs/start.raw" --feat.cmvn-opts=--norm-vars=false \
    --egs.chunk-width=150,110,80,50 \
    --egs.opts="--frames-overlap-per-eg 0 --num-utts-subset $held_out --num-train-egs-combine 100" \
    --chain.lm-opts=--num-extra-lm-states=200 --chain.xent-regularize=0.1 \
    --chain.leaky-hmm-coefficient=0.1 --chain.l2-regularize=0 --chain.apply-deriv-weights=false \
    --trainer.srand=$((1000 * $1)) --trainer.num-epochs="$epochs" \
    --trainer.frames-per-iter=400000 --trainer.num-chunk-per-minibatch=$minibatch \
    --trainer.max-param-change=2.0 \
    --trainer.optimization.num-jobs-initial=1 --trainer.optimization.num-jobs-final=1 \
    --trainer.optimization.initial-effective-lrate=0.002 \
    --trainer.optimization.final-effective-lrate=0.0002 \
    --trainer.optimization.do-final-combination=false --cleanup=false
  average_last_models "$dir"
}

# decode GRAPH DIR. A chain model's scores need no scale, and its beams are wider by 2.
decode() {
  local jobs beams=(--beam 15 --max-active 7000 --lattice-beam 8)
  ! grep -q schedule=quick settings || beams=(--beam 14 --max-active 1000 --lattice-beam 6)
  jobs=$(jobs_for data/test "$nj")
  timeout --foreground --verbose $((decode_timeout * jobs)) \
    steps/nnet3/decode.sh --cmd "$decode_cmd" --nj "$jobs" --skip-scoring true \
    --acwt 1.0 --post-decode-acwt 10 --frames-per-chunk 150 "${beams[@]}" "$1" data/test "$2"
  write_best_paths "$2" 5:17
  cp "$tree/model_info" "$2"
}

for system in "${words[@]:1}"; do
  gmm=$work/exp/${system}_tri3 tree=$work/exp/${system}_chain lang=$work/exp/$system/lang
  [ -d "$lang" ] || lang=$work/data/lang
  step "${system}_lats.train" align_lattices "${gmm}_lats"
  step "${system}_chain.train" build_chain_tree "$tree"
  for seed in $(seq "$seeds"); do
    name=${system}_chain$seed dir=$tree$seed
    step "$name.train" train_network "$seed" "$dir"
    step "$name.graph" utils/mkgraph.sh --self-loop-scale 1.0 "$(test_lang)" "$tree" "$dir/graph"
    step "$name.decode" decode "$dir/graph" "$dir/decode"
  done
done
"$python" "$checkout/egs/common/results.py" "$work"
