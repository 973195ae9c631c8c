"""A Kaldi decision tree, held flat so that no walk of it needs recursion."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.stats import ABSENT, PDF_CLASS_KEY, TreeStats, describe_event, has_context
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

NO_ANSWER = -1


class Leaf(NamedTuple):
    pdf: int


class Split(NamedTuple):
    """A node with two children: yes, for events whose `key` has one of `values`, then no."""

    key: int
    values: tuple[int, ...]


class Table(NamedTuple):
    """A node with one child for each value of `key` below `size`."""

    key: int
    size: int


Node = Leaf | Split | Table | None  # None is a table's unused entry


def arity(node: Node) -> int:
    return 2 if isinstance(node, Split) else node.size if isinstance(node, Table) else 0


@dataclass(frozen=True)
class Tree:
    """Maps a window of phones and a pdf-class to a pdf-id. `nodes` are in pre-order."""

    context_width: int
    central_position: int
    nodes: tuple[Node, ...] = field(repr=False)
    source: str = field(default="tree", repr=False, compare=False)

    @cached_property
    def num_leaves(self) -> int:
        """The number of pdf-ids. Several branches may end in the same one."""
        return 1 + max((node.pdf for node in self.nodes if isinstance(node, Leaf)), default=-1)

    def pdf_id(self, context: Sequence[int], pdf_class: int) -> int | None:
        """Look one state up.

        Args:
            context: (context width,), the window of phone ids.
            pdf_class: from 0.

        Returns:
            The pdf-id, or None if the tree has no answer.

        Raises:
            KaldiMdlError: if the window has another length, or an id is out of range.
        """
        window = arguments.whole_array(
            "context", context, (self.context_width,), ABSENT, limits.MAX_PHONE
        )
        pdf_class = arguments.whole("pdf_class", pdf_class)
        limits.check_range("pdf_class", pdf_class, ABSENT, limits.MAX_PDF_CLASS)
        known = {PDF_CLASS_KEY: pdf_class, **dict(enumerate(window.tolist()))}
        for at in self.visited(known):
            node = self.nodes[at]
            if isinstance(node, Leaf):
                return node.pdf
            if node is None or known[node.key] == ABSENT:
                break
        return None

    @cached_property
    def children(self) -> list[list[int]]:
        """For each node, the positions of its children."""
        children: list[list[int]] = [[] for _ in self.nodes]
        parents: list[int] = []
        for at, node in enumerate(self.nodes):
            if parents:
                children[parents.pop()].append(at)
            parents.extend([at] * arity(node))
        return children

    def visited(self, known: Mapping[int, int]) -> Iterator[int]:
        """Yield the positions of the nodes that an event with these values, by key, can reach."""
        pending = [0]
        while pending:
            at = pending.pop()
            node, children = self.nodes[at], self.children[at]
            yield at
            if node is None or isinstance(node, Leaf) or node.key not in known:
                pending.extend(reversed(children))
            elif isinstance(node, Split):
                pending.append(children[known[node.key] not in node.values])
            elif 0 <= known[node.key] < node.size:
                pending.append(children[known[node.key]])

    def possible_pdfs(self, known: Mapping[int, int]) -> list[int]:
        return sorted(set(self.node_pdfs[list(self.visited(known))].tolist()) - {NO_ANSWER})

    @cached_property
    def node_pdfs(self) -> Ints:
        """Each node's pdf-id; NO_ANSWER for all but leaves."""
        return np.array([node.pdf if isinstance(node, Leaf) else NO_ANSWER for node in self.nodes])

    def final_nodes(self, events: Ints) -> Ints:
        """Find where each event's walk ends: at a leaf, unless the tree has no answer for it."""
        columns = np.full((self.context_width + 1, len(events)), ABSENT)
        columns[: events.shape[1]] = events.T[: len(columns)]
        size = int(columns.max(initial=0)) + 1
        lookups: dict[tuple[int, ...], Bools] = {}
        ends = np.zeros(len(events), np.int64)
        pending = [(0, np.arange(len(events)))]
        while pending:
            at, rows = pending.pop()
            node, children = self.nodes[at], self.children[at]
            ends[rows] = at
            if node is None or isinstance(node, Leaf) or not len(rows):
                continue
            values = columns[node.key + 1, rows]
            if isinstance(node, Table):
                for value in np.unique(values[(values != ABSENT) & (values < node.size)]):
                    pending.append((children[value], rows[values == value]))
                continue
            if node.values not in lookups:
                lookups[node.values] = np.isin(np.arange(size + 1), node.values)
                lookups[node.values][ABSENT] = False
            yes = lookups[node.values][values]
            pending += [(children[0], rows[yes]), (children[1], rows[~yes & (values != ABSENT)])]
        return ends

    def map_events(self, events: ArrayLike) -> Ints:
        """Look many states up at once.

        Args:
            events: (n, 1 + context width); the pdf-class, then the window of phones.

        Returns:
            (n,), each event's pdf-id, or -1 where the tree has no answer.

        Raises:
            KaldiMdlError: if the shape is wrong, or an id is out of range.
        """
        table = arguments.whole_array("events", events, ("n", "columns"), ABSENT, limits.MAX_PHONE)
        # Statistics of context-independent phones alone stop at the central position.
        only_centres = table.shape[1] == 2 + self.central_position and (
            self.central_position > 0 and (table[:, 1:-1] == ABSENT).all()
        )
        if table.shape[1] != 1 + self.context_width and not only_centres:
            raise KaldiMdlError(
                f"events has shape {table.shape}; it must be (n, {1 + self.context_width}): "
                f"the pdf-class, then the {self.context_width} phones"
            )
        return self.node_pdfs[self.final_nodes(table)]

    def leaf_nodes(self, stats: TreeStats) -> Ints:
        """Find the position of each event's leaf. It is an error if one reaches none."""
        if stats.context_width > self.context_width or (
            stats.context_width < self.context_width and has_context(stats.events).any()
        ):
            raise KaldiMdlError(
                f"{stats.source}: has context width {stats.context_width}, but {self.source} has "
                f"{self.context_width}; give the statistics that the tree was built from"
            )
        ends = self.final_nodes(stats.events)
        lost = np.flatnonzero(self.node_pdfs[ends] == NO_ANSWER)
        if len(lost):
            raise KaldiMdlError(
                f"{stats.source}: {len(lost)} events reach no leaf of {self.source}, the first "
                f"with {describe_event(stats.events[lost[0]])}; give statistics made with the "
                "same phones, topology and context"
            )
        return ends

    def subtree_sums(self, own: Floats) -> Floats:
        """Sum the rows at and below each node, given a row for each."""
        sums = own.copy()
        for at in reversed(range(len(self.nodes))):
            for child in self.children[at]:
                sums[at] += sums[child]
        return sums

    def grafted(self, subtree: Callable[[int], Sequence[Node]]) -> Tree:
        """Copy the tree, with every leaf replaced by `subtree(its pdf-id)`."""
        nodes: list[Node] = []
        for node in self.nodes:
            nodes.extend(subtree(node.pdf) if isinstance(node, Leaf) else (node,))
        return replace(self, nodes=tuple(nodes))

    def simplified(self) -> Tree:
        """Copy the tree, without the splits whose two sides end in the same pdf-id."""
        nodes: list[Node] = []
        for node in self.nodes:
            nodes.append(node)
            while (
                len(nodes) > 2 and isinstance(nodes[-3], Split)
                and isinstance(nodes[-1], Leaf) and nodes[-1] == nodes[-2]
            ):  # fmt: skip
                del nodes[-3:-1]
        return replace(self, nodes=tuple(nodes))

    def relabelled(self, new_pdfs: Ints) -> Tree:
        leaves = [(Leaf(pdf),) for pdf in new_pdfs.tolist()]
        return self.grafted(leaves.__getitem__)
