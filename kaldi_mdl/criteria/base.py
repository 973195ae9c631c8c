"""What a criterion is given, and what it must answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.numerics.arrays import Floats, SumColumns


class ClusterSums:
    """The statistics of n clusters of events. They are gathered only if a criterion looks at them.

    count: (n,), the frames of each.
    """

    def __init__(
        self,
        count: Floats,
        columns: Callable[[], SumColumns],
        fold_columns: Callable[[], SumColumns],
    ) -> None:
        self.count = count
        self._makers = {"whole": columns, "by fold": fold_columns}
        self._made: dict[str, SumColumns] = {}

    @property
    def columns(self) -> SumColumns:
        """The counts, sums and squares, (1 + 2 dim, n)."""
        return self._get("whole")

    @property
    def fold_columns(self) -> SumColumns:
        """Each fold's counts, sums and squares, (1 + 2 dim, folds, n)."""
        return self._get("by fold")

    def _get(self, name: str) -> SumColumns:
        if name not in self._made:
            self._made[name] = np.ascontiguousarray(self._makers[name]())
        return self._made[name]

    def __add__(self, other: ClusterSums) -> ClusterSums:
        return ClusterSums(
            self.count + other.count,
            lambda: self.columns + other.columns,
            lambda: self.fold_columns + other.fold_columns,
        )


@dataclass(frozen=True)
class CandidateSplits:
    """n ways to split a `whole` into `yes` and `no`. A merge is one of them, undone.

    `root` is the stub that each lies in. `likelihood_gain`, (n,), is L(yes) + L(no) - L(whole).
    """

    whole: ClusterSums
    yes: ClusterSums
    no: ClusterSums
    root: ClusterSums
    likelihood_gain: Floats
    dim: int
    var_floor: float


@dataclass(frozen=True)
class Criterion:
    """A rule that accepts a candidate split if its likelihood gain exceeds its scaled penalty.

    A subclass's fields that are declared with `option` become its options, --NAME-FIELD.
    """

    penalty_scale: float = 1.0
    repeats: float = field(default=1.0, kw_only=True)  # frames that count as one: see Sentences

    name: ClassVar[str]
    chooses_size: ClassVar[bool] = True  # False: the builder imitates Kaldi instead
    needs_folds: ClassVar[bool] = False
    failing: ClassVar[str] = "gain less than its penalty"  # the log says "any split would ..."
    precision: ClassVar[type[np.floating[Any]]] = np.float64  # of each cluster's log-likelihood

    def penalty(self, splits: CandidateSplits) -> Floats:
        """Give the gain that each candidate split must exceed, in nats, (n,)."""
        raise NotImplementedError

    def largest_penalty(self, root_frames: float, dim: int) -> float | None:
        """Bound `penalty` within one root, if it can be bounded. That speeds up merging."""
        return None

    def check_folds(self, stats: TreeStats) -> None:
        if self.needs_folds and not stats.has_folds:
            raise KaldiMdlError(
                f"{stats.source}: has no folds, which --criterion={self.name} needs; "
                f"{stats.how_to_get_folds}, or name the jobs' files with --fold, or use "
                "--criterion=mdl"
            )

    def likelihood_gain(self, whole: Floats, yes: Floats, no: Floats) -> Floats:
        kind = self.precision
        parts = yes.astype(kind, copy=False) + no.astype(kind, copy=False)
        return np.asarray(parts - whole.astype(kind, copy=False))

    def net_gain(self, splits: CandidateSplits) -> Floats:
        return splits.likelihood_gain - self.penalty_scale * self.penalty(splits)
