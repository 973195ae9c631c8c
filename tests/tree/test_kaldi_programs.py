"""Against Kaldi's own programs, on generated input."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import run
from synthetic import System, mixtures_of

import kaldi_mdl as km
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.tree.summing import select_folds


def varied_system(seed):
    """Writes a system with shuffled roots, so that empty ones fall anywhere, and blank records."""
    random = np.random.default_rng(seed)
    width, centre = [(3, 1), (2, 1), (4, 1), (2, 0), (1, 0)][seed % 5]
    system = System.generate(
        seed, [600, 9000][seed % 2], 1 + seed % 7, width, centre, refine=seed % 3
    )
    stats = system.stats
    kept = stats.events[:, 1 + centre] != (8 if seed % 4 else 0)
    blank = random.random(kept.sum()) < 0.02 * (seed % 3 == 0)
    stats = km.TreeStats(stats.events[kept], stats.sums[kept] * ~blank[:, None], 0.01, (), blank)
    roots = km.Roots([system.roots.lines[n] for n in random.permutation(8)])
    files = replace(system, stats=stats, roots=roots).write(Path())
    return [f"--context-width={width}", f"--central-position={centre}", *files], random


@pytest.mark.parametrize("seed", range(40))
def test_same_tree(kaldi, cli, files, seed):
    arguments, random = varied_system(seed)
    options = [
        f"--thresh={random.choice([2, 10, 60])}",
        f"--max-leaves={random.choice([0, 30, 100])}",
        f"--cluster-thresh={random.choice([-1, -1, 25])}",
        f"--round-num-leaves={random.choice(['true', 'false'])}",
    ]
    run([kaldi("build-tree"), *options, *arguments, "theirs"])
    cli("build-tree", "--criterion=ml", *options, *arguments, "ours")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_same_two_level_tree_and_mapping(kaldi, cli, files, seed):
    arguments, random = varied_system(seed)
    options = [f"--max-leaves-first={random.choice([16, 24, 32])}", "--max-leaves-second=70"]
    options += [f"--cluster-leaves={seed % 4 == 1}", f"--binary={seed % 3 == 1}"]
    run([kaldi("build-tree-two-level"), *options, *arguments, "theirs", "their.map"])
    cli("build-tree-two-level", "--criterion=ml", *options, *arguments, "ours", "our.map")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()
    assert Path("our.map").read_bytes() == Path("their.map").read_bytes()


@pytest.mark.parametrize("binary", ["--binary=true", "--binary=false"])
def test_kaldi_reads_past_none_of_the_folds(kaldi, cli, files, system, binary):
    jobs = [f"{job}.acc" for job in range(4)]
    for job, name in enumerate(jobs):
        km.write_tree_stats(select_folds(system.stats, [job]), name)
    run([kaldi("sum-tree-stats"), binary, "theirs", *jobs])
    cli("sum-tree-stats", binary, "ours", *jobs)
    assert Path("ours").read_bytes().startswith(Path("theirs").read_bytes())
    for name in ("ours", "theirs"):
        run([kaldi("build-tree"), name, *files[1:], f"{name}.tree"])
    assert Path("ours.tree").read_bytes() == Path("theirs.tree").read_bytes()


def test_models_and_map_statistics(kaldi, cli, files, system):
    cli("build-tree", "--criterion=pic", "--map-stats=map.acc", *files, "tree")
    run([kaldi("gmm-init-model"), "tree", "map.acc", "topo", "mdl"])
    run([kaldi("gmm-copy"), "--binary=false", "mdl", "mdl.txt"])
    model, tree, stats = km.read_model("mdl"), km.read_tree("tree"), km.read_tree_stats("map.acc")
    ours = TransitionModel.for_tree(tree, system.topology)
    assert ours.states.tolist() == model.transitions.states.tolist()
    assert ours.log_probs == pytest.approx(model.transitions.log_probs)
    mixture = mixtures_of(model)[tree.map_events(stats.events)[100]]
    mean = (mixture.means_invvars / mixture.inv_vars)[0]
    assert mean == pytest.approx(stats.sums[100, 1:5] / stats.counts[100], rel=1e-4)
    km.write_model(km.read_model("mdl.txt"), "copy.txt", binary=False)
    assert Path("copy.txt").read_bytes() == Path("mdl.txt").read_bytes()
