"""Where any tree's roots are and, given statistics, what each split gains."""

from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, ClusterSums, Criterion
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import Split, Table, Tree
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints, sum_rows_by_group


class RootNode(NamedTuple):
    node: int
    phones: list[int]


def find_roots(tree: Tree, phones: Iterable[int], kin: Callable[[int], Hashable]) -> list[RootNode]:
    """Find the roots, which a tree does not mark, by following what looks like a stub map.

    Its nodes ask for the central phone, name only phones that can still arrive, and keep together
    phones of one `kin`: their roots line if that is known, or else their base name. Grown
    questions name the phones of other roots too.
    """
    roots, pending = [], [(0, set(phones))]
    while pending:
        at, possible = pending.pop()
        node, children = tree.nodes[at], tree.children[at]
        if isinstance(node, Table) and node.key == tree.central_position:
            pending += [(child, {phone} - {0}) for phone, child in enumerate(children)]
            continue
        if isinstance(node, Split) and node.key == tree.central_position:
            yes, no = set(node.values), possible.difference(node.values)
            if yes <= possible and not set(map(kin, yes)) & set(map(kin, no)):
                pending += [(children[0], yes), (children[1], no)]
                continue
        if node is not None:
            roots.append(RootNode(at, sorted(possible)))
    return sorted(roots)


class SplitScores(NamedTuple):
    """The scores of each node; gain and penalty are 0 but for grown splits."""

    gain: Floats
    penalty: Floats
    description_lengths: Floats  # nats a frame, after 0, 1, 2... splits made best first
    first_size: int  # the leaves before any split


def split_scores(
    tree: Tree, roots: list[RootNode], stats: TreeStats, criterion: Criterion
) -> SplitScores:
    ends, size = tree.leaf_nodes(stats), len(tree.nodes)
    sums = tree.subtree_sums(sum_rows_by_group(stats.sums, ends, size))
    by_fold = [
        tree.subtree_sums(sum_rows_by_group(fold.sums, ends[fold.rows], size))
        for fold in (stats.folds if criterion.needs_folds else ())
    ]

    def clusters(nodes: Ints) -> ClusterSums:
        return ClusterSums(
            sums[nodes, 0],
            lambda: sums[nodes].T,
            lambda: np.stack([f[nodes] for f in by_fold], 1).T,
        )

    stub_of = _stubs(tree, roots)
    splits = np.array(
        [at for at in np.flatnonzero(stub_of >= 0) if isinstance(tree.nodes[at], Split)], int
    )
    yes, no = np.array([tree.children[at] for at in splits], int).reshape(-1, 2).T
    loglikes = gaussian.log_likelihood(sums.T, stats.var_floor)
    gain, penalty, saving = np.zeros((3, size))
    gain[splits] = loglikes[yes] + loglikes[no] - loglikes[splits]
    candidates = CandidateSplits(
        clusters(splits), clusters(yes), clusters(no), clusters(stub_of[splits]), gain[splits],
        stats.dim, stats.var_floor,
    )  # fmt: skip
    penalty[splits] = gain[splits] - criterion.net_gain(candidates)
    saving[splits] = MinimumDescriptionLength().net_gain(candidates)

    priority = np.full(size, np.inf)
    for at in splits.tolist():
        priority[[at, *tree.children[at]]] = min(priority[at], saving[at])
    stubs = np.unique(stub_of[stub_of >= 0])
    unsplit = description_cost(sums[stubs, 0], stats.dim).sum() - loglikes[stubs].sum()
    steps = saving[splits[np.argsort(-priority[splits], kind="stable")]]
    lengths = (unsplit - np.append(0, np.cumsum(steps))) / max(sums[0, 0], 1)
    return SplitScores(gain, penalty, lengths, len(stubs))


def _stubs(tree: Tree, roots: list[RootNode]) -> Ints:
    """Find the stub that each node grew from; -1 within the stub map."""
    stub_of = np.full(len(tree.nodes), -1)
    for root, _ in roots:
        for at in tree.children[root] if isinstance(tree.nodes[root], Table) else [root]:
            stub_of[at] = at if tree.nodes[at] is not None else -1
    for at, children in enumerate(tree.children):
        if stub_of[at] >= 0:
            stub_of[children] = stub_of[at]
    return stub_of
