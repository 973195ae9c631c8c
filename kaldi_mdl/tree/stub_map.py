"""The tree before any split: a stub for each root, or for each pdf-class of a not-shared one."""

import itertools
from collections.abc import Iterator, Sequence

from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Leaf, Node, Split, Table, Tree


def stub_map(roots: Roots, topology: Topology, width: int, centre: int) -> Tree:
    """Leaves are numbered in the order of the roots file."""
    classes = topology.pdf_classes_by_phone()
    numbers = itertools.count()

    def start_of(root: Root) -> list[Node]:
        if root.shared:
            return [Leaf(next(numbers))]
        size = max(classes[phone] for phone in root.phones)
        return [Table(PDF_CLASS_KEY, size), *(Leaf(next(numbers)) for _ in range(size))]

    def select(roots: Sequence[Root]) -> Iterator[Node]:
        if len(roots) == 1:
            yield from start_of(roots[0])
        elif all(len(root.phones) == 1 for root in roots):
            starts = {root.phones[0]: start_of(root) for root in roots}
            yield Table(centre, max(starts) + 1)
            for phone in range(max(starts) + 1):
                yield from starts.get(phone, [None])
        else:
            half = len(roots) // 2
            yield Split(centre, tuple(sorted(p for root in roots[:half] for p in root.phones)))
            yield from select(roots[:half])
            yield from select(roots[half:])

    return Tree(width, centre, tuple(select(roots.lines)), "the stub map")
