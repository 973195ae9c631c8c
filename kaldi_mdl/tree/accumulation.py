"""Tree statistics from aligned utterances, as acc-tree-stats gathers them, and by sentence."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model.sentences import Sentences, fold_of, signature
from kaldi_mdl.model.stats import ABSENT, Fold, TreeStats
from kaldi_mdl.model.utterance import Utterance, batches
from kaldi_mdl.numerics.arrays import Floats, Ints, distinct, starts_of, sum_rows_by_run
from kaldi_mdl.tree.summing import sum_parts


class _Visits(NamedTuple):
    """An utterance's runs of frames that have one phone and one pdf-class."""

    windows: Ints  # (visits, context width)
    pdf_classes: Ints
    lengths: Ints
    signature: Ints
    speech_frames: int


@dataclass(frozen=True)
class Accumulator:
    context_width: int
    central_position: int
    ci_phones: Collection[int]  # context-independent: they have no neighbours, and are no speech
    var_floor: float
    num_folds: int
    phone_map: Mapping[int, int] = field(default_factory=dict)  # if any, it has every phone

    def stats(self, utterances: Iterable[Utterance]) -> TreeStats:
        return sum_parts(map(self._of_batch, batches(utterances)), self.num_folds)

    def _of_batch(self, batch: list[Utterance]) -> TreeStats:
        if len({one.frames.shape[1] for one in batch}) > 1:
            raise KaldiMdlError(
                f"utterances {quoted(batch[0].name)} to {quoted(batch[-1].name)}: differ in "
                "dimension; make all features alike"
            )
        visits = list(map(self._visits, batch))
        signatures = np.array([one.signature for one in visits])
        num_folds = max(self.num_folds, 1)
        folds = fold_of(signatures, num_folds).repeat([len(one.lengths) for one in visits])
        lengths = np.concatenate([one.lengths for one in visits])
        frames: Floats = np.concatenate([one.frames for one in batch], dtype=np.float64)
        stats = TreeStats.from_sums(
            np.concatenate([one.windows for one in visits]),
            np.concatenate([one.pdf_classes for one in visits]),
            lengths,
            *(sum_rows_by_run(x, np.arange(len(x)), lengths) for x in (frames, frames * frames)),
            folds=folds,
            var_floor=self.var_floor,
        )
        # Every fold is there, even if empty, so that jobs can be summed fold by fold.
        present = dict(zip(distinct(folds).tolist(), stats.folds, strict=True))
        empty = Fold(np.empty(0, np.int64), stats.sums[:0])
        speech = np.array([one.speech_frames for one in visits], np.float64)
        return replace(
            stats,
            folds=tuple(present.get(number, empty) for number in range(num_folds)),
            sentences=Sentences.tally(signatures, np.ones(len(batch), np.int64), speech),
        )

    def _visits(self, utterance: Utterance) -> _Visits:
        if self.phone_map:
            utterance = replace(utterance, phones=self._mapped(utterance))
        windows = utterance.windows(self.context_width, self.central_position).copy()
        is_speech = ~np.isin(utterance.phones, list(self.ci_phones))
        windows[np.ix_(~is_speech, np.arange(self.context_width) != self.central_position)] = ABSENT
        phone_starts, classes = starts_of(utterance.lengths), utterance.pdf_classes
        starts = distinct(np.append(phone_starts, np.flatnonzero(np.diff(classes)) + 1))
        return _Visits(
            windows[np.searchsorted(phone_starts, starts, "right") - 1],
            classes[starts],
            np.diff(starts, append=len(classes)),
            signature(utterance.phones[is_speech]),
            int(utterance.lengths[is_speech].sum()),
        )

    def _mapped(self, utterance: Utterance) -> Ints:
        phones = utterance.phones.tolist()
        if unknown := set(phones) - self.phone_map.keys():
            raise KaldiMdlError(
                f"utterance {quoted(utterance.name)}: has phone {min(unknown)}, which --phone-map "
                "lacks; give the map a line for every phone"
            )
        return np.array([self.phone_map[phone] for phone in phones])
