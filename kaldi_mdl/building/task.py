"""The four inputs of tree building, checked against each other."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, some
from kaldi_mdl.model import limits
from kaldi_mdl.model.arrays import Bools, Ints
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import ABSENT, TreeStats, describe_event
from kaldi_mdl.model.topology import Topology

log = logging.getLogger(__name__)

_NEARLY_ALL = 0.75
_SAME_LANG = "use statistics, roots and topology from one lang folder"


@dataclass(frozen=True)
class Task:
    stats: TreeStats
    roots: Roots
    questions: Questions  # compiled
    topology: Topology
    central_position: int

    @classmethod
    def checked(
        cls,
        stats: TreeStats,
        roots: Roots,
        questions: Questions,
        topology: Topology,
        context_width: int | None = None,
        central_position: int | None = None,
    ) -> Task:
        """A context width or centre of None is taken from the statistics."""
        if not stats.counts.sum() > 0:
            raise KaldiMdlError(
                f"{stats.source}: holds no frames; look for failed alignments in the logs of "
                "the alignment step and of acc-tree-stats"
            )
        width, centre = _context(stats, context_width, central_position)
        if width > stats.context_width:
            padding = ((0, 0), (0, width - stats.context_width))
            stats = replace(stats, events=np.pad(stats.events, padding, constant_values=ABSENT))
        most_classes = max(topology.pdf_classes_by_phone().values())
        task = cls(stats, roots, questions.compiled(width, most_classes), topology, centre)
        task._check_phones()
        task._warn()
        return task

    @property
    def phones(self) -> Ints:
        """Each event's central phone."""
        return self.stats.events[:, 1 + self.central_position]

    @property
    def splittable(self) -> Bools:
        """Which events belong to a root that may grow."""
        return np.isin(self.phones, [p for root in self.roots if root.split for p in root.phones])

    @property
    def empty_roots(self) -> list[Root]:
        frames = np.bincount(self.phones, self.stats.counts, max(self.roots.phones) + 1)
        return [root for root in self.roots if not frames[list(root.phones)].any()]

    def _check_phones(self) -> None:
        stats, roots, topology = self.stats, self.roots, self.topology
        seen = set(np.flatnonzero(np.bincount(self.phones)).tolist())
        if missing := sorted(seen - set(roots.phones)):
            raise KaldiMdlError(
                f"{roots.source}: has no line for phone {some(missing)}, which {stats.source} "
                f"has statistics for; add it to a line, or {_SAME_LANG}"
            )
        classes = topology.pdf_classes_by_phone()
        needed = {phone for root in roots if not root.shared for phone in root.phones}
        if missing := sorted(needed - classes.keys()):
            raise KaldiMdlError(
                f"{topology.source}: has no entry for phone {some(missing)}, which {roots.source} "
                f"lists as not-shared; {_SAME_LANG}"
            )
        allowed = np.full(limits.MAX_PHONE + 1, limits.MAX_PDF_CLASS + 1)
        for root in roots:
            if not root.shared:
                allowed[list(root.phones)] = max(classes[phone] for phone in root.phones)
        pdf_classes = stats.events[:, 0]
        wrong = (pdf_classes == ABSENT) | (pdf_classes >= allowed[self.phones])
        if wrong.any():
            raise KaldiMdlError(
                f"{stats.source}: the event with {describe_event(stats.events[wrong.argmax()])} "
                f"has a pdf-class that {topology.source} does not; {_SAME_LANG}"
            )

    def _warn(self) -> None:
        stats, roots = self.stats, self.roots
        if differing := set(roots.phones) ^ self.topology.pdf_classes_by_phone().keys():
            log.warning(
                "Phones in only one of %s and %s: %s; %s",
                roots.source, self.topology.source, some(sorted(differing)), _SAME_LANG,
            )  # fmt: skip
        keys = set(range(stats.context_width))
        if keys != {key for key in self.questions.by_key if key >= 0}:
            log.warning(
                "%s was not compiled for --context-width=%d; give compile-questions that option",
                self.questions.source, stats.context_width,
            )  # fmt: skip
        empty = self.empty_roots
        if len(empty) >= _NEARLY_ALL * len(roots):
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
