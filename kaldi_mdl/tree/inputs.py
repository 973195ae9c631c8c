"""The four inputs of tree building, checked against each other."""

from __future__ import annotations

import itertools
import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.criteria import Corpus
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import SAME_LANG, KaldiMdlError, some
from kaldi_mdl.model.lang_checks import warn_of_foreign_states, warn_of_mismatches
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import NEARLY_ALL, Root, Roots
from kaldi_mdl.model.stats import ABSENT, TreeStats, describe_event, widened
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, group_totals
from kaldi_mdl.tree.outliers import robustly_weighted

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BuildInputs:
    stats: TreeStats
    roots: Roots
    questions: Questions  # compiled
    topology: Topology
    central_position: int
    names: PhoneNames

    @classmethod
    def checked(
        cls,
        stats: TreeStats,
        roots: Roots,
        questions: Questions,
        topology: Topology,
        context_width: int | None = None,
        central_position: int | None = None,
        names: PhoneNames | None = None,
    ) -> BuildInputs:
        """Check the inputs. A context width or centre of None is taken from the statistics."""
        if not stats.counts.sum() > 0:
            raise KaldiMdlError(
                f"{stats.source}: holds no frames; look for failed alignments in the logs of "
                "the alignment step and of acc-tree-stats"
            )
        width, centre = _context(stats, context_width, central_position)
        if width > stats.context_width:
            stats = replace(stats, events=widened(stats.events, width))
        most_classes = max(topology.pdf_classes_by_phone().values())
        questions = questions.compiled(width, most_classes)
        inputs = cls(stats, roots, questions, topology, centre, names or PhoneNames({}))
        inputs._check_phones()
        inputs._check_size()
        inputs._warn()
        return inputs

    @property
    def phones(self) -> Ints:
        """Each event's central phone."""
        return self.stats.events[:, 1 + self.central_position]

    @property
    def splittable(self) -> Bools:
        """Which events belong to a root that may grow."""
        return np.isin(self.phones, [p for root in self.roots if root.split for p in root.phones])

    @cached_property
    def root_frames(self) -> Floats:
        """The frames of each roots line."""
        frames = group_totals(self.stats.counts, self.phones, max(self.roots.phones) + 1)
        return np.array([frames[list(root.phones)].sum() for root in self.roots])

    @property
    def typical_root_frames(self) -> float:
        """The median frames of the roots that have any: of those that may grow, if some may."""
        frames = self.root_frames
        growing = frames[(frames > 0) & [root.split for root in self.roots]]
        return float(np.median(growing if len(growing) else frames[frames > 0]))

    @property
    def empty_roots(self) -> list[Root]:
        return list(itertools.compress(self.roots, self.root_frames == 0))

    @property
    def corpus(self) -> Corpus:
        return Corpus(self.stats, self.typical_root_frames)

    def stats_for(self, criterion: Criterion) -> TreeStats:
        """Give the statistics with outliers weighted down, unless the criterion is Kaldi's own."""
        return self._robust_stats if criterion.chooses_size else self.stats

    @cached_property
    def _robust_stats(self) -> TreeStats:
        return robustly_weighted(self.stats, self.roots.line_of(self.phones))

    def _check_phones(self) -> None:
        stats, roots, topology = self.stats, self.roots, self.topology
        seen = set(np.flatnonzero(np.bincount(self.phones)).tolist())
        if missing := sorted(seen - set(roots.phones)):
            raise KaldiMdlError(
                f"{roots.source}: has no line for phone {some(missing)}, which {stats.source} "
                f"has statistics for; add it to a line, or {SAME_LANG}"
            )
        not_shared = (phone for root in roots if not root.shared for phone in root.phones)
        topology.require_phones(not_shared, roots.source)
        classes = topology.pdf_classes_by_phone()
        allowed = np.full(limits.MAX_PHONE + 1, limits.MAX_PDF_CLASS + 1)
        for root in roots:
            if not root.shared:
                allowed[list(root.phones)] = max(classes[phone] for phone in root.phones)
        pdf_classes = stats.events[:, 0]
        wrong = (pdf_classes == ABSENT) | (pdf_classes >= allowed[self.phones])
        if wrong.any():
            raise KaldiMdlError(
                f"{stats.source}: the event with {describe_event(stats.events[wrong.argmax()])} "
                f"has a pdf-class that {topology.source} does not; {SAME_LANG}"
            )

    def _check_size(self) -> None:
        """Refuse inputs whose table of every question's answers would be too large."""
        answers = 0
        for key, asked in self.questions.by_key.items():
            if key < self.stats.context_width:
                seen = np.bincount(self.stats.events[:, key + 1].clip(0))
                what = f"{self.stats.source}: the number of distinct phones"
                limits.check_range(what, int((seen[1:] > 0).sum()), 0, limits.MAX_PHONES_SEEN)
                answers += len(asked.sets) * (len(seen) if asked.refine_iters else (seen > 0).sum())
        if answers > limits.MAX_ANSWERS:
            raise KaldiMdlError(
                f"{self.questions.source}: its questions times the phones of {self.stats.source} "
                f"come to {answers:,}, above the limit of {limits.MAX_ANSWERS:,}; use fewer"
            )

    def _warn(self) -> None:
        stats, roots = self.stats, self.roots
        warn_of_mismatches(roots, self.topology, self.names, self.questions, stats)
        warn_of_foreign_states(stats, self.central_position, self.topology)
        _, variances = gaussian.fit(stats.sums.sum(axis=0), 0.0)
        if 2 * (floored := int((variances < stats.var_floor).sum())) > stats.dim:
            log.warning(
                "In %d of the %d dimensions of %s, the variance of all frames is below the floor "
                "of %g, so splits gain next to nothing. Scale the features up, or lower the floor",
                floored, stats.dim, stats.source, stats.var_floor,
            )  # fmt: skip
        keys = set(range(stats.context_width))
        if keys != {key for key in self.questions.by_key if key >= 0}:
            log.warning(
                "%s was not compiled for --context-width=%d; give compile-questions that option",
                self.questions.source, stats.context_width,
            )  # fmt: skip
        empty = self.empty_roots
        if len(empty) >= NEARLY_ALL * len(roots):
            log.warning(
                "Nearly every root is empty: %d of %d have no frames in %s. A failed monophone "
                "stage leaves such statistics; check its alignments, transcripts and lexicon",
                len(empty), len(roots), stats.source,
            )  # fmt: skip


def _context(stats: TreeStats, width: int | None, centre: int | None) -> tuple[int, int]:
    windows = stats.events[:, 1:]
    # The central phone is in every event, and is never 0, the edge of an utterance.
    centres = np.flatnonzero((windows > 0).all(axis=0)).tolist()
    if not centres:
        raise KaldiMdlError(
            f"{stats.source}: no position holds a phone in every event, so none is the centre; "
            "run acc-tree-stats with the same context options in every job"
        )
    own_width = stats.context_width
    own_centre = min(centres, key=lambda position: abs(position - own_width // 2))
    width = own_width if width is None else width
    centre = own_centre if centre is None else centre
    limits.check_range("--context-width", width, 1, limits.MAX_CONTEXT_WIDTH)
    # Context-independent phones alone do not show how far the window reaches to the right.
    only_centres = own_centre > 0 and bool((windows[:, :-1] == ABSENT).all())
    if centre not in centres or not (width == own_width or (width > own_width and only_centres)):
        raise KaldiMdlError(
            f"{stats.source}: does not match --context-width={width} --central-position={centre}; "
            f"it fits --context-width={own_width} "
            f"--central-position={centre if centre in centres else own_centre}"
        )
    return width, centre
