"""The benchmark's work on real speech, from the work folder of a recipe in egs/."""

import subprocess
from pathlib import Path

_GATHER = r"""
. ./path.sh; set -e; out=$1 lang=data/lang nj=$(cat exp/mono_ali/num_jobs); mkdir -p "$out"
for job in $(seq $nj); do
  part=data/train/split$nj/$job
  apply-cmvn --utt2spk=ark:$part/utt2spk scp:$part/cmvn.scp scp:$part/feats.scp ark:- |
    add-deltas ark:- ark:- |
    acc-tree-stats --ci-phones=$(cat $lang/phones/context_indep.csl) exp/mono_ali/final.mdl ark:- \
      "ark:gunzip -c exp/mono_ali/ali.$job.gz |" "$out/$job.treeacc"
done
kaldi-mdl sum-tree-stats "$out/treeacc" "$out"/*.treeacc
cluster-phones "$out/treeacc" $lang/phones/sets.int - | cat - $lang/phones/extra_questions.int |
  compile-questions $lang/topo - "$out/questions.qst"
cp $lang/phones/roots.int $lang/topo "$out"
"""
_TRAIN = """
cd "$1"; rm -rf exp; steps/train_deltas.sh --num-iters 20 --max-iter-inc 15 --realign-iters 10 \
  2000 10000 "$2/data/train" "$2/data/lang" "$2/exp/mono_ali" exp
"""
_SMOOTH = 'export PATH="$(kaldi-mdl bin-dir --smooth):$PATH"\n'


def jobs_of(recipe: Path) -> range:
    return range(1, 1 + int((recipe / "exp/mono_ali/num_jobs").read_text()))


def gather_statistics(recipe: Path, folder: Path) -> None:
    """Each job's statistics, their sum with folds, and the other inputs of build-tree."""
    command = ["bash", "-c", _GATHER, "gather", str(folder.resolve())]
    subprocess.run(command, cwd=recipe, check=True, stderr=subprocess.DEVNULL)


def training(recipe: Path, work: Path, smooth: bool) -> list[str]:
    """The command for a whole steps/train_deltas.sh, with or without the line in its path.sh."""
    folder = work / ("smooth" if smooth else "stock")
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("steps", "utils"):
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to((recipe / name).resolve())
    (folder / "path.sh").write_text((recipe / "path.sh").read_text() + _SMOOTH * smooth)
    return ["bash", "-c", _TRAIN, "train", str(folder), str(recipe.resolve())]
