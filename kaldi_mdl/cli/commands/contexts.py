"""kaldi-mdl contexts"""

import functools
import sys
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.system_files import OnePhone, SystemFiles, Topo, named_phones
from kaldi_mdl.cli.tree_arguments import Phones
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.reports import contexts


@dataclass(kw_only=True)
class Arguments(Phones, OnePhone, Topo):
    stats: str = option("", "Only the contexts seen in these statistics")
    system: str = positional("<tree-or-folder-or-archive>")


COMMAND = Command(
    "contexts",
    "List contexts, a line each: the phones, a tab, and the pdf-id of each pdf-class.",
    "--phone=AA exp/tri3",
    Arguments,
    echoes=False,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    files = SystemFiles(args.system, phones=args.phones, topo=args.topo)
    tree, names, topology = files.tree, files.names, files.topology
    stats = read_tree_stats(args.stats, folds=False) if args.stats else None
    centres = named_phones(args.phone, names, topology)
    warn_of_mismatches(topology, names, tree, stats)
    classes = topology.pdf_classes_by_phone() if topology else {}
    phones = sorted(classes) or contexts.phones_of(tree, names)
    if stats is None:
        blocks = contexts.all_windows(tree, centres or phones, phones)
    else:
        blocks = contexts.seen_windows(tree, stats, centres or None)

    @functools.cache
    def count(phone: int) -> int:
        return classes.get(phone) or contexts.pdf_classes_asked(tree, phone)

    sys.stdout.writelines(contexts.lines(tree, blocks, count, names))
