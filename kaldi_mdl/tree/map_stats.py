"""Statistics from which gmm-init-model makes MAP estimates of a tree's leaves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import NO_ANSWER
from kaldi_mdl.numerics.arrays import Floats, SumColumns, sum_rows_by_group
from kaldi_mdl.tree.split_tree import BuildResult

# From the leaves, their parents, their stubs and the variance floor, to means and variances.
Estimator = Callable[[SumColumns, SumColumns, SumColumns, float], tuple[Floats, Floats]]


def map_statistics(stats: TreeStats, result: BuildResult, estimate: Estimator) -> TreeStats:
    """Give every event the MAP mean and variance of its leaf, and keep its count.

    A merged leaf's parent is the pool of the parents of all its branches.
    """
    split, size = result.split, result.tree.num_leaves
    branches = sum_rows_by_group(stats.sums, split.leaf_of_event, split.num_leaves)
    stubs = split.stub_of_leaf
    roots = sum_rows_by_group(branches, stubs, split.stub_map.num_leaves)[stubs]
    unmerged = split.tree(np.arange(split.num_leaves))
    pdfs = unmerged.node_pdfs
    below = unmerged.subtree_sums(np.where((pdfs != NO_ANSWER)[:, None], branches[pdfs], 0.0))
    parents = roots.copy()
    was_split = np.bincount(stubs)[stubs] > 1
    for node, children in enumerate(unmerged.children):
        for leaf in pdfs[children]:
            if leaf != NO_ANSWER and was_split[leaf]:
                parents[leaf] = below[node]
    stub_of_pdf = np.empty((size, roots.shape[1]))
    stub_of_pdf[result.pdf_of_leaf] = roots
    leaves, parents = (
        sum_rows_by_group(sums, result.pdf_of_leaf, size) for sums in (branches, parents)
    )
    mean, var = estimate(leaves.T, parents.T, stub_of_pdf.T, stats.var_floor)
    per_frame = np.vstack((np.ones(size), mean, var + mean**2)).T
    return replace(stats, sums=per_frame[result.pdf_of_event] * stats.counts[:, None], folds=())
