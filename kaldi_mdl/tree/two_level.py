"""A coarse tree and a fine one grown from it, for SGMM recipes (Kaldi: BuildTreeTwoLevel)."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from kaldi_mdl.criteria import AUTO
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.options import option
from kaldi_mdl.tree import log_lines
from kaldi_mdl.tree.build_tree import build
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions, CriterionOptions, Sizes, SplitOptions

log = logging.getLogger(__name__)

_FIRST, _SECOND = "--max-leaves-first", "--max-leaves-second"


@dataclass(kw_only=True)
class TwoLevelOptions(CriterionOptions):
    max_leaves_first: int = option(1000, "Ceiling on the leaves of the coarse tree")
    max_leaves_second: int = option(5000, "Ceiling on the leaves of the fine tree")
    cluster_leaves: bool = option(True, "Merge leaves of the fine tree")

    def sizes(self, inputs: BuildInputs, ceiling: int) -> Sizes:
        no_ceiling = len(inputs.stats) + len(inputs.roots.phones)  # more leaves than there can be
        return Sizes(
            max_leaves=ceiling if ceiling > 0 else no_ceiling,
            thresh=0.0,
            cluster_thresh=-1.0 if self.cluster_leaves else 0.0,
        )


def build_two_levels(inputs: BuildInputs, given: TwoLevelOptions) -> tuple[Tree, list[int]]:
    """Build the fine tree, and list the coarse leaf of each of its leaves, in ascending order."""
    criterion = given.make_criterion(given.criterion, inputs)
    if given.max_leaves_first <= 0 and given.criterion != AUTO and not criterion.chooses_size:
        raise KaldiMdlError(f"nothing would stop the first level; give {_FIRST}")
    log_lines.log_start(inputs, given, criterion)

    first = given.build_options(criterion, inputs, given.sizes(inputs, given.max_leaves_first))
    coarse = build(inputs, replace(first, merge=False))
    log_lines.log_sizes(inputs, first, coarse, _FIRST)  # it is meant to be cut short: no warning

    second = given.build_options(criterion, inputs, given.sizes(inputs, given.max_leaves_second))
    if given.criterion == AUTO and criterion.chooses_size:
        second = _in_proportion(inputs, given, second, coarse.tree.num_leaves)
    second = replace(second, round_leaves=False)
    fine = build(inputs, second, coarse.tree)
    log_lines.log_result(inputs, second, fine, _SECOND)

    coarse_of_pdf = np.empty(fine.tree.num_leaves, np.int64)
    coarse_of_pdf[fine.pdf_of_leaf] = fine.split.stub_of_leaf
    listed = second.rules.coarse_leaves(coarse_of_pdf, fine.pdf_of_event)
    order = np.argsort(listed, kind="stable")
    return fine.tree.relabelled(np.argsort(order)), listed[order].tolist()


def _in_proportion(
    inputs: BuildInputs, given: TwoLevelOptions, second: BuildOptions, coarse_leaves: int
) -> BuildOptions:
    """Set the fine tree to grow by likelihood, to the proportion that the recipe asks for. A
    criterion would charge for a whole Gaussian, but fine leaves differ in their weights alone.
    """
    asked = given if min(given.max_leaves_first, given.max_leaves_second) > 0 else TwoLevelOptions()
    size = max(round(coarse_leaves * asked.max_leaves_second / asked.max_leaves_first), 1)
    size = min(size, second.max_leaves or size)
    log.info("Growing the second level by likelihood, as if %s=%d", _SECOND, size)
    plain = SplitOptions(
        min_count=second.min_count, partition=second.partition, num_threads=second.threads
    )
    return plain.build_options(
        plain.make_criterion("ml", inputs), inputs, given.sizes(inputs, size)
    )
