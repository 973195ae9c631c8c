"""Tree statistics from aligned utterances, as acc-tree-stats gathers them, and by fold."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model.stats import ABSENT, Fold, TreeStats
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics.arrays import Ints
from kaldi_mdl.tree.summing import RunningSum, SparseSum

_BATCH_FRAMES = 50_000  # held at a time, which bounds memory


@dataclass(frozen=True)
class Accumulator:
    context_width: int
    central_position: int
    ci_phones: Collection[int]  # context-independent: their events have no neighbours
    var_floor: float

    def stats_by_fold(
        self, utterances: Iterable[Utterance], fold_of: Mapping[str, int]
    ) -> TreeStats:
        """Every fold is there, even if empty, so that jobs can be summed fold by fold."""
        num_folds = max(fold_of.values()) + 1
        running = RunningSum(num_folds, SparseSum, match_folds=True)
        running.add_all(self._stats(batch, fold_of, num_folds) for batch in _batches(utterances))
        return replace(running.total(), folds=tuple(running.release_folds()))

    def _stats(
        self, batch: list[Utterance], fold_of: Mapping[str, int], num_folds: int
    ) -> TreeStats:
        if unknown := [one.name for one in batch if one.name not in fold_of]:
            raise KaldiMdlError(
                f"utterance {quoted(unknown[0])}: is not in utt2spk; run utils/fix_data_dir.sh"
            )
        if len({one.frames.shape[1] for one in batch}) > 1:
            raise KaldiMdlError(
                f"utterances {quoted(batch[0].name)} to {quoted(batch[-1].name)}: differ in "
                "dimension; make all features alike"
            )
        folds = np.repeat([fold_of[one.name] for one in batch], [len(one.frames) for one in batch])
        stats = TreeStats.from_frames(
            np.concatenate([one.frames for one in batch]),
            np.concatenate([self._windows(one) for one in batch]),
            np.concatenate([one.pdf_classes for one in batch]),
            folds=folds,
            var_floor=self.var_floor,
        )
        present = dict(zip(np.unique(folds).tolist(), stats.folds, strict=True))
        empty = Fold(np.empty(0, np.int64), stats.sums[:0])
        return replace(stats, folds=tuple(present.get(n, empty) for n in range(num_folds)))

    def _windows(self, utterance: Utterance) -> Ints:
        """Shape (frames, context width)."""
        windows = utterance.windows(self.context_width, self.central_position).copy()
        neighbours = np.arange(self.context_width) != self.central_position
        windows[np.ix_(np.isin(utterance.phones, list(self.ci_phones)), neighbours)] = ABSENT
        return windows.repeat(utterance.lengths, axis=0)


def _batches(utterances: Iterable[Utterance]) -> Iterator[list[Utterance]]:
    batch: list[Utterance] = []
    frames = 0
    for utterance in utterances:
        batch.append(utterance)
        if (frames := frames + len(utterance.frames)) >= _BATCH_FRAMES:
            yield batch
            batch, frames = [], 0
    if batch:
        yield batch
