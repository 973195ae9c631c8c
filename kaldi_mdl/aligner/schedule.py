"""Which stages the aligner runs, and what each aligns.

LDA and fMLLR are fitted to the alignment that they are given. They serve to tell states apart,
and each realignment under them moves the boundaries further from where people put them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Stages = list[tuple[str, dict[str, Any]]]


def without_lda(own_defaults: Callable[[], Stages]) -> Stages:
    """Drops LDA from the default stages. Those of a user's configuration all run."""
    return [(kind, settings) for kind, settings in own_defaults() if kind != "lda"]


def without_realigning(trainer: Any, own_schedule: Callable[[Any], None]) -> None:
    """Trains a stage on the alignment of the one before. It still aligns once at its end."""
    own_schedule(trainer)
    trainer.realignment_iterations = []


def align_whole_corpus(worker: Any, own_align: Callable[[Any], None]) -> None:
    """Leaves the last stage's subset for the final alignment, so every recording is exported."""
    if worker.current_subset is None and worker.jobs[0].corpus.current_subset:
        worker.subset_directory(None)
    own_align(worker)
