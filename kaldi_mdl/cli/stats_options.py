"""The options that say how tree statistics are to be read, and reading by them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_stats_for_building, read_tree_stats
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.options import STUDY, option
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.summing import num_folds_option, sum_parts, with_folds_of

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class StatsOptions:
    context_width: int = option(3, "Phones in the window, as given to acc-tree-stats")
    central_position: int = option(1, "Centre of the window, as given to acc-tree-stats")
    num_folds: int = num_folds_option()
    fold: tuple[str, ...] = option(
        (), "One job's statistics, as a fold; repeat it for every job", section=STUDY
    )

    def read_inputs(self, files: Sequence[FileName], phones: str, with_folds: bool) -> BuildInputs:
        """Read the statistics, roots, questions and topology that `files` names."""
        (stats, roots, questions, topo), names = files, read_phone_names(phones or None)
        return BuildInputs.checked(
            self.read_stats(stats, with_folds),
            read_roots(roots, phones=names.table),
            read_questions(questions, phones=names.table),
            read_topology(topo),
            self.context_width,
            self.central_position,
            names,
        )

    def read_stats(self, name: FileName, with_folds: bool) -> TreeStats:
        """Read statistics with the folds that they carry, or those that --fold names."""
        stats = read_stats_for_building(name, folds=with_folds and not self.fold)
        if self.fold and not with_folds:
            log.warning("--fold has no effect under this criterion")
        if not (self.fold and with_folds):
            return stats
        if min(len(self.fold), self.num_folds) < 2:
            raise KaldiMdlError(
                "cross-validation needs two folds or more; give --fold for every job"
            )
        if len(self.fold) > self.num_folds:
            log.info(
                "Pooling the %d --fold files into %d folds; --num-folds=%d keeps them apart",
                len(self.fold), self.num_folds, min(len(self.fold), limits.MAX_FOLDS),
            )  # fmt: skip
        return with_folds_of(stats, sum_parts(map(read_tree_stats, self.fold), self.num_folds))
