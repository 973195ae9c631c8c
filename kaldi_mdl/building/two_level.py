"""A coarse tree and a fine one grown from it, as the SGMM recipes use."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_mdl.building.builder import build
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.summary import log_result
from kaldi_mdl.building.task import Task
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.model import limits
from kaldi_mdl.model.tree import Tree

log = logging.getLogger(__name__)


class TwoLevelTree(NamedTuple):
    tree: Tree
    coarse_leaves: list[int]  # for each leaf of the fine tree


def build_two_level(
    task: Task, coarse: BuildOptions, fine: BuildOptions, coarse_share: float | None
) -> TwoLevelTree:
    """Fine leaves of one coarse leaf get consecutive pdf-ids.

    A criterion charges for a whole Gaussian, which only a coarse leaf owns: its fine leaves share
    their Gaussians and differ in weights. So, given `coarse_share`, the criterion sizes the coarse
    tree alone, and the fine one grows by likelihood until the two are in that proportion.
    """
    coarse, fine = replace(coarse, merge=False), replace(fine, round_leaves=False)
    first = build(task, coarse)
    # The first level is meant to be cut short, so its ceiling deserves no warning.
    log_result(task, coarse, first, "--max-leaves-first", warn=False)
    if coarse_share is not None:
        size = min(round(first.tree.num_leaves / coarse_share), fine.max_leaves or limits.MAX_PDF)
        log.info("Growing the second level by likelihood, as if --max-leaves-second=%d", size)
        fine = replace(fine, criterion=MaximumLikelihood(), max_leaves=size)
    second = build(task, fine, first.tree)
    log_result(task, fine, second, "--max-leaves-second")

    coarse_of = np.empty(second.tree.num_leaves, np.int64)
    coarse_of[second.pdf_of_leaf] = second.grown.origin_of_leaf
    if not fine.criterion.chooses_size:
        # Kaldi pairs the leaves that have no events in reverse order.
        empty = np.setdiff1d(np.arange(len(coarse_of)), second.pdf_of_event)
        coarse_of[empty] = np.sort(coarse_of[empty])[::-1]
    order = np.argsort(coarse_of, kind="stable")
    return TwoLevelTree(second.tree.relabelled(np.argsort(order)), coarse_of[order].tolist())
