"""kaldi-mdl sum-tree-stats"""

import contextlib
import logging
from dataclasses import dataclass

from kaldi_mdl.formats.folds import write_folds
from kaldi_mdl.formats.outputs import TREE_STATS, check_outputs
from kaldi_mdl.formats.streams import open_output, scratch_file
from kaldi_mdl.formats.tree_stats import put_tree_stats, read_tree_stats
from kaldi_mdl.options import ONE_OR_MORE, Command, binary_option, positional
from kaldi_mdl.tree.spool import SpooledSum
from kaldi_mdl.tree.summing import RunningSum, num_folds_option

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class SumTreeStats(Command):
    """Sum tree statistics as Kaldi does, with their folds for cross-validation.

    It needs a scratch file beside the output, as large as the inputs.
    """

    example = "treeacc 1.treeacc 2.treeacc 3.treeacc"
    is_stand_in = True

    num_folds: int = num_folds_option()
    binary: bool = binary_option()
    stats_out: str = positional("<tree-accs-out>")
    stats_in: tuple[str, ...] = positional("<tree-accs-in>...", ONE_OR_MORE)

    def run(self) -> None:
        check_outputs((self.stats_out, TREE_STATS))
        with contextlib.ExitStack() as stack:
            running = RunningSum(
                self.num_folds,
                lambda: SpooledSum(stack.enter_context(scratch_file(self.stats_out))),
            )
            running.add_all(map(read_tree_stats, self.stats_in))
            total = running.total()
            stream = stack.enter_context(open_output(self.stats_out))
            put_tree_stats(stream, total, self.binary)
            del total  # makes room for the folds
            if running.folds:
                sizes = [fold.size for fold in running.folds]
                write_folds(stream, sizes, running.release_folds(), running.sentences, self.binary)
        frames = ", ".join(f"{fold.frames:.0f}" for fold in running.folds)
        folds = f"{len(running.folds)} folds of {frames} frames" if running.folds else "no folds"
        log.info("Wrote the summed statistics, with %s", folds)
