"""Statistics from which gmm-init-model makes MAP estimates of a tree's leaves."""

from dataclasses import replace

import numpy as np

from kaldi_mdl.building.builder import Built
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.model.arrays import sum_groups
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import NO_ANSWER


def map_statistics(stats: TreeStats, built: Built, pic: PredictiveInformation) -> TreeStats:
    """Every event keeps its count, and takes the MAP mean and variance of its leaf.

    A merged leaf's parent is the pool of the parents of all its branches.
    """
    grown, size = built.grown, built.tree.num_leaves
    branches = sum_groups(stats.sums, grown.leaf_of_event, grown.num_leaves)
    origins = grown.origin_of_leaf
    roots = sum_groups(branches, origins, grown.base.num_leaves)[origins]
    unmerged = grown.tree(np.arange(grown.num_leaves))
    pdfs = unmerged.node_pdfs
    below = unmerged.subtree_sums(np.where((pdfs != NO_ANSWER)[:, None], branches[pdfs], 0.0))
    parents = roots.copy()
    was_split = np.bincount(origins)[origins] > 1
    for node, children in enumerate(unmerged.children):
        for leaf in pdfs[children]:
            if leaf != NO_ANSWER and was_split[leaf]:
                parents[leaf] = below[node]
    root_of_pdf = np.empty((size, roots.shape[1]))
    root_of_pdf[built.pdf_of_leaf] = roots
    leaves, parents = (sum_groups(sums, built.pdf_of_leaf, size) for sums in (branches, parents))
    mean, var = pic.map_estimates(leaves.T, parents.T, root_of_pdf.T, stats.var_floor)
    per_frame = np.vstack((np.ones(size), mean, var + mean**2)).T
    return replace(stats, sums=per_frame[built.pdf_of_event] * stats.counts[:, None], folds=())
