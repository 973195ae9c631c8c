"""The speech that a flat start learns from, with the two steps of EM on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_mdl.alignment.broad_classes import (
    deep_in_a_pause,
    loudness,
    quiet_frames,
)
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.alignment.search import Scorer, posteriors
from kaldi_mdl.gmm.tied_variance import backed_off_means
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, group_totals

_SPEECH_IN_A_PAUSE = 3.0  # nats a frame; without this cost, phones spread over long silences
_LEAST_VARIANCE = 0.01  # as a share of the frames' own
_BEAM = 150.0  # at 60, one minute of speech with long silences went astray
_PACE_RANGE = 1.5  # how much faster or slower than the whole an opening may be spoken
_IN_PHONES = 0.85  # of the frames outside long pauses; short pauses take the rest


class TiedModel(NamedTuple):
    means: Floats  # (pdfs, dim)
    variance: Floats  # (dim,)


class Recording(NamedTuple):
    hmm: Hmm
    frames: Floats  # (frames, dim), standardised; the rest are (frames,)
    loudness: Floats
    is_quiet: Bools
    in_pause: Bools

    def opening(self, length: int) -> Recording:
        if len(self.frames) <= length:
            return self
        share = (1 + (~self.in_pause[:length]).sum()) / (1 + (~self.in_pause).sum())
        hmm = self.hmm.opening(share / _PACE_RANGE, share * _PACE_RANGE)
        return Recording(hmm, *(one[:length] for one in self[1:]))  # type: ignore[arg-type]


class Sample:
    """The openings of some recordings. `shares` below are the pdfs' posteriors, (frames, pdfs)."""

    def __init__(self, recordings: Sequence[Recording], length: int, is_silence: Bools) -> None:
        self.recordings, self.is_silence = [one.opening(length) for one in recordings], is_silence
        self.frames = np.concatenate([one.frames for one in self.recordings], dtype=np.float64)
        self.is_quiet = np.concatenate([one.is_quiet for one in self.recordings])

    def speech_or_silence(self) -> Floats:
        shares = self.is_quiet[:, None] == self.is_silence
        return np.asarray(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1))

    def shares(self, model: TiedModel, scale: float) -> Floats:
        """Run forward-backward. An utterance that no path fits gets zeros."""
        (means, variance), pdfs = model, len(self.is_silence)
        constants = -0.5 * (means * means / variance).sum(axis=1)
        pause_costs = -_SPEECH_IN_A_PAUSE / scale * ~self.is_silence
        weights = np.column_stack([constants, pause_costs, means / variance])
        scorer, tables = Scorer.of(weights, np.ones(pdfs, np.int64), scale), []
        for hmm, frames, _, _, in_pause in self.recordings:
            table: Floats = np.zeros(len(frames) * pdfs)
            terms = np.column_stack([np.ones(len(frames)), in_pause, frames])
            if found := posteriors(hmm, terms, scorer, _BEAM):
                cells = found.frames * pdfs + hmm.pdfs[found.nodes]
                table = group_totals(found.probs, cells, len(table))
            tables.append(table.reshape(-1, pdfs))
        return np.concatenate(tables)

    def model(
        self, shares: Floats, levels: Sequence[Ints], by_state: bool = False,
        vowel_scores: Floats | None = None,
    ) -> TiedModel:  # fmt: skip
        """Estimate a model. With `vowel_scores`, phones back off to a line through the classes."""
        counts, sums = shares.sum(axis=0)[:, None], shares.T @ self.frames
        if vowel_scores is None:
            centre = self.frames[~self.is_quiet].mean(axis=0)
            means = backed_off_means(counts, sums, levels, centre, by_state)
        else:
            places = np.column_stack([~self.is_silence, vowel_scores])
            fit = np.linalg.lstsq(places.T @ (counts * places), places.T @ sums, rcond=None)[0]
            # A few seconds are all there is at first, so each frame counts as half.
            means = backed_off_means(counts / 2, sums / 2, levels, places @ fit, by_state)
        scatter = shares.sum(axis=1) @ self.frames**2 + (means * (counts * means - 2 * sums)).sum(0)
        return TiedModel(means, np.maximum(scatter / max(counts.sum(), 1), _LEAST_VARIANCE))


def recordings_of(
    hmms: Sequence[Hmm], features: Sequence[Floats], is_silence: Bools
) -> list[Recording]:
    recordings = []
    for hmm, frames, levels in zip(hmms, features, loudness(features), strict=True):
        is_quiet = quiet_frames(frames, levels) & is_silence.any()
        in_pause = deep_in_a_pause(is_quiet)
        paced = hmm.paced(1 + _IN_PHONES * (~in_pause).sum())
        recordings.append(Recording(paced, frames, levels, is_quiet, in_pause))
    return recordings
