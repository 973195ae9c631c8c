"""The arguments that the tree-building commands share, and what is read and set up from them."""

import logging
from dataclasses import dataclass, field
from typing import Any

from kaldi_mdl.cli.command import OPTION_TABLE, as_option, positional
from kaldi_mdl.cli.option_syntax import line_for_path_sh
from kaldi_mdl.criteria import AUTO, AUTO_CV, CRITERIA, make_criterion, options_of
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_stats_for_building, read_tree_stats
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.parameters import limits
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions
from kaldi_mdl.tree.summing import DEFAULT_FOLDS, sum_parts, with_folds_of

log = logging.getLogger(__name__)

_CRITERION_OPTIONS = [
    as_option(keyword, one) for name in CRITERIA for keyword, one in options_of(name).items()
]


@dataclass(kw_only=True)
class Binary:
    binary: bool = option(True, "Write output in binary mode")


@dataclass(kw_only=True)
class Context:
    context_width: int = option(3, "Phones in the window, as given to acc-tree-stats")
    central_position: int = option(1, "Centre of the window, as given to acc-tree-stats")


@dataclass(kw_only=True)
class NumFolds:
    num_folds: int = option(DEFAULT_FOLDS, "Most folds to keep; 0 keeps none")


@dataclass(kw_only=True)
class Partition:
    partition: str = option(
        "questions", "Source of splits: questions, refined or chou", any_case=True
    )


@dataclass(kw_only=True)
class Phones:
    phones: str = option("", "phones.txt, for phone names")


@dataclass(kw_only=True)
class Judging(Context, NumFolds, Partition, Phones):
    """How the inputs are read, and how splits are judged."""

    fold: tuple[str, ...] = option((), "One job's statistics, as a fold; repeat it for every job")
    penalty_scale: float = option(1.0, "Multiplies the criterion's penalty")
    min_count: float | None = option(None, "Fewest frames in a child (default 20 to 100; ml: 0)")
    num_threads: int | None = option(None, "Threads (default 2, or 1 if the job has one core)")
    criterion_options: dict[str, object] = field(metadata={OPTION_TABLE: _CRITERION_OPTIONS})

    def read_inputs(
        self, stats: str, roots: str, questions: str, topo: str, with_folds: bool
    ) -> BuildInputs:
        statistics, names = (
            self.read_stats(stats, with_folds),
            read_phone_names(self.phones or None),
        )
        return BuildInputs.checked(
            statistics,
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

    def make_criterion(self, name: str, inputs: BuildInputs, has_thresh: bool = False) -> Criterion:
        tuned = has_thresh or self.min_count is not None
        return make_criterion(
            name, inputs.corpus, self.penalty_scale, self.criterion_options, tuned
        )

    def build_options(
        self, criterion: Criterion, inputs: BuildInputs, **sizes: Any
    ) -> BuildOptions:
        """`sizes` are the keywords of BuildOptions.from_flags that differ between commands."""
        return BuildOptions.from_flags(
            criterion, inputs, min_count=self.min_count, partition=self.partition,
            num_threads=self.num_threads, **sizes,
        )  # fmt: skip

    def warn_of_idle_options(self, criteria: list[Criterion], uses_folds: bool) -> None:
        """Options that were given, but that none of these criteria has a use for."""
        used = {keyword for one in criteria for keyword in options_of(one.name)}
        idle = ["fold"] * bool(self.fold and not uses_folds)
        idle += ["penalty-scale"] * (self.penalty_scale != 1 and not criteria[0].chooses_size)
        for name, _, default, *_ in _CRITERION_OPTIONS:
            keyword = name.replace("-", "_")
            idle += [name] * (keyword not in used and self.criterion_options[keyword] != default)
        for name in idle:
            log.warning("--%s has no effect under --criterion=%s", name, criteria[0].name)


@dataclass(kw_only=True)
class TreeBuilding(Judging, Binary):
    criterion: str = option(
        AUTO,
        f"{', '.join(CRITERIA)}, {AUTO_CV}, or {AUTO}: either given folds, else mdl",
        any_case=True,
    )
    stats: str = positional("<tree-stats-in>")
    roots: str = positional("<roots-file>")
    questions: str = positional("<questions-file>")
    topo: str = positional("<topo-file>")
    tree_out: str = positional("<tree-out>")


@dataclass(kw_only=True)
class OneLevel(TreeBuilding):
    max_leaves: int = option(0, "Ceiling on the number of leaves, if positive")
    thresh: float | None = option(None, "Least likelihood gain of a split (default none; ml: 300)")
    cluster_thresh: float = option(-1.0, "-1: the criterion merges; 0: none; else also below it")
    round_num_leaves: bool | None = option(
        None, "Merge down to a multiple of 8 (default: if cheap)"
    )
    map_stats: str = option("", "Also write statistics with the leaves' MAP estimates here")
    keep_stats: bool = option(False, "Keep the inputs beside the tree, for compare and report")


@dataclass(kw_only=True)
class TwoLevels(TreeBuilding):
    max_leaves_first: int = option(1000, "Ceiling on the leaves of the coarse tree")
    max_leaves_second: int = option(5000, "Ceiling on the leaves of the fine tree")
    cluster_leaves: bool = option(True, "Merge leaves of the fine tree")
    mapping_out: str = positional("<mapping-out>")


def how_to_lift(ceiling: str) -> str:
    return f"put {line_for_path_sh(f'{ceiling}=0')} in path.sh"
