"""kaldi-mdl contexts and transitions"""

import sys
from dataclasses import dataclass

from kaldi_mdl.formats.experiment import MODEL
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.options import Command, option, phones_option, positional
from kaldi_mdl.reports.contexts import context_lines
from kaldi_mdl.reports.system_files import SystemFiles
from kaldi_mdl.reports.transitions import transition_lines


@dataclass(kw_only=True)
class _Listing(Command):
    example = "--phone=AA exp/tri3"
    echoes = False

    phones: str = phones_option()
    phone: tuple[str, ...] = option((), "Only this phone: a name, a base name such as AA, or an id")


@dataclass(kw_only=True)
class Contexts(_Listing):
    """List contexts, a line each: the phones, a tab, and the pdf-id of each pdf-class."""

    topo: str = option("", "The topology, or any model that has it")
    stats: str = option("", "Only the contexts seen in these statistics")
    system: str = positional("<tree-or-folder-or-archive>")

    def run(self) -> None:
        files = SystemFiles(self.system, phones=self.phones, topo=self.topo)
        stats = read_tree_stats(self.stats, folds=False) if self.stats else None
        lines = context_lines(files.tree, files.names, files.topology, stats, self.phone)
        sys.stdout.writelines(lines)


@dataclass(kw_only=True)
class Transitions(_Listing):
    """List the transition-ids of a GMM or chain model, with their phone, state and pdf-id."""

    system: str = positional("<model-or-folder-or-archive>")

    def run(self) -> None:
        files = SystemFiles(self.system, phones=self.phones)
        folder = files.experiment
        model = read_transitions(folder.require(MODEL) if folder else self.system)
        names = files.phone_names(model.topology)
        sys.stdout.writelines(transition_lines(model, names, self.phone))
