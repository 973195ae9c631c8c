"""The arguments that the tree-building commands share, and what is read by them."""

import logging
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
from kaldi_mdl.options import option
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import Context
from kaldi_mdl.tree.summing import NumFolds, sum_parts, with_folds_of

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Phones:
    phones: str = option("", "phones.txt, for phone names")


@dataclass(kw_only=True)
class Reading(Context, NumFolds, Phones):
    fold: tuple[str, ...] = option((), "One job's statistics, as a fold; repeat it for every job")

    def read_inputs(
        self, stats: str, roots: str, questions: str, topo: str, with_folds: bool
    ) -> BuildInputs:
        names = read_phone_names(self.phones or None)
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
        """With the folds that they carry, or those that --fold names."""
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
