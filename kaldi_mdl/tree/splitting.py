"""Splitting the stubs: many nodes are searched at once, then split best first."""

import heapq
import itertools

import numpy as np

from kaldi_mdl.model.tree import Split, Tree
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, ranges, stable_order, starts_of
from kaldi_mdl.tree.best_split import BestSplits, SplitSearch
from kaldi_mdl.tree.cluster_sums import ClusterTable
from kaldi_mdl.tree.split_tree import SplitTree
from kaldi_mdl.tree.threads import map_in_threads

_BATCH_EVENTS = 1 << 16  # threads take turns between NumPy calls, so those must be long
_BATCH_CELLS = 1 << 18  # nodes times a key's codes or questions; it bounds a batch's memory
_ROUNDS_TO_BUDGET = 8  # more would explore fewer needless nodes, in shorter NumPy calls

# A node owns `length` events of the permutation, from `start`. `priority` is the least net gain
# on its path: best-first growth splits nodes in that order. Its children are `child` and the next.
_NODE = np.dtype([
    ("start", np.int64), ("length", np.int64), ("stub", np.int64), ("in_yes", np.int64),
    ("child", np.int64), ("net_gain", np.float64), ("gain", np.float64), ("priority", np.float64),
])  # fmt: skip


class Splitter:
    """Grows the stubs, which are its first nodes. `explore` finds splits a whole level at a time,
    which suits NumPy. `select` then makes them one at a time, best first, as Kaldi does.
    """

    def __init__(
        self, search: SplitSearch, stub_map: Tree, stub_of_event: Ints, splittable: Bools,
        root_sums: ClusterTable,
    ) -> None:  # fmt: skip
        """Find the first split of each stub. `root_sums` has a row for each."""
        self._search, self._stub_map = search, stub_map
        self._stub_of_event, self._root_sums = stub_of_event, root_sums
        rows = np.flatnonzero(splittable)
        self._order = rows[stable_order(stub_of_event[rows], stub_map.num_leaves)]
        self._nodes = np.zeros(stub_map.num_leaves, _NODE)
        self._nodes["length"] = np.bincount(stub_of_event[rows], minlength=stub_map.num_leaves)
        self._nodes["start"] = starts_of(self._nodes["length"])
        self._nodes["stub"] = np.arange(stub_map.num_leaves)
        self._nodes["priority"] = np.inf
        self._splits: list[Split | None] = []
        self._child_folds: dict[int, Floats] = {}  # of the nodes that wait to be split
        self._evaluate(self._nodes, None)

    def explore(self, max_leaves: int | None) -> None:
        """Find every worthwhile split, or at least those that the best `max_leaves` need."""
        budget = None if max_leaves is None else max_leaves - self._stub_map.num_leaves
        while len(parents := self._next_parents(budget)):
            # Each parent's yes child, then its no child, which divide its run of events.
            children = np.repeat(self._nodes[parents], 2)
            in_yes = children["in_yes"][::2].copy()
            children["length"][::2] = in_yes
            children["length"][1::2] -= in_yes
            children["start"][1::2] += in_yes
            self._nodes["child"][parents] = len(self._nodes) + 2 * np.arange(len(parents))
            folds = np.concatenate([self._child_folds.pop(parent) for parent in parents.tolist()])
            self._evaluate(children, folds)
            self._nodes = np.concatenate((self._nodes, children))

    def _next_parents(self, budget: int | None) -> Ints:
        """Choose the nodes to split next. Under a budget, only those among its best so far."""
        priority = self._nodes["priority"]
        waiting = np.flatnonzero((priority > 0) & (self._nodes["child"] == 0))
        if budget is None:
            return waiting
        if budget <= 0:
            return waiting[:0]
        if budget < len(priority):
            waiting = waiting[priority[waiting] >= np.partition(priority, -budget)[-budget]]
        most = max(budget // _ROUNDS_TO_BUDGET, 64)
        return np.sort(waiting[np.argsort(-priority[waiting], kind="stable")[:most]])

    def _evaluate(self, nodes: np.ndarray, folds: Floats | None) -> None:
        """Find each node's best split, and move its yes events to the front of its run."""
        # An even number of batches of like load, which depends on the nodes and not the threads.
        load = np.maximum(nodes["length"] / _BATCH_EVENTS, self._search.widest_key / _BATCH_CELLS)
        pieces = 2 * int(np.ceil(load.sum() / 2)) if load.sum() > 0.25 else 1
        share = (np.cumsum(load) - load / 2) * (pieces / load.sum())
        edges = sorted({*np.searchsorted(share, np.arange(pieces)).tolist(), len(nodes)})
        batches = list(itertools.starmap(slice, itertools.pairwise(edges)))

        def evaluate(batch: slice) -> BestSplits:
            return self._evaluate_batch(nodes[batch], None if folds is None else folds[batch])

        for best in map_in_threads(evaluate, batches, self._search.options.threads):
            for node in np.flatnonzero(best.net_gains > 0).tolist():
                self._child_folds[len(self._splits) + node] = best.child_folds[node]
            self._splits += best.splits

    def _evaluate_batch(self, nodes: np.ndarray, folds: Floats | None) -> BestSplits:
        lengths = nodes["length"].copy()
        places = ranges(nodes["start"], lengths)
        rows = self._order[places]
        best = self._search.choose(rows, lengths, self._root_sums.pick(nodes["stub"]), folds)
        # Node n's yes events count as side 2n, and its no events as side 2n + 1.
        sides = 2 * np.repeat(np.arange(len(nodes)), lengths) + ~best.yes
        self._order[places] = rows[stable_order(sides, 2 * len(nodes))]
        nodes["in_yes"] = np.bincount(sides, minlength=2 * len(nodes))[::2]
        nodes["net_gain"], nodes["gain"] = best.net_gains, best.likelihood_gains
        nodes["priority"] = np.minimum(nodes["priority"], best.net_gains)
        return best

    def select(self, max_leaves: int | None) -> SplitTree:
        """Make the splits best first, numbering leaves and breaking ties as Kaldi does."""
        nodes, size = self._nodes, self._stub_map.num_leaves
        # The heap's order: the larger net gain, then the later stub, then the earlier events.
        fields = (-nodes["net_gain"], -nodes["stub"], nodes["start"], np.arange(len(nodes)))
        entries = list(zip(*(field.tolist() for field in fields), strict=True))
        worthwhile, children = (nodes["priority"] > 0).tolist(), nodes["child"].tolist()
        heap = sorted(entries[node] for node in range(size) if worthwhile[node])
        node_of_leaf, leaf_of_node = list(range(size)), {node: node for node in range(size)}
        splits = {}
        while heap and (max_leaves is None or len(node_of_leaf) < max_leaves):
            node = heapq.heappop(heap)[-1]
            yes, leaf, split = children[node], leaf_of_node.pop(node), self._splits[node]
            assert split is not None
            splits[node] = split, yes
            leaf_of_node[yes], leaf_of_node[yes + 1] = leaf, len(node_of_leaf)
            node_of_leaf[leaf] = yes
            node_of_leaf.append(yes + 1)
            for child in (yes, yes + 1):
                if worthwhile[child]:
                    heapq.heappush(heap, entries[child])
        leaves = nodes[node_of_leaf]
        leaf_of_event = self._stub_of_event.copy()
        rows = self._order[ranges(leaves["start"], leaves["length"])]
        leaf_of_event[rows] = np.repeat(np.arange(len(leaves)), leaves["length"])
        gains, wanted = nodes["gain"][list(splits)], size + sum(worthwhile)
        return SplitTree(
            self._stub_map, leaf_of_event, leaves["stub"], gains, wanted, splits, leaf_of_node
        )
