"""The benchmark's work on real speech, from the work folder of a recipe in egs/."""

import subprocess
from pathlib import Path

_GATHER = r"""
. ./path.sh; set -e; out=$1 lang=data/lang nj=$(cat exp/mono_ali/num_jobs); mkdir -p "$out"
for job in $(seq $nj); do
  part=data/train/split$nj/$job
  apply-cmvn --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- |
    add-deltas ark:- ark:- |
    kaldi-mdl acc-tree-stats --ci-phones=$(cat $lang/phones/context_indep.csl) \
      exp/mono_ali/final.mdl ark:- "ark:gunzip -c exp/mono_ali/ali.$job.gz |" "$out/$job.treeacc"
done
kaldi-mdl sum-tree-stats "$out/treeacc" "$out"/*.treeacc
cluster-phones "$out/treeacc" $lang/phones/sets.int - | cat - $lang/phones/extra_questions.int |
  compile-questions $lang/topo - "$out/questions.qst"
cp $lang/phones/roots.int $lang/topo "$out"
"""


def jobs_of(recipe: Path) -> range:
    return range(1, 1 + int((recipe / "exp/mono_ali/num_jobs").read_text()))


def gather_statistics(recipe: Path, folder: Path) -> None:
    """Each job's statistics, their sum with folds, and the other inputs of build-tree."""
    command = ["bash", "-c", _GATHER, "gather", str(folder.resolve())]
    subprocess.run(command, cwd=recipe, check=True, stderr=subprocess.DEVNULL)


def first_job(recipe: Path, trained: Path) -> list[str]:
    """Its features and alignments, as steps/train_deltas.sh names them."""
    part = recipe / f"data/train/split{len(jobs_of(recipe))}/1"
    return [
        f"ark,s,cs:apply-cmvn --utt2spk=ark:{part}/utt2spk scp:{part}/cmvn.scp "
        f"scp:{part}/feats.scp ark:- | add-deltas ark:- ark:- |",
        f"ark,s,cs:gunzip -c {trained}/ali.1.gz|",
    ]
