"""A coarse tree and a fine one grown from it, for SGMM recipes (Kaldi: BuildTreeTwoLevel)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.tree import Tree
from kaldi_mdl.tree.build_tree import BuildResult, build
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions


class TwoLevelTree(NamedTuple):
    tree: Tree
    coarse_leaves: list[int]  # for each leaf of the fine tree
    fine: BuildResult  # before its leaves were renumbered


def build_coarse_level(inputs: BuildInputs, options: BuildOptions) -> BuildResult:
    return build(inputs, replace(options, merge=False))


def build_fine_level(inputs: BuildInputs, options: BuildOptions, coarse: Tree) -> TwoLevelTree:
    """Fine leaves of one coarse leaf get consecutive pdf-ids."""
    fine = build(inputs, options, coarse)
    coarse_of_pdf = np.empty(fine.tree.num_leaves, np.int64)
    coarse_of_pdf[fine.pdf_of_leaf] = fine.split.stub_of_leaf
    listed = options.rules.coarse_leaves(coarse_of_pdf, fine.pdf_of_event)
    order = np.argsort(listed, kind="stable")
    return TwoLevelTree(fine.tree.relabelled(np.argsort(order)), listed[order].tolist(), fine)
