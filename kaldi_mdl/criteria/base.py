"""What a criterion is given, and what it must answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.arrays import Floats
from kaldi_mdl.model.stats import TreeStats


class Pools:
    """The statistics of n sets of frames. Sums are gathered only if a criterion looks at them."""

    def __init__(self, count: Floats, sums: Callable[[], Floats], folds: Callable[[], Floats]):
        self.count = count
        self._makers = {"sums": sums, "folds": folds}
        self._made: dict[str, Floats] = {}

    @property
    def sums(self) -> Floats:
        """Shape (1 + 2 dim, n)."""
        return self._get("sums")

    @property
    def folds(self) -> Floats:
        """Shape (1 + 2 dim, folds, n)."""
        return self._get("folds")

    def _get(self, name: str) -> Floats:
        if name not in self._made:
            self._made[name] = np.ascontiguousarray(self._makers[name]())
        return self._made[name]

    def __add__(self, other: Pools) -> Pools:
        return Pools(
            self.count + other.count,
            lambda: self.sums + other.sums,
            lambda: self.folds + other.folds,
        )


@dataclass(frozen=True)
class Divisions:
    """n ways of cutting a `whole` into `yes` and `no`. A merge is one of them, undone."""

    whole: Pools
    yes: Pools
    no: Pools
    root: Pools
    likelihood_gain: Floats
    dim: int
    var_floor: float


@dataclass(frozen=True)
class Criterion:
    """A division is worth making when its likelihood gain exceeds its scaled penalty."""

    penalty_scale: float = 1.0

    name: ClassVar[str]
    chooses_size: ClassVar[bool] = True  # False: Kaldi's thresholds and quirks decide instead
    needs_folds: ClassVar[bool] = False
    precision: ClassVar[type[np.floating[Any]]] = np.float64  # of each pool's log-likelihood

    def __str__(self) -> str:
        return self.name

    def penalty(self, divisions: Divisions) -> Floats:
        """In nats, shape (n,)."""
        raise NotImplementedError

    def largest_penalty(self, root_frames: float, dim: int) -> float | None:
        """A bound on `penalty` within one root, if there is one. It speeds up merging."""
        return None

    def check_folds(self, stats: TreeStats) -> None:
        if self.needs_folds and len(stats.folds) < 2:
            raise KaldiMdlError(
                f"{stats.source}: has no folds, which --criterion={self.name} needs; sum two or "
                "more jobs with 'kaldi-mdl sum-tree-stats' (the line in path.sh does that when "
                "--nj is 2 or more), name the jobs' files with --fold, or use --criterion=mdl"
            )

    def likelihood_gain(self, whole: Floats, yes: Floats, no: Floats) -> Floats:
        kind = self.precision
        parts = yes.astype(kind, copy=False) + no.astype(kind, copy=False)
        return np.asarray(parts - whole.astype(kind, copy=False))

    def net_gain(self, divisions: Divisions) -> Floats:
        return divisions.likelihood_gain - self.penalty_scale * self.penalty(divisions)
