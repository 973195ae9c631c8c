"""The three stages of choosing mixtures: sort frames by leaf, fit each root, join the results."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.shards import Shards, ShardWriter
from kaldi_mdl.mixtures.growing import GrowthRule, grow_mixture
from kaldi_mdl.mixtures.pruning import Cluster, prune
from kaldi_mdl.model.arrays import Floats, Ints, deal, members_by_group, sum_by_group
from kaldi_mdl.model.gmm import AcousticModel, DiagGmm
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import NO_ANSWER, Tree
from kaldi_mdl.model.utterance import LOTTERY_SIZE, Utterance

log = logging.getLogger(__name__)

FRAMES, MIXTURES = "frames", "mixtures"
MAX_FRAMES = 20_000
_BATCH_FRAMES = 100_000


def collect_frames(
    utterances: Iterable[Utterance],
    tree: Tree,
    occupancies: Floats,
    max_frames: int,
    out: ShardWriter,
) -> None:
    """Write rows of a ticket and a frame. A leaf with too many is sampled."""
    winning = LOTTERY_SIZE * max_frames / np.maximum(occupancies, 1)
    events: list[Ints] = []
    rows: list[Floats] = []

    def flush() -> None:
        pdfs, table = tree.map_events(np.concatenate(events)), np.concatenate(rows)
        if (pdfs == NO_ANSWER).any():
            raise KaldiMdlError(
                f"{tree.source}: has no leaf for some aligned phones; use one lang folder"
            )
        kept = table[:, 0] < winning[pdfs]
        out.scatter(pdfs[kept], table[kept])
        events.clear()
        rows.clear()

    held = 0
    for utterance in utterances:
        windows = utterance.windows(tree.context_width, tree.central_position)
        events.append(
            np.column_stack((utterance.pdf_classes, windows.repeat(utterance.lengths, axis=0)))
        )
        tickets = utterance.tickets(len(utterance.frames)).astype(np.float32)
        rows.append(np.column_stack((tickets, utterance.frames)))
        held += len(tickets)
        if held >= _BATCH_FRAMES:
            flush()
            held = 0
    if rows:
        flush()


def fit_roots(
    tree: Tree, root_of_pdf: Ints, frames: Shards, rule: GrowthRule, pruning: bool,
    job: tuple[int, int], out: ShardWriter, progress: Callable[[int, int], None],
) -> None:  # fmt: skip
    """Fit the roots that fall to `job`, a (number from 0, number of jobs).

    Each pdf-id gets a row of (the pdf-id whose mixture it uses, its Gaussians before pruning)
    in group 2 pdf, and its own mixture, if it keeps one, in group 2 pdf + 1.
    """

    def frames_of(pdfs: Iterable[int]) -> Floats:
        rows = np.concatenate([frames.read(pdf) for pdf in pdfs])
        # An order that does not depend on how the corpus was cut into jobs.
        return rows[np.lexsort((rows[:, -1], rows[:, 1], rows[:, 0])), 1:]

    sizes = np.array([frames.size(pdf) for pdf in range(tree.num_leaves)])
    loads = sum_by_group(sizes, root_of_pdf)
    members = members_by_group(root_of_pdf, len(loads))
    mine = [members[root] for root in np.flatnonzero(deal(loads, job[1]) == job[0])]
    done, total = 0, sum(map(len, mine))
    for pdfs in mine:
        grown = {pdf: grow_mixture(frames_of([pdf]), rule) for pdf in pdfs.tolist() if sizes[pdf]}
        # A sample misstates a leaf's weight against its sibling, so such leaves are never pruned.
        whole = {pdf: grown[pdf] for pdf in grown if pruning and not _is_sample(frames.read(pdf))}
        clusters = [Cluster([pdf], grown[pdf]) for pdf in grown if pdf not in whole]
        for cluster in clusters + (prune(tree, whole, frames_of, rule) if whole else []):
            weights, means, variances, _, _ = cluster.mixture
            out.write(2 * cluster.pdfs[0] + 1, np.column_stack((weights, means, variances)))
            for pdf in cluster.pdfs:
                out.write(2 * pdf, np.array([[cluster.pdfs[0], len(grown[pdf].weights)]], float))
        for pdf in pdfs[sizes[pdfs] == 0].tolist():
            out.write(2 * pdf, np.array([[pdf, 1]], float))
        done += len(pdfs)
        progress(done, total)


def _is_sample(rows: Floats) -> bool:
    """Only low tickets survive sampling. Those of a whole leaf stop so short once in e^10 times."""
    return bool(rows[:, 0].max() < LOTTERY_SIZE * (1 - 10 / len(rows)))


class Joined(NamedTuple):
    tree: Tree
    model: AcousticModel
    occupancies: Floats


def join(tree: Tree, initial: AcousticModel, occupancies: Floats, fitted: Shards) -> Joined:
    """Leaves without frames keep the Gaussian that they have in `initial`."""
    if any(fitted.size(2 * pdf) != 1 for pdf in range(tree.num_leaves)):
        raise KaldiMdlError(
            f"{fitted.source}: the mixtures do not cover each leaf of {tree.source} once; "
            "give the output of every fit-mixtures job"
        )
    owners, before = np.concatenate([fitted.read(2 * pdf) for pdf in range(tree.num_leaves)]).T
    survivors, new_pdfs = np.unique(owners.astype(int), return_inverse=True)
    mixtures = []
    for pdf in survivors.tolist():
        if fitted.size(2 * pdf + 1):
            rows = fitted.read(2 * pdf + 1)
            mixtures.append(DiagGmm.from_moments(rows[:, 0], *np.hsplit(rows[:, 1:], 2)))
        else:
            mixtures.append(initial.mixtures[pdf])
    pruned = tree.relabelled(new_pdfs).simplified()
    transitions = TransitionModel.for_tree(pruned, initial.transitions.topology)
    model = AcousticModel(transitions, tuple(mixtures))
    log.info(
        "Grew %d Gaussians in %d leaves; pruning left %d in %d, saving %.1f%%",
        before.sum(), tree.num_leaves, model.num_gaussians, pruned.num_leaves,
        100 * (1 - model.num_gaussians / before.sum()),
    )  # fmt: skip
    return Joined(pruned, model, sum_by_group(occupancies, new_pdfs))
