"""The tree before any split: a stub for each root, or for each pdf-class of a not-shared one."""

import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Leaf, Node, Split, Table, Tree
from kaldi_mdl.tree.inputs import BuildInputs

log = logging.getLogger(__name__)


def with_states_apart(inputs: BuildInputs, most_leaves: int | None) -> Roots:
    """Unshare the roots that may split, if all their states were seen.

    On a minute of speech, few phones gain enough to part their states. The tree would then be
    coarser than the monophones, and its phone boundaries worse than theirs. Without a prior,
    though, such low-count leaves raise the word errors.
    """
    roots, seen = inputs.roots, inputs.stats.counts > 0
    pdf_classes, lines = inputs.stats.events[seen, 0], roots.line_of(inputs.phones[seen])
    classes = inputs.topology.pdf_classes_by_phone()
    changed, leaves = [], 0
    for number, root in enumerate(roots):
        size = max(classes.get(phone, 0) for phone in root.phones)
        is_whole = set(pdf_classes[lines == number].tolist()) == set(range(size))
        parts = root.split and is_whole and set(root.phones) <= classes.keys()
        changed.append(replace(root, shared=False) if parts else root)
        leaves += 1 if changed[-1].shared else size
    unshared = sum(old.shared != new.shared for old, new in zip(roots, changed, strict=True))
    if not unshared or leaves > (most_leaves or leaves):
        return roots
    log.info("Unlike Kaldi, keeping the HMM states apart in %d shared roots", unshared)
    return Roots(changed, roots.source)


def stub_map(roots: Roots, topology: Topology, width: int, centre: int) -> Tree:
    """Build the tree before any split, with its leaves in the order of the roots file."""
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
