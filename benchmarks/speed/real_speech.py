"""The benchmark's work on real speech, from the work folder of a recipe in egs/."""

import subprocess
from pathlib import Path

import kaldi_mdl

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


def job_inputs(recipe: Path, trained: Path, job: int) -> list[str]:
    """Its features and alignments, as steps/train_deltas.sh names them."""
    part = recipe / f"data/train/split{len(jobs_of(recipe))}/{job}"
    return [
        f"ark,s,cs:apply-cmvn --utt2spk=ark:{part}/utt2spk scp:{part}/cmvn.scp "
        f"scp:{part}/feats.scp ark:- | add-deltas ark:- ark:- |",
        f"ark,s,cs:gunzip -c {trained}/ali.{job}.gz|",
    ]


def accumulate(recipe: Path, trained: Path, folder: Path) -> None:
    """Each job's accumulators, for `update`."""
    folder.mkdir(parents=True, exist_ok=True)
    for job in jobs_of(recipe):
        files = f"{trained}/final.mdl", *job_inputs(recipe, trained, job), f"{folder}/{job}.acc"
        subprocess.run(["gmm-acc-stats-ali", *files], check=True, stderr=subprocess.DEVNULL)


def update(trained: Path, folder: Path) -> list[str]:
    """The arguments that steps/train_deltas.sh gives gmm-est, but for the new model."""
    gaussians = kaldi_mdl.read_model(trained / "final.mdl").num_gaussians
    return [
        f"--mix-up={gaussians}", "--power=0.25", f"--write-occs={folder}/occs",
        f"{trained}/final.mdl", f"gmm-sum-accs - {folder}/*.acc |",
    ]  # fmt: skip
