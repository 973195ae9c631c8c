"""kaldi-mdl acc-tree-stats"""

import logging
from dataclasses import dataclass

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.dropin.corpus import read_utterances
from kaldi_mdl.formats.outputs import TREE_STATS, check_outputs
from kaldi_mdl.formats.phones import phone_list, read_phone_map
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.formats.tree_stats import write_tree_stats
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR
from kaldi_mdl.options import Command, binary_option, option, positional
from kaldi_mdl.tree.accumulation import Accumulator
from kaldi_mdl.tree.summing import num_folds_option

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class AccTreeStats(Command):
    """Gather tree statistics as Kaldi does, and append folds of sentences for cross-validation.

    Unlike Kaldi's program, it stops at features that are not finite.
    """

    example = "--ci-phones=1:2 ali/final.mdl scp:feats.scp ark:1.ali 1.treeacc"
    is_stand_in = True

    context_width: int = option(3, "Phones in the window")
    central_position: int = option(1, "Centre of the window, from 0")
    ci_phones: str = option("", "Context-independent phones after mapping, such as 1:2:3")
    phone_map: str = option("", "A file with an old and a new phone id on each line")
    var_floor: float = option(DEFAULT_VAR_FLOOR, "The least variance of a leaf")
    num_folds: int = num_folds_option()
    binary: bool = binary_option()
    model_in: str = positional("<model-in>")
    features: str = positional("<features-rspecifier>")
    alignments: str = positional("<alignments-rspecifier>")
    stats_out: str = positional("<tree-accs-out>")

    def run(self) -> None:
        check_outputs((self.stats_out, TREE_STATS))
        limits.check_range("--context-width", self.context_width, 1, limits.MAX_CONTEXT_WIDTH)
        limits.check_range("--central-position", self.central_position, 0, self.context_width - 1)
        limits.check_range("--var-floor", self.var_floor, 0, limits.MAX_MAGNITUDE)
        accumulator = Accumulator(
            self.context_width,
            self.central_position,
            phone_list("--ci-phones", self.ci_phones),
            float(np.float32(self.var_floor)),  # as Kaldi holds it
            self.num_folds,
            read_phone_map(self.phone_map) if self.phone_map else {},
        )
        transitions = read_transitions(self.model_in)
        stats = accumulator.stats(
            read_utterances(self.features, self.alignments, transitions, None, needs_most=False)
        )
        write_tree_stats(stats, self.stats_out, self.binary)
        log.info("Wrote statistics of %.0f frames", stats.counts.sum())
