"""How the tree gets its size when the criterion chooses it. kaldi_rules has the alternative."""

from kaldi_mdl.model.topology import CHAIN_SUBSAMPLING
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.split_tree import SplitTree

MULTIPLE = 8  # of leaves, which suits the matrix products of networks
ONE_SECOND = 100.0  # frames
_LOWEST_MIN_COUNT = 20.0  # what Kaldi asks of any Gaussian that it splits off
_MIN_COUNTS_IN_ROOT = 30  # so a typical root has room for ten leaves in each of three states
_CHEAP_ROUNDING = 1 / 3  # the share of its splits that a tree gives up for rounding, unless asked


class Rules:
    """Every point at which the builder would act differently if it imitated Kaldi."""

    default_thresh = 0.0
    needs_a_limit = False  # whether splitting would go on for ever without --thresh or --max-leaves

    def default_min_count(self, inputs: BuildInputs, repeats: float) -> float:
        """Ask for a second of distinct speech, or less if a typical root's states cannot part."""
        one_second = ONE_SECOND // (CHAIN_SUBSAMPLING if inputs.topology.is_for_chain else 1)
        share = round(inputs.typical_root_frames / repeats / _MIN_COUNTS_IN_ROOT)
        return float(round(repeats * min(max(share, _LOWEST_MIN_COUNT), one_second)))

    def leaves_to_explore(self, max_leaves: int | None) -> int | None:
        """Say where the search stops: nowhere, so that the log can say what a ceiling costs."""
        return None

    def leaves_to_split(self, max_leaves: int | None, merges: bool) -> int | None:
        """Say where splitting stops. Merging, if it is on, meets a ceiling with less loss."""
        return None if merges else max_leaves

    def merge_threshold(self, split: SplitTree, merge_below: float | None) -> float:
        """Give the highest cost at which two leaves merge without a ceiling."""
        return 0.0

    def rounded_size(
        self, size: int, ceiling: int, split: SplitTree, inputs: BuildInputs, asked: bool | None
    ) -> int:
        """Choose how many leaves to merge down to from `size`. `asked` is --round-num-leaves."""
        rounded, stubs = ceiling // MULTIPLE * MULTIPLE, split.stub_map.num_leaves
        is_cheap = ceiling - rounded <= _CHEAP_ROUNDING * (ceiling - stubs)
        return rounded if rounded >= stubs and (is_cheap if asked is None else asked) else ceiling

    def chosen_leaves(self, split: SplitTree, merged: int) -> int | None:
        """Give the criterion's own size, before any ceiling or rounding."""
        return split.leaves_wanted - merged

    def coarse_leaves(self, coarse_of_pdf: Ints, pdf_of_event: Ints) -> Ints:
        """Choose, for each leaf of a two-level tree, the coarse leaf to list it under."""
        return coarse_of_pdf

    # The rest concerns refining a question by exchange. Arrays are (nodes, codes) unless noted.

    refines_unseen_values = False

    def starting_answers(self, answers: Bools, beyond_last_seen: Bools) -> Bools:
        return answers

    def drift(self, answers: Bools, scores: Floats, passed: Bools) -> Floats | None:
        """Say what moving each unseen value in `passed` seems to gain, if such values move."""
        return None

    def as_recalled(self, joined: Floats, other: Floats, untouched: Bools) -> Floats:
        """Give the objective of the side that a value would join, (nodes,)."""
        return joined
