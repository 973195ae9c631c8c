"""A tree with whatever is known of it: from its folder or archive, unless an option says else."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import cached_property

from kaldi_mdl.cli.options import Option
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats import experiment as known
from kaldi_mdl.formats.aligner_meta import read_aligner_phones
from kaldi_mdl.formats.build_log import read_build_log
from kaldi_mdl.formats.gmm import read_occupancies
from kaldi_mdl.formats.kept import read_record
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model import limits
from kaldi_mdl.model.arrays import Floats
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.provenance import Provenance
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree

log = logging.getLogger(__name__)

TOPO = Option("topo", str, None, "The topology, or any model that has it")
ROOTS = Option("roots", str, None, "roots.int (default: the folder's, or inferred from the tree)")
QUESTIONS = Option("questions", str, None, "Questions (default: the folder's, or the tree's own)")
PHONE = Option("phone", list, (), "Only this phone: a name, a base name such as AA, or an id")
HOW_TO_KEEP_STATS = (
    "Kaldi deletes them once the tree is built; add export KALDI_MDL_OPTS=--keep-stats to path.sh "
    "and run that step again, or give --stats=FILE"
)


class SystemFiles:
    """Each file is read when it is first asked for. `options` are the command's, by name."""

    def __init__(self, name: str, options: Mapping[str, object]) -> None:
        self.name, self._options = name, options
        self.experiment = known.Experiment.at(name)

    def _find(self, option: str, names: tuple[str, ...]) -> FileName | None:
        if given := self._options.get(option):
            return str(given)
        return self.experiment.find(names) if self.experiment else None

    @cached_property
    def tree(self) -> Tree:
        return read_tree(self.experiment.require(known.TREE) if self.experiment else self.name)

    @cached_property
    def topology(self) -> Topology | None:
        found = self._find("topo", known.TOPOLOGY)
        return read_topology(found) if found else None

    def phone_names(self, topology: Topology | None) -> PhoneNames:
        if found := self._find("phones", known.PHONES):
            return read_phone_names(found)
        meta = self._find("", known.ALIGNER_META)
        if meta and topology and (names := read_aligner_phones(meta, topology)):
            log.info("%s has no phones.txt; numbering its phones as the aligner does", self.name)
            return names
        if self.experiment:
            log.warning("%s has no phones.txt; for names give --phones=lang/phones.txt", self.name)
        return PhoneNames({})

    @cached_property
    def names(self) -> PhoneNames:
        return self.phone_names(self.topology)

    @cached_property
    def roots(self) -> Roots | None:
        found = self._find("roots", known.ROOTS)
        return read_roots(found, phones=self.names.table) if found else None

    @cached_property
    def questions(self) -> Questions | None:
        found = self._find("questions", known.QUESTIONS)
        return read_questions(found, phones=self.names.table) if found else None

    @cached_property
    def occupancies(self) -> Floats | None:
        found = self._find("occs", known.OCCUPANCIES)
        return read_occupancies(found, self.tree.num_leaves) if found else None

    @property
    def stats_name(self) -> FileName | None:
        return self._find("stats", known.STATS)

    @cached_property
    def provenance(self) -> Provenance | None:
        if record := self._find("", known.RECORD):
            if provenance := read_record(record, self.tree):
                return provenance
            log.warning(
                "%s/%s was kept for another tree. Unless this one was pruned from it, its "
                "statistics are stale; delete it", self.name, known.KEPT_FOLDER,
            )  # fmt: skip
        build_log = self._find("", known.BUILD_LOG)
        return read_build_log(build_log, self.tree.num_leaves) if build_log else None


def named_phones(words: tuple[str, ...], names: PhoneNames, topology: Topology | None) -> list[int]:
    """The phones that --phone asks for."""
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
