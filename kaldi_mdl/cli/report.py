"""kaldi-mdl report"""

import logging

from kaldi_mdl.cli.options import PHONES, Command, Option
from kaldi_mdl.criteria import AUTO, make_criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.reports.html import page

log = logging.getLogger(__name__)

COMMAND = Command(
    "report",
    "Write one offline page that shows any Kaldi tree.",
    "<tree> <page-out>",
    "--phones=phones.txt --stats=treeacc tree tree.html",
    (
        PHONES,
        Option("stats", str, None, "Tree statistics, for frames, gains and advice"),
        Option("criterion", str, AUTO, "Whose penalty stands beside each gain"),
    ),
    echoes=False,
)


def main(words: list[str]) -> None:
    flags, (tree_name, page_name) = COMMAND.parse(words)
    tree, names = read_tree(tree_name), read_phone_names(flags.phones)
    stats = read_tree_stats(flags.stats) if flags.stats else None
    criterion = make_criterion(flags.criterion, stats is not None and len(stats.folds) > 1)
    if stats is not None:
        if not stats.counts.sum() > 0:
            raise KaldiMdlError(f"{stats.source}: holds no frames; leave --stats out")
        criterion.check_folds(stats)
    write_files((page_name, page(tree, names, stats, criterion)))
    log.info("Wrote %s", page_name)
