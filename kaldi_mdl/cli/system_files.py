"""A tree with whatever is known of it: from its folder or archive, unless an option says else."""

import logging
from dataclasses import dataclass
from functools import cached_property

from kaldi_mdl.cli.option_syntax import line_for_path_sh
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats import experiment as known
from kaldi_mdl.formats.gmm import read_occupancies
from kaldi_mdl.formats.kept import read_record
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.provenance import Provenance
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.parameters import limits
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.reports.aligner_meta import read_aligner_phones
from kaldi_mdl.reports.build_log import BuildLog, read_build_log
from kaldi_mdl.reports.verdicts import THE_LINE

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Encoding:
    encoding: str = option("", "That of phones.txt, if not UTF-8: such as latin-1 or gbk")


@dataclass(kw_only=True)
class OnePhone:
    phone: tuple[str, ...] = option((), "Only this phone: a name, a base name such as AA, or an id")


@dataclass(kw_only=True)
class Topo:
    topo: str = option("", "The topology, or any model that has it")


@dataclass(kw_only=True)
class TreeInputs(Topo):
    """What a tree was built from, and what to judge it on."""

    stats: str = option("", "Tree statistics (default: those that the folder kept)")
    roots: str = option("", "roots.int (default: the folder's, or inferred from the tree)")
    questions: str = option("", "Questions (default: the folder's, or the tree's own)")
    heldout: str = option("", "Statistics of other speakers (default: hold out one fold)")

    def files(self, name: str, phones: str, occs: str = "") -> "SystemFiles":
        return SystemFiles(name, phones, self.topo, self.stats, self.roots, self.questions, occs)


class SystemFiles:
    """Each file is read when it is first asked for. A name that is given outranks what is found."""

    def __init__(
        self, name: str, phones: str = "", topo: str = "", stats: str = "", roots: str = "",
        questions: str = "", occs: str = "",
    ) -> None:  # fmt: skip
        self.name, self.experiment = name, known.Experiment.at(name)
        self._given: dict[tuple[str, ...], str] = {
            known.PHONES: phones, known.TOPOLOGY: topo, known.STATS: stats, known.ROOTS: roots,
            known.QUESTIONS: questions, known.OCCUPANCIES: occs,
        }  # fmt: skip

    def find(self, names: tuple[str, ...]) -> FileName | None:
        return self._given.get(names) or (self.experiment.find(names) if self.experiment else None)

    @cached_property
    def tree(self) -> Tree:
        return read_tree(self.experiment.require(known.TREE) if self.experiment else self.name)

    @cached_property
    def topology(self) -> Topology | None:
        found = self.find(known.TOPOLOGY)
        return read_topology(found) if found else None

    def phone_names(self, topology: Topology | None) -> PhoneNames:
        if found := self.find(known.PHONES):
            return read_phone_names(found)
        meta = self.find(known.ALIGNER_META)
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
        found = self.find(known.ROOTS)
        return read_roots(found, phones=self.names.table) if found else None

    @cached_property
    def questions(self) -> Questions | None:
        found = self.find(known.QUESTIONS)
        return read_questions(found, phones=self.names.table) if found else None

    @cached_property
    def occupancies(self) -> Floats | None:
        found = self.find(known.OCCUPANCIES)
        return read_occupancies(found, self.tree.num_leaves) if found else None

    @property
    def stats_name(self) -> FileName | None:
        return self.find(known.STATS)

    @cached_property
    def build_log(self) -> BuildLog | None:
        found = self.find(known.BUILD_LOG)
        return read_build_log(found, self.tree.num_leaves) if found else None

    @cached_property
    def provenance(self) -> Provenance | None:
        if record := self.find(known.RECORD):
            if provenance := read_record(record, self.tree):
                return provenance
            log.warning(
                "%s/%s was kept for another tree. Unless this one was pruned from it, its "
                "statistics are stale; delete it", self.name, known.KEPT_FOLDER,
            )  # fmt: skip
        return self.build_log.provenance if self.build_log else None

    @property
    def tree_is_ours(self) -> bool | None:
        """None if nothing shows it. Only our build-tree keeps a record."""
        if self.build_log:
            return self.build_log.is_ours
        return True if self.provenance else None

    @property
    def how_to_keep_stats(self) -> str:
        """The option is our build-tree's, so a recipe without the line needs that too."""
        lines = [THE_LINE] * (not self.tree_is_ours) + [line_for_path_sh("--keep-stats")]
        return (
            f"Kaldi deletes them once the tree is built; end path.sh with {' and '.join(lines)} "
            "and run that step again, or give --stats=FILE"
        )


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
