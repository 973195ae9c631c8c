"""kaldi-mdl contexts"""

import functools
import sys

from kaldi_mdl.cli.options import PHONES, Command, Option
from kaldi_mdl.cli.system_files import PHONE, TOPO, SystemFiles, named_phones
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.reports import contexts

COMMAND = Command(
    "contexts",
    "List contexts, a line each: the phones, a tab, and the pdf-id of each pdf-class.",
    "<tree-or-folder-or-archive>",
    "--phone=AA exp/tri3",
    (PHONES, PHONE, Option("stats", str, None, "Only the contexts seen in these statistics"), TOPO),
    echoes=False,
)


def main(words: list[str]) -> None:
    flags, (name,) = COMMAND.parse(words)
    files = SystemFiles(name, vars(flags))
    tree, names, topology = files.tree, files.names, files.topology
    stats = read_tree_stats(flags.stats, folds=False) if flags.stats else None
    centres = named_phones(flags.phone, names, topology)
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
