"""How a tree came to have its size. A tree file says nothing of that."""

from typing import NamedTuple

KALDI_THRESH = 300.0  # build-tree's default --thresh
GUARDED = "the penalty of mdl as a floor"  # what the log says, and is later searched for


class Provenance(NamedTuple):
    criterion: str  # "ml" also stands for Kaldi's own program
    guarded: bool = False  # whether MDL backed cv, as its folds leaked
    max_leaves: int | None = None
    thresh: float = 0.0
    chosen_leaves: int | None = None  # by the criterion, before any ceiling or rounding
