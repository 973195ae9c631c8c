"""The settings that are chosen from the data, where the caller leaves them open."""

from __future__ import annotations

from typing import Any

from kaldi_mdl.building.options import DEFAULT_MIN_COUNT, BuildOptions
from kaldi_mdl.building.task import Task
from kaldi_mdl.criteria import AUTO, make_criterion
from kaldi_mdl.criteria.auto import GuardedCrossValidation
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.model.overlap import Leak

_LOWEST_MIN_COUNT = 20.0  # what Kaldi asks of any Gaussian that it splits off
_MIN_COUNTS_IN_ROOT = 30
# Below three states of a hundred frames, no criterion recognises better than Kaldi's own tree.
_TOO_FEW_FRAMES = 300
_CHAIN_SUBSAMPLING = 3


def criterion_for(
    task: Task, name: str, penalty_scale: float = 1.0, *, tuned: bool = False, **settings: Any
) -> Criterion:
    """The named criterion; for `auto`, the one that these statistics can support.

    `tuned` says that the caller gave a minimum count or a threshold, and so expects a criterion.
    """
    criterion = make_criterion(name, task.overlap is not None, penalty_scale, **settings)
    if name != AUTO:
        return criterion
    if task.typical_root_frames < _TOO_FEW_FRAMES and penalty_scale == 1 and not tuned:
        return MaximumLikelihood()
    if task.overlap and task.overlap.leak is not Leak.NONE:
        return GuardedCrossValidation.against(task.overlap.leak, task.subsampled, penalty_scale)
    return criterion


def default_min_count(task: Task) -> float:
    """A second of speech, or less where that would keep a typical root from parting its states."""
    one_second = DEFAULT_MIN_COUNT // (_CHAIN_SUBSAMPLING if task.subsampled else 1)
    share = round(task.typical_root_frames / _MIN_COUNTS_IN_ROOT)
    return float(min(max(share, _LOWEST_MIN_COUNT), one_second))


def options_for(
    task: Task, criterion: Criterion, *, min_count: float | None = None, **flags: Any
) -> BuildOptions:
    if min_count is None and criterion.chooses_size:
        min_count = default_min_count(task)
    return BuildOptions.from_flags(criterion, min_count=min_count, **flags)
