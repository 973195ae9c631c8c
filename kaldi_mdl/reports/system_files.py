"""A tree with whatever is known of it: from its folder or archive, unless an option says else."""

import logging
from functools import cached_property

from kaldi_mdl.formats import experiment as known
from kaldi_mdl.formats.gmm import read_occupancies
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.saved_stats import read_record
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.records import Provenance
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.options import line_for_path_sh
from kaldi_mdl.reports.aligner_meta import read_aligner_phones
from kaldi_mdl.reports.build_log import BuildLog, read_build_log
from kaldi_mdl.reports.inferred_inputs import inputs_of_tree
from kaldi_mdl.reports.verdicts import ENABLE
from kaldi_mdl.tree.inputs import BuildInputs

log = logging.getLogger(__name__)


class SystemFiles:
    """Reads each of a model's files when it is first needed. A given name outranks a found one."""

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
                "%s/%s was saved for another tree. Unless this one was pruned from it, its "
                "statistics are stale; delete it", self.name, known.SAVED_STATS,
            )  # fmt: skip
        return self.build_log.provenance if self.build_log else None

    @property
    def tree_is_ours(self) -> bool | None:
        """Whether our build-tree made the tree; None if nothing shows it."""
        if self.build_log:
            return self.build_log.is_ours
        return True if self.provenance else None

    @property
    def how_to_keep_stats(self) -> str:
        """Say how to get tree statistics. Only our build-tree has the option to save them."""
        enable = f"run {ENABLE}, " * (not self.tree_is_ours)
        return (
            f"Kaldi deletes them once the tree is built; {enable}end path.sh with "
            f"{line_for_path_sh('--keep-stats')} and run that step again, or give --stats=FILE"
        )

    def inputs(self, stats: TreeStats) -> BuildInputs:
        return inputs_of_tree(
            self.tree, stats, self.names, self.roots, self.questions, self.topology
        )
