"""How well a tree's leaves, one Gaussian each, fit training and held-out statistics."""

from __future__ import annotations

from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Floats, sum_rows_by_group
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import Tree


def leaf_sums(tree: Tree, stats: TreeStats) -> Floats:
    """Shape (leaves, 1 + 2 dim)."""
    return sum_rows_by_group(stats.sums, tree.node_pdfs[tree.leaf_nodes(stats)], tree.num_leaves)


def per_frame(fitted_on: Floats, scored: Floats, var_floor: float) -> float:
    """The log-likelihood per frame."""
    total = gaussian.score(scored.T, *gaussian.fit_leaves(fitted_on, var_floor)).sum()
    return float(total / scored[:, 0].sum())
