"""Noticing files that belong to different lang folders. Kaldi would take most, so these warn."""

import itertools
import logging
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import SAME_LANG, some
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY, TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Split, Table, Tree

log = logging.getLogger(__name__)

_UNNAMED_SHARE = 0.25  # a stub map leaves its last root's phones unnamed, but never this many
_LARGEST_ROOT = 20  # five positions in the word, and four stresses

LangFile = PhoneNames | Roots | Topology | Questions | TreeStats | Tree


class _PhoneUse(NamedTuple):
    source: str
    phones: set[int]
    lists_all: bool  # of its lang folder's phones


def warn_of_mismatches(*files: LangFile | None) -> None:
    """Compare every two of the files, with one warning at most for each file."""
    given = [file for file in files if file is not None]
    uses = [use for use in map(_phone_use, given) if use.phones]
    blamed: set[int] = set()
    for one, other in itertools.permutations(uses, 2):
        foreign = other.phones - one.phones
        if one.lists_all and foreign and not {id(one), id(other)} & blamed:
            blamed.add(id(other))
            shared = other.phones & one.phones
            log.warning(
                "%s and %s do not belong together: the first %s (%s); %s",
                other.source, one.source,
                "has phones that the second lacks" if shared else "names no phone of the second",
                some(sorted(foreign)), SAME_LANG,
            )  # fmt: skip
    for file in given:
        if isinstance(file, Tree):
            _warn_of_unknown_phones(file, [use for use in uses if use.lists_all])
    for topology, file in itertools.product(given, given):
        if isinstance(topology, Topology) and isinstance(file, Tree | Questions):
            _warn_of_pdf_classes(topology, file)


def _phone_use(file: LangFile) -> _PhoneUse:
    if isinstance(file, PhoneNames):
        return _PhoneUse(file.source, set(file.spoken), True)
    if isinstance(file, Roots):
        return _PhoneUse(file.source, set(file.phones), True)
    if isinstance(file, Topology):
        return _PhoneUse(file.source, set(file.entry_by_phone()), True)
    if isinstance(file, TreeStats):
        seen = np.flatnonzero(np.bincount(file.events[:, 1:].clip(0).ravel()))
        return _PhoneUse(file.source, set(seen.tolist()) - {0}, False)
    return _PhoneUse(file.source, _values_asked(file, phones=True) - {0}, False)


def _values_asked(file: Tree | Questions, phones: bool) -> set[int]:
    """Give the phones, or else the pdf-classes, that its questions name."""
    if isinstance(file, Questions):
        sets = [s for key, a in file.by_key.items() if (key >= 0) == phones for s in a.sets]
        return set().union(*sets, *(file.phone_sets if phones else ()))
    values: set[int] = set()
    for node in set(file.nodes):
        if isinstance(node, Split | Table) and (node.key != PDF_CLASS_KEY) == phones:
            values.update(node.values if isinstance(node, Split) else [max(node.size - 1, 0)])
    return values


def _warn_of_unknown_phones(tree: Tree, listings: list[_PhoneUse]) -> None:
    highest = max(_values_asked(tree, phones=True), default=None)
    if not highest:
        return
    for listing in listings:
        beyond = sum(phone > highest for phone in listing.phones)
        if beyond > max(_UNNAMED_SHARE * len(listing.phones), _LARGEST_ROOT):
            log.warning(
                "%s and %s do not belong together: the tree asks about no phone above %d, but the "
                "other has %d more; %s", tree.source, listing.source, highest, beyond, SAME_LANG,
            )  # fmt: skip
            return


def _warn_of_pdf_classes(topology: Topology, file: Tree | Questions) -> None:
    most = max(topology.pdf_classes_by_phone().values())
    highest = max(_values_asked(file, phones=False), default=0)
    if highest >= most:
        log.warning(
            "%s and %s do not belong together: the first asks about pdf-class %d, but no phone has "
            "more than %d; %s", file.source, topology.source, highest, most, SAME_LANG,
        )  # fmt: skip
    elif isinstance(file, Questions) and PDF_CLASS_KEY in file.by_key and highest < most - 2:
        log.warning(
            "%s cannot part all %d pdf-classes of %s; run compile-questions with that topology",
            file.source, most, topology.source,
        )  # fmt: skip


def warn_of_foreign_states(stats: TreeStats, central_position: int, topology: Topology) -> None:
    """Warn of statistics from another topology: too many pdf-classes, or nearly always too few."""
    classes = topology.pdf_classes_by_phone()
    centres = stats.events[:, 1 + central_position]
    seen = np.zeros(int(centres.max()) + 1, np.int64)
    for pdf_class in np.flatnonzero(np.bincount(stats.events[:, 0].clip(0))):
        seen[centres[stats.events[:, 0] == pdf_class]] = pdf_class + 1
    known = [phone for phone in np.flatnonzero(seen).tolist() if phone in classes]
    if over := [phone for phone in known if seen[phone] > classes[phone]]:
        log.warning(
            "%s has pdf-class %d for phone %d, but %s gives it only 0 to %d; pdf-classes count "
            "from 0, and statistics must come from alignments with this topology",
            stats.source, seen[over[0]] - 1, over[0], topology.source, classes[over[0]] - 1,
        )  # fmt: skip
    elif known and all(seen[phone] < classes[phone] for phone in known):
        log.warning(
            "In %s no phone reaches its last pdf-class of %s; statistics must come from alignments "
            "with this topology", stats.source, topology.source,
        )  # fmt: skip
