#!/usr/bin/env bash
# Usage: train_chain.sh <system> <leaves> <epochs> <seeds> <use-gpu>
# Takes a system on from its tri3: lattice alignments, a biphone tree at a third of the frame rate,
# and a small TDNN-F for each seed, in exp/NAME_chain1 and so on.
# shellcheck source=egs/common/functions.sh
. "$(dirname "$0")/functions.sh"
system=$1 epochs=$3 seeds=$4 use_gpu=$5
work=$PWD data=$PWD/data/train tree=$PWD/exp/${system}_chain

description=$("${python:-python3}" "$(dirname "$0")/system_names.py" chain "$system" "$2")
declare aligner leaves tree_lines
eval "$description"
lang=$work/exp/$aligner/lang
[ -d "$lang" ] || lang=$work/data/lang
gmm=$work/exp/${aligner}_tri3
# Small minibatches give many updates. Kaldi drops the chunks that fill none, so the last is a range.
minibatch=32,16,1:8

# Systems that differ only in this tree share these.
align_lattices() {
  steps/align_fmllr_lats.sh --cmd "${train_cmd:?}" --nj "$(cat "$gmm/num_jobs")" \
    --generate-ali-from-lats true "$data" "$lang" "$gmm" "${gmm}_lats"
  rm "${gmm}_lats"/fsts.*.gz
}

build_chain_tree() {
  mkdir -p "$tree"
  cp -r "$lang" "$tree/lang"
  "${python:-python3}" steps/nnet3/chain/gen_topo.py \
    "$(<"$lang/phones/nonsilence.csl")" "$(<"$lang/phones/silence.csl")" >"$tree/lang/topo"
  enter_system "${system}_chain" "$tree_lines"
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

# train_network SEED
train_network() {
  local dir=$tree$1 held_out
  # Kaldi's 300 would leave one hour of long utterances nothing to train on.
  held_out=$(awk 'END { print (NR > 15000 ? 300 : int(NR / 50) + 1) }' "$data/feats.scp")
  mkdir -p "$dir/configs"
  # Without audio, Kaldi cannot measure it.
  [ -f "$data/wav.scp" ] || [ -f "$data/frame_shift" ] || echo 0.01 >"$data/frame_shift"
  network >"$dir/configs/network.xconfig"
  "${python:-python3}" steps/nnet3/xconfig_to_configs.py \
    --xconfig-file "$dir/configs/network.xconfig" --config-dir "$dir/configs"
  # train.py would start every seed from the same weights.
  nnet3-init --srand="$1" "$dir/configs/final.config" "$dir/configs/start.raw"
  "${python:-python3}" steps/nnet3/chain/train.py --stage=-10 --cmd="$train_cmd" --use-gpu="$use_gpu" \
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

once "${aligner}_lats.train" align_lattices
once "${system}_chain.train" build_chain_tree
for seed in $(seq "$seeds"); do
  once "${system}_chain$seed.train" train_network "$seed"
done
