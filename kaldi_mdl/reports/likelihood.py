"""How well a tree's leaves, one Gaussian each, fit training and held-out statistics."""

import numpy as np

from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, group_totals, sum_rows_by_group


def leaf_sums(tree: Tree, stats: TreeStats) -> Floats:
    """Add up the statistics of each leaf, (leaves, 1 + 2 dim)."""
    return sum_rows_by_group(stats.sums, tree.node_pdfs[tree.leaf_nodes(stats)], tree.num_leaves)


def per_frame(fitted_on: Floats, scored: Floats, var_floor: float) -> float:
    """Give the log-likelihood per frame."""
    total = gaussian.score(scored.T, *gaussian.fit_leaves(fitted_on, var_floor)).sum()
    return float(total / scored[:, 0].sum())


def by_root(
    tree: Tree, fitted_on: Floats, scored: TreeStats, roots: Roots, var_floor: float
) -> Floats:
    """Sum each root's frames and log-likelihood, (2, roots + 1). The last is for no root."""
    pdfs = tree.node_pdfs[tree.leaf_nodes(scored)]
    owners = roots.line_of(scored.events[:, 1 + tree.central_position])
    means, variances = gaussian.fit_leaves(fitted_on, var_floor)
    scores = gaussian.score(scored.sums.T, means[:, pdfs], variances[:, pdfs])
    return np.array([group_totals(x, owners, len(roots) + 1) for x in (scored.counts, scores)])
