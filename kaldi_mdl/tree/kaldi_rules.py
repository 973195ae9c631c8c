"""Imitating Kaldi's build-tree, byte for byte: its thresholds, and the quirks that shape its trees.

With the single precision of the ml criterion, this is all that the imitation takes.
"""

import numpy as np

from kaldi_mdl.model.records import KALDI_THRESH
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.rules import MULTIPLE, Rules
from kaldi_mdl.tree.split_tree import SplitTree


class KaldiRules(Rules):
    default_thresh = KALDI_THRESH
    needs_a_limit = True

    def default_min_count(self, inputs: BuildInputs, repeats: float) -> float:
        return 0.0

    def leaves_to_explore(self, max_leaves: int | None) -> int | None:
        return max_leaves

    def leaves_to_split(self, max_leaves: int | None, merges: bool) -> int | None:
        """Stop splitting at --max-leaves, so merging takes the tree well below it."""
        return max_leaves

    def merge_threshold(self, split: SplitTree, merge_below: float | None) -> float:
        """Take the weakest split's gain, unless --cluster-thresh has set the costs' zero."""
        has_own = merge_below is None and len(split.gains)
        return float(split.gains.min()) if has_own else 0.0

    def rounded_size(
        self, size: int, ceiling: int, split: SplitTree, inputs: BuildInputs, asked: bool | None
    ) -> int:
        """Round down by Kaldi's count, which misses the stubs after the last with events, and
        those with only blank records. So a tree may end a few leaves above a multiple."""
        if asked is False:
            return ceiling
        stubs, blank = split.stub_of_leaf[split.leaf_of_event], inputs.stats.blank
        counted = int(stubs.max()) + 1
        missed = split.stub_map.num_leaves - counted
        if blank is not None:
            missed += len(np.setdiff1d(stubs, stubs[~blank]))
        rounded = ceiling // MULTIPLE * MULTIPLE
        return size if rounded < counted else min(rounded + missed, size)

    def chosen_leaves(self, split: SplitTree, merged: int) -> int | None:
        return None

    def coarse_leaves(self, coarse_of_pdf: Ints, pdf_of_event: Ints) -> Ints:
        """Pair the leaves that have no events in reverse order."""
        coarse = coarse_of_pdf.copy()
        empty = np.setdiff1d(np.arange(len(coarse)), pdf_of_event)
        coarse[empty] = np.sort(coarse[empty])[::-1]
        return coarse

    # Kaldi refines over every value up to the last that a node has seen, with or without data, and
    # forgets the question that it started from. So values beyond that one always answer no.

    refines_unseen_values = True

    def starting_answers(self, answers: Bools, beyond_last_seen: Bools) -> Bools:
        return answers & ~beyond_last_seen

    def drift(self, answers: Bools, scores: Floats, passed: Bools) -> Floats | None:
        """Imitate the gain that Kaldi finds in moving a value without data. It works that out as
        a + b - a - b in single precision, and moves the value if rounding leaves it positive.

        `scores` is (2, nodes): the objectives of the no and yes sides.
        """
        noise = scores[::-1] + scores - scores[::-1] - scores
        return np.asarray(np.where(answers, noise[1, :, None], noise[0, :, None]) * passed)

    def as_recalled(self, joined: Floats, other: Floats, untouched: Bools) -> Floats:
        """Round `joined` as Kaldi does, which recovers it from a difference until a move."""
        return np.where(untouched, other - (other - joined), joined)
