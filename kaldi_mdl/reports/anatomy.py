"""Where any tree's roots are and, given statistics, what each split earns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import Criterion, Divisions, Pools
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Floats, Ints, sum_groups
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.tree import Split, Table, Tree


class RootNode(NamedTuple):
    node: int
    phones: list[int]


def find_roots(tree: Tree, phones: Iterable[int], kin: Callable[[int], Hashable]) -> list[RootNode]:
    """A tree file does not mark its roots, so follow the nodes that look like Kaldi's root map.

    Those ask for the central phone, name only phones that can still arrive, and keep together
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


class Earnings(NamedTuple):
    """An entry for each node; gain and penalty are 0 but for grown splits."""

    frames: Floats
    gain: Floats
    penalty: Floats
    description_lengths: Floats  # nats a frame, after 0, 1, 2... splits made best first
    first_size: int  # the leaves before any split


def earnings(tree: Tree, roots: list[RootNode], stats: TreeStats, criterion: Criterion) -> Earnings:
    ends, size = tree.leaf_nodes(stats), len(tree.nodes)
    sums = tree.subtree_sums(sum_groups(stats.sums, ends, size))
    by_fold = [
        tree.subtree_sums(sum_groups(fold.sums, ends[fold.rows], size))
        for fold in (stats.folds if criterion.needs_folds else ())
    ]

    def pools(nodes: Ints) -> Pools:
        return Pools(
            sums[nodes, 0],
            lambda: sums[nodes].T,
            lambda: np.stack([f[nodes] for f in by_fold], 1).T,
        )

    start_of = _starts(tree, roots)
    splits = np.array(
        [at for at in np.flatnonzero(start_of >= 0) if isinstance(tree.nodes[at], Split)], int
    )
    yes, no = np.array([tree.children[at] for at in splits], int).reshape(-1, 2).T
    loglikes = gaussian.log_likelihood(sums.T, stats.var_floor)
    gain, penalty, saving = np.zeros((3, size))
    gain[splits] = loglikes[yes] + loglikes[no] - loglikes[splits]
    divisions = Divisions(
        pools(splits),
        pools(yes),
        pools(no),
        pools(start_of[splits]),
        gain[splits],
        stats.dim,
        stats.var_floor,
    )
    penalty[splits] = gain[splits] - criterion.net_gain(divisions)
    saving[splits] = MinimumDescriptionLength().net_gain(divisions)

    priority = np.full(size, np.inf)
    for at in splits.tolist():
        priority[[at, *tree.children[at]]] = min(priority[at], saving[at])
    starts = np.unique(start_of[start_of >= 0])
    unsplit = description_cost(sums[starts, 0], stats.dim).sum() - loglikes[starts].sum()
    steps = saving[splits[np.argsort(-priority[splits], kind="stable")]]
    lengths = (unsplit - np.append(0, np.cumsum(steps))) / max(sums[0, 0], 1)
    return Earnings(sums[:, 0], gain, penalty, lengths, len(starts))


def _starts(tree: Tree, roots: list[RootNode]) -> Ints:
    """For each node, the node at which its growth began; -1 within the root map."""
    start_of = np.full(len(tree.nodes), -1)
    for root, _ in roots:
        for at in tree.children[root] if isinstance(tree.nodes[root], Table) else [root]:
            start_of[at] = at if tree.nodes[at] is not None else -1
    for at, children in enumerate(tree.children):
        if start_of[at] >= 0:
            start_of[children] = start_of[at]
    return start_of
