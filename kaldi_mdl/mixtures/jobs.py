"""The three stages of choosing mixtures: sort frames by leaf, fit each root, join the results.

The first jobs stream their features into scratch files. The next each take whole roots, and hold
one or two leaves' frames at a time, so jobs beyond the number of roots idle.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.mixtures.mixing_up import MixingUpRule, grow_mixture
from kaldi_mdl.mixtures.pruning import TiedLeaves, prune
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import NO_ANSWER, Tree
from kaldi_mdl.model.utterance import SAMPLING_KEYS, Utterance, batches, sampling_limits
from kaldi_mdl.numerics.arrays import Floats, Ints, group_totals, members_by_group
from kaldi_mdl.steps.arguments import OneJob
from kaldi_mdl.steps.shards import Shards, ShardWriter

FRAMES, MIXTURES = "frames", "mixtures"
LEAF_SAMPLE_FRAMES = 20_000  # it bounds memory and disk; see docs/other-methods.md


def _owner_group(pdf: int) -> int:
    """Number the group of the row (whose mixture the pdf uses, its size before pruning)."""
    return 2 * pdf


def _mixture_group(pdf: int) -> int:
    """Number the group of the pdf's own mixture, if any: rows of (weight, mean, variance)."""
    return 2 * pdf + 1


def collect_frames(
    utterances: Iterable[Utterance],
    tree: Tree,
    occupancies: Floats,
    max_frames: int,
    out: ShardWriter,
) -> None:
    """Write rows of a sampling key and a frame. A leaf with too many is sampled."""
    key_limits = sampling_limits(occupancies, max_frames)
    for batch in batches(utterances):
        events, rows = [], []
        for one in batch:
            windows = one.windows(tree.context_width, tree.central_position)
            events.append(np.column_stack((one.pdf_classes, windows.repeat(one.lengths, axis=0))))
            keys = one.sampling_keys(len(one.frames)).astype(np.float32)
            rows.append(np.column_stack((keys, one.frames)))
        pdfs, table = tree.map_events(np.concatenate(events)), np.concatenate(rows)
        if (pdfs == NO_ANSWER).any():
            raise KaldiMdlError(
                f"{tree.source}: has no leaf for some aligned phones; use one lang folder"
            )
        kept = table[:, 0] < key_limits[pdfs]
        out.scatter(pdfs[kept], table[kept])


def fit_stubs(
    tree: Tree, stub_of_pdf: Ints, frames: Shards, rule: MixingUpRule, pruning: bool,
    job: OneJob, out: ShardWriter,
) -> None:  # fmt: skip
    """Fit the leaves of the stubs that fall to `job`."""

    def frames_of(pdfs: Iterable[int]) -> Floats:
        rows = np.concatenate([frames.read(pdf) for pdf in pdfs])
        # An order that does not depend on how the corpus was cut into jobs.
        return rows[np.lexsort((rows[:, -1], rows[:, 1], rows[:, 0])), 1:]

    sizes = np.array([frames.size(pdf) for pdf in range(tree.num_leaves)])
    loads = group_totals(sizes, stub_of_pdf)
    members = members_by_group(stub_of_pdf, len(loads))
    mine = [members[stub] for stub in job.share(loads)]
    done, total = 0, sum(map(len, mine))
    for pdfs in mine:
        grown = {pdf: grow_mixture(frames_of([pdf]), rule) for pdf in pdfs.tolist() if sizes[pdf]}
        # A sample misstates a leaf's weight against its sibling, so such leaves are never pruned.
        whole = {pdf: grown[pdf] for pdf in grown if pruning and not _is_sample(frames.read(pdf))}
        unpruned = [TiedLeaves([pdf], grown[pdf]) for pdf in grown if pdf not in whole]
        for tied in unpruned + (prune(tree, whole, frames_of, rule) if whole else []):
            weights, means, variances, _, _ = tied.mixture
            out.write(_mixture_group(tied.pdfs[0]), np.column_stack((weights, means, variances)))
            for pdf in tied.pdfs:
                out.write(
                    _owner_group(pdf), np.array([[tied.pdfs[0], len(grown[pdf].weights)]], float)
                )
        for pdf in pdfs[sizes[pdfs] == 0].tolist():
            out.write(_owner_group(pdf), np.array([[pdf, 1]], float))
        done += len(pdfs)
        job.report(done, total)


def _is_sample(rows: Floats) -> bool:
    """Tell a sampled leaf by its low keys. A whole leaf's stop so short once in e^10 times."""
    return bool(rows[:, 0].max() < SAMPLING_KEYS * (1 - 10 / len(rows)))


class JoinedSystem(NamedTuple):
    tree: Tree
    model: AcousticModel
    occupancies: Floats
    summary: str


def join(tree: Tree, initial: AcousticModel, occupancies: Floats, fitted: Shards) -> JoinedSystem:
    """Join the jobs' mixtures. Leaves without frames keep their Gaussian of `initial`."""
    if any(fitted.size(_owner_group(pdf)) != 1 for pdf in range(tree.num_leaves)):
        raise KaldiMdlError(
            f"{fitted.source}: the mixtures do not cover each leaf of {tree.source} once; "
            "give the output of every fit-mixtures job"
        )
    owners, before = np.concatenate(
        [fitted.read(_owner_group(pdf)) for pdf in range(tree.num_leaves)]
    ).T
    survivors, new_pdfs = np.unique(owners.astype(int), return_inverse=True)
    rows = np.column_stack(
        (initial.weights, initial.means_invvars / initial.inv_vars, 1 / initial.inv_vars)
    )
    own_rows = initial.rows_by_pdf
    mixtures = [
        fitted.read(_mixture_group(pdf))
        if fitted.size(_mixture_group(pdf))
        else rows[own_rows[pdf]]
        for pdf in survivors.tolist()
    ]
    rows, sizes = np.concatenate(mixtures), np.array(list(map(len, mixtures)))
    means, variances = np.hsplit(rows[:, 1:], 2)
    pruned = tree.relabelled(new_pdfs).simplified()
    transitions = TransitionModel.for_tree(pruned, initial.transitions.topology)
    model = AcousticModel.from_moments(transitions, means, variances, rows[:, 0], sizes)
    summary = (
        f"Grew {before.sum():.0f} Gaussians in {tree.num_leaves} leaves; pruning left "
        f"{model.num_gaussians} in {pruned.num_leaves}, saving "
        f"{100 * (1 - model.num_gaussians / before.sum()):.1f}%"
    )
    return JoinedSystem(pruned, model, group_totals(occupancies, new_pdfs), summary)
