"""Keeping the aligner's later stages from giving back the boundaries that the first ones found.

LDA and fMLLR are fitted to the alignment that they are given. They serve to tell states apart,
and each realignment under them moves the boundaries further from where people put them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Stages = list[tuple[str, dict[str, Any]]]


def without_lda(own_defaults: Callable[[], Stages]) -> Stages:
    """Only the default stages: those of a user's configuration all run."""
    return [(kind, settings) for kind, settings in own_defaults() if kind != "lda"]


def without_realigning(trainer: Any, own_schedule: Callable[[Any], None]) -> None:
    """The stage learns the boundaries of the one before. It still aligns once when it is done."""
    own_schedule(trainer)
    trainer.realignment_iterations = []
