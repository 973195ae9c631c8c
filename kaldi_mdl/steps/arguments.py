"""The arguments that the step scripts' commands share."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.dropin.corpus import read_utterances
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.gmm import read_model, read_occupancies
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.options import option, positional

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class FirstSystem:
    """A tree with what gmm-init-model made of it."""

    tree: str = positional("<tree>")
    model: str = positional("<model>")
    occs: str = positional("<occs>")

    def read(self) -> tuple[Tree, AcousticModel, Floats]:
        tree, model = read_tree(self.tree), read_model(self.model)
        if model.num_pdfs != tree.num_leaves:
            raise KaldiMdlError(
                f"{model.source}: has {model.num_pdfs} pdfs, but {tree.source} has "
                f"{tree.num_leaves}; give the model that gmm-init-model made for this tree"
            )
        warn_of_mismatches(model.transitions.topology, tree)
        return tree, model, read_occupancies(self.occs, tree.num_leaves)


@dataclass(kw_only=True)
class AlignedCorpus:
    alignment_model: str = positional("<alignment-model>")
    features: str = positional("<features-rspecifier>")
    alignments: str = positional("<alignments-rspecifier>")

    @cached_property
    def aligner(self) -> TransitionModel:
        return read_transitions(self.alignment_model)

    def utterances(self, dim: int | None = None) -> Iterator[Utterance]:
        return read_utterances(self.features, self.alignments, self.aligner, dim)


@dataclass(kw_only=True)
class OneJob:
    job: int = option(1, "Which job this is, from 1")
    num_jobs: int = option(1, "How many jobs share the roots")
    progress: str = option("", "A file in which to keep the percentage done")

    def __post_init__(self) -> None:
        limits.check_range("--num-jobs", self.num_jobs, 1, 100_000)
        limits.check_range("--job", self.job, 1, self.num_jobs)

    def share(self, loads: Floats) -> list[int]:
        """List this job's pieces, when the largest goes first, each to the least loaded job."""
        jobs, totals = np.empty(len(loads), np.int64), np.zeros(self.num_jobs)
        for piece in np.argsort(-loads, kind="stable"):
            jobs[piece] = totals.argmin()
            totals[jobs[piece]] += loads[piece]
        return [int(piece) for piece in np.flatnonzero(jobs == self.job - 1)]

    def report(self, done: int, total: int) -> None:
        log.info("Progress: %d of %d", done, total)
        if self.progress:
            write_files((self.progress, b"%d\n" % (100 * done // max(total, 1))))
