"""Generated inputs for the benchmark."""

from pathlib import Path

import numpy as np

import kaldi_mdl
from kaldi_mdl.formats.gmm_accs import put_gmm_accs
from kaldi_mdl.model.gmm_accs import ALL_FLAGS, GmmAccs
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import Leaf, Table
from kaldi_mdl.tree.summing import select_folds

DIM, STATES, POSITIONS = 39, 3, 4


def write_system(folder: Path, events: int, phones: int, single_root: bool = False) -> None:
    """Triphones of Zipf-distributed phones, four to a root, whose neighbours shift their means."""
    random = np.random.default_rng(0)
    bases = phones // POSITIONS
    popularity = random.permutation(1 / (np.arange(phones) + 10.0))
    drawn = random.choice(phones, (2 * events, 3), p=popularity / popularity.sum())
    windows = random.permutation(np.unique(drawn, axis=0))[: events // STATES].repeat(
        STATES, axis=0
    )
    states = np.tile(np.arange(STATES), len(windows) // STATES)
    left, centre, right = (windows // POSITIONS).T

    # A phone's traits add up along its path in a binary hierarchy; its nodes are the questions.
    traits, sets = (
        np.zeros((bases, DIM)),
        [list(range(p, phones, POSITIONS)) for p in range(POSITIONS)],
    )
    pending = [(0, bases)]
    while pending:
        low, high = pending.pop()
        traits[low:high] += random.normal(0, 0.4, DIM)
        sets.append(list(range(low * POSITIONS, high * POSITIONS)))
        if high - low > 1:
            pending += [(low, (low + high) // 2), ((low + high) // 2, high)]
    means = traits[centre] + random.normal(0, 0.5, (bases, STATES, DIM))[centre, states]
    means += traits[left] * np.array([0.5, 0.2, 0.1])[states, None]
    means += traits[right] * np.array([0.1, 0.2, 0.5])[states, None]
    counts = np.ceil(random.lognormal(2.3, 1.3, len(means)))[:, None]
    means += random.normal(size=means.shape) / np.sqrt(counts)
    scatter = random.gamma((counts - 1) / 2 + 1e-9, 2, means.shape)
    stats = kaldi_mdl.TreeStats.from_sums(
        windows + 1, states, counts[:, 0], counts * means, counts * means**2 + scatter
    )

    ids = np.arange(1, phones + 1).reshape(1 if single_root else bases, -1).tolist()
    questions = kaldi_mdl.Questions.from_phone_sets([p + 1 for p in members] for members in sets)
    topology = kaldi_mdl.Topology.left_to_right(dict.fromkeys(range(1, phones + 1), STATES))
    folder.mkdir(parents=True, exist_ok=True)
    kaldi_mdl.write_roots(
        kaldi_mdl.Roots([kaldi_mdl.Root(line) for line in ids]), folder / "roots.int"
    )
    kaldi_mdl.write_questions(questions.compiled(3, STATES), folder / "questions.qst")
    kaldi_mdl.write_topology(topology, folder / "topo")
    kaldi_mdl.write_tree_stats(stats, folder / "treeacc")


def deal_frames(stats: kaldi_mdl.TreeStats, parts: int) -> kaldi_mdl.TreeStats:
    """Share each event's frames among folds, in visits of about three frames as in speech.

    Each share's mean moves as a sample of that size would, so cross-validation has real work.
    """
    random = np.random.default_rng(0)
    visits = random.multinomial(np.ceil(stats.counts / 3).astype(int), np.full(parts, 1 / parts))
    rows, folds = np.nonzero(visits)
    sums, shares = stats.sums[rows], (visits[rows, folds] / visits.sum(axis=1)[rows])[:, None]
    first, second = np.hsplit(sums[:, 1:] / sums[:, :1], 2)
    counts, var = sums[:, :1] * shares, np.maximum(second - first**2, 0)
    looseness = np.minimum((1 - shares) / counts, 0.9)
    means = first + random.normal(size=first.shape) * np.sqrt(var * looseness)
    return kaldi_mdl.TreeStats.from_sums(
        stats.events[rows, 1:], stats.events[rows, 0], counts[:, 0], counts * means,
        counts * (means**2 + var * (1 - looseness)), folds=folds,
    )  # fmt: skip


def write_jobs(stats: kaldi_mdl.TreeStats, folder: Path, jobs: int) -> None:
    dealt = deal_frames(stats, jobs)
    folder.mkdir(parents=True, exist_ok=True)
    for job in range(jobs):
        kaldi_mdl.write_tree_stats(select_folds(dealt, [job]), folder / f"{job + 1}.treeacc")


def write_text_copy(source: Path, target: Path) -> None:
    kaldi_mdl.write_tree_stats(kaldi_mdl.read_tree_stats(source), target, False)


def write_iteration(folder: Path, gaussians: int) -> None:
    """1.mdl and 1.acc, with 20 Gaussians in each pdf."""
    random, size = np.random.default_rng(0), 20
    pdfs = gaussians // size
    tree = kaldi_mdl.Tree(3, 1, (Table(0, pdfs), *map(Leaf, range(pdfs))))
    transitions = TransitionModel.for_tree(tree, kaldi_mdl.Topology.left_to_right({1: 1}))
    means = random.normal(size=(gaussians, DIM)).astype(np.float32)
    counts = random.uniform(20, 300, (gaussians, 1)).astype(np.float32)
    weights, sizes = np.full(gaussians, 1 / size), np.full(pdfs, size)
    model = kaldi_mdl.AcousticModel.from_moments(transitions, means, means**0, weights, sizes)
    frames = float(counts.sum(dtype=np.float64))  # with another total, gmm-est would not smooth
    accs = GmmAccs(
        np.full(len(transitions.log_probs), 100.0), DIM, ALL_FLAGS, np.full(pdfs, size),
        counts[:, 0], counts * means, counts * (means**2 + 1),
        (-100 * frames, frames),
    )  # fmt: skip
    folder.mkdir(parents=True, exist_ok=True)
    kaldi_mdl.write_model(model, folder / "1.mdl")
    with (folder / "1.acc").open("wb") as stream:
        put_gmm_accs(stream, accs)
