"""Listing contexts with their pdf-ids."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.tables import as_text, table_lines
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.stats import ABSENT, PDF_CLASS_KEY, TreeStats, widened
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import NO_ANSWER, Node, Split, Table, Tree
from kaldi_mdl.numerics.arrays import Ints

_BLOCK_WINDOWS = 1 << 15  # listed at a time; like the next, it bounds memory
_BLOCK_VALUES = 1 << 20


def phones_of(tree: Tree, names: PhoneNames) -> list[int]:
    """List the table's phones or, with none, every id up to the highest that the tree asks."""
    return names.spoken or list(range(1, max(_highest_asked(tree.nodes, phones=True), 1) + 1))


def pdf_classes_asked(tree: Tree, phone: int) -> int:
    """Count the pdf-classes that the tree tells apart for a phone, for want of a topology."""
    return pdf_classes_among(
        [tree.nodes[at] for at in tree.visited({tree.central_position: phone})]
    )


def pdf_classes_among(nodes: Sequence[Node]) -> int:
    return min(_highest_asked(nodes, phones=False), limits.MAX_PDF_CLASS) + 1


def _highest_asked(nodes: Sequence[Node], phones: bool) -> int:
    highest = 0
    for node in set(nodes):
        if isinstance(node, Split | Table) and (node.key != PDF_CLASS_KEY) == phones:
            if isinstance(node, Table):
                highest = max(highest, node.size - 1)
            else:  # pdf-class questions name the early classes, so one more lies beyond
                highest = max(highest, max(node.values, default=0) + (not phones))
    return highest


def named_phones(words: tuple[str, ...], names: PhoneNames, topology: Topology | None) -> list[int]:
    """Give the phones that --phone asks for."""
    phones = sorted({phone for word in words for phone in _named(word, names)})
    if topology and (lacking := sorted(set(phones) - topology.entry_by_phone().keys())):
        raise KaldiMdlError(
            f"{topology.source}: has no phone {quoted(names[lacking[0]])}, so the tree was not "
            "built for it; use the phones.txt that the model was trained with"
        )
    return phones


def _named(word: str, names: PhoneNames) -> list[int]:
    if found := names.meaning(word):
        return found
    number = int(word) if word.isdecimal() and len(word) < 10 else 0
    if number in (names.spoken or range(1, limits.MAX_PHONE + 1)):
        return [number]
    raise KaldiMdlError(
        f"there is no phone {quoted(word)}; give an id, or a name from --phones=phones.txt"
    )


def context_lines(
    tree: Tree, names: PhoneNames, topology: Topology | None, stats: TreeStats | None,
    wanted: tuple[str, ...],
) -> Iterator[str]:  # fmt: skip
    """List all contexts, or those in `stats`. `wanted` may narrow that to some central phones."""
    centres = named_phones(wanted, names, topology)
    warn_of_mismatches(topology, names, tree, stats)
    classes = topology.pdf_classes_by_phone() if topology else {}
    phones = sorted(classes) or phones_of(tree, names)
    if stats is None:
        blocks = _all_windows(tree, centres or phones, phones)
    else:
        blocks = _seen_windows(tree, stats, centres or None)
    count = functools.cache(lambda phone: classes.get(phone) or pdf_classes_asked(tree, phone))
    return _lines(tree, blocks, count, names)


def _all_windows(tree: Tree, centres: Sequence[int], phones: Sequence[int]) -> Iterator[Ints]:
    """Yield blocks of every window around `centres`, however many there are."""
    around, position = [0, *phones], tree.central_position
    for centre in centres:
        choices = [[centre] if at == position else around for at in range(tree.context_width)]
        windows = itertools.product(*choices)
        while block := list(itertools.islice(windows, _BLOCK_WINDOWS)):
            yield np.array(block)


def _seen_windows(tree: Tree, stats: TreeStats, centres: Collection[int] | None) -> Iterator[Ints]:
    tree.leaf_nodes(stats)  # refuses statistics that are not for this tree
    windows = np.unique(widened(stats.events[stats.counts > 0], tree.context_width)[:, 1:], axis=0)
    middle = windows[:, tree.central_position]
    for centre in np.unique(middle).tolist():
        if centres is None or centre in centres:
            yield windows[middle == centre]


def _bounded(
    blocks: Iterator[Ints], centre: int, classes: Callable[[int], int]
) -> Iterator[tuple[Ints, int]]:
    """Cut blocks small enough for their phone's number of pdf-classes, and add that number."""
    for windows in blocks:
        count = classes(int(windows[0, centre]))
        step = max(_BLOCK_VALUES // (count * (1 + windows.shape[1])), 1)
        for start in range(0, len(windows), step):
            yield windows[start : start + step], count


def _lines(
    tree: Tree, blocks: Iterator[Ints], classes: Callable[[int], int], names: PhoneNames
) -> Iterator[str]:
    """Yield each block's lines: the phones, a tab, and a pdf-id for each pdf-class."""
    for windows, count in _bounded(blocks, tree.central_position, classes):
        events = np.column_stack(
            (np.tile(np.arange(count), len(windows)), windows.repeat(count, axis=0))
        )
        pdfs = tree.map_events(events).reshape(-1, count)
        answered = (pdfs != NO_ANSWER).any(axis=1)
        shown = {
            phone: "*" if phone == ABSENT else names[phone] for phone in np.unique(windows).tolist()
        }
        numbers = {pdf: "-" if pdf == NO_ANSWER else str(pdf) for pdf in np.unique(pdfs).tolist()}
        yield table_lines(
            (
                as_text(" ".join(map(shown.__getitem__, window))),
                " ".join(map(numbers.__getitem__, row)),
            )
            for window, row in zip(windows[answered].tolist(), pdfs[answered].tolist(), strict=True)
        )
