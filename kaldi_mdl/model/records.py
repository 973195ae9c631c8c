"""What our programs record of their work, for reports. Kaldi's own files say nothing of it."""

from typing import NamedTuple

KALDI_THRESH = 300.0  # build-tree's default --thresh


class Provenance(NamedTuple):
    """How a tree came to have its size."""

    criterion: str  # "ml" also stands for Kaldi's own program
    max_leaves: int | None = None
    thresh: float = 0.0
    chosen_leaves: int | None = None  # by the criterion, before any ceiling or rounding


class UpdateRecord(NamedTuple):
    why_not_smoothed: str | None = None
    chosen_gaussians: int | None = None  # if the data chose them


class StageSizes(NamedTuple):
    """What we chose in one stage of the aligner's training."""

    stage: str
    states: int
    gaussians: int
    allowed_gaussians: int
    frames: float
