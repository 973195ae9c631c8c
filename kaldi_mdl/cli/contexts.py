"""kaldi-mdl contexts"""

import sys

from kaldi_mdl.cli.options import PHONES, Command, Option
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model import limits
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.reports import contexts

COMMAND = Command(
    "contexts",
    "List contexts, a line each: the phones, a tab, and the pdf-id of each pdf-class.",
    "<tree>",
    "--phones=phones.txt --phone=AA tree",
    (
        PHONES,
        Option("phone", list, (), "Only this central phone: a name, with or without _B, or an id"),
        Option("stats", str, None, "Only the contexts seen in these statistics"),
        Option(
            "topo", str, None, "Gives the phones and their pdf-classes (default: from the tree)"
        ),
    ),
    echoes=False,
)


def main(words: list[str]) -> None:
    flags, (name,) = COMMAND.parse(words)
    tree, names = read_tree(name), read_phone_names(flags.phones)
    classes = read_topology(flags.topo).pdf_classes_by_phone() if flags.topo else {}
    phones = sorted(classes) or contexts.phones_of(tree, names)
    centres = sorted({phone for word in flags.phone for phone in _named(word, names)})
    if flags.stats:
        stats = read_tree_stats(flags.stats, folds=False)
        blocks = contexts.seen_windows(tree, stats, centres or None)
    else:
        blocks = contexts.all_windows(tree, centres or phones, phones)

    def count(phone: int) -> int:
        return classes.get(phone) or contexts.pdf_classes_asked(tree, phone)

    sys.stdout.writelines(contexts.lines(tree, blocks, count, names))


def _named(word: str, names: PhoneNames) -> list[int]:
    if found := [phone for phone in names.spoken if word in (names[phone], names.base(phone))]:
        return found
    number = int(word) if word.isdecimal() and len(word) < 10 else 0
    if number in (names.spoken or range(1, limits.MAX_PHONE + 1)):
        return [number]
    raise KaldiMdlError(
        f"there is no phone {quoted(word)}; give an id, or a name from --phones=phones.txt"
    )
