"""Alignment outliers: utterances that stand out from the others of their corpus.

Each sign of trouble is measured in robust standard deviations from the speaker's median. A kind of
fault shows in several signs, whose sum over the root of their number is again on that scale. An
utterance's score is that of its likeliest fault.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import some
from kaldi_mdl.formats.aligned import AlignedUtterance, Interval
from kaldi_mdl.numerics.arrays import Floats, Ints, members_by_group

UNKNOWN_PHONE = "spn"  # stands for a whole word that has no usable pronunciation
_OUTLYING = 3.5  # the usual bound for outliers on this scale (Iglewicz and Hoaglin)
_ORDINARY = 1.0  # under this score, any reason would be chance
_ENOUGH_UTTERANCES = 5  # for a speaker's own median
_HALF_A_FRAME = 0.005  # seconds
_PRIOR_TOKENS = 5  # a rare phone's durations are drawn towards those of all phones
# In the order of `_signs`. Smaller differences mean nothing, however uniform a corpus is.
_LEAST_SCALES = (0.2, 0.5, 0.05, 1.0, 0.1, 0.05)
_PER_SECOND_UNTRANSCRIBED, _ENOUGH_SECONDS = 5.0, 0.4  # such speech adds up to 2 to a score
_DEVIATIONS_IN_MAD = 1.4826  # for a normal distribution


class OutlierScore(NamedTuple):
    utterance: AlignedUtterance
    score: float  # infinite if it was not aligned
    listen_at: float  # seconds into the recording
    reason: str

    @property
    def is_outlier(self) -> bool:
        return self.score > _OUTLYING


class _Durations:
    """How long each phone lasts in this corpus."""

    def __init__(self, utterances: Sequence[AlignedUtterance]) -> None:
        lengths: dict[str, list[float]] = defaultdict(list)
        for phone in (phone for one in utterances for phone in _known(one)):
            lengths[phone.label].append(phone.seconds)
        every = np.fromiter(itertools.chain(*lengths.values()), float) if lengths else np.ones(1)
        self._shortest = float(np.quantile(every, 0.01)) + _HALF_A_FRAME
        mean_log, rushed = np.log(every).mean(), (every < self._shortest).mean()
        self.usual, self.chance_of_rushing = {}, {}
        for label, own in lengths.items():
            tokens, times = len(own) + _PRIOR_TOKENS, np.array(own)
            self.usual[label] = math.exp((np.log(times).sum() + _PRIOR_TOKENS * mean_log) / tokens)
            count = (times < self._shortest).sum() + _PRIOR_TOKENS * rushed
            self.chance_of_rushing[label] = float(count) / tokens

    def is_rushed(self, phone: Interval) -> bool:
        """Whether it is as short as the model allows."""
        return phone.seconds < self._shortest

    def stretch(self, phone: Interval) -> float:
        return math.log(phone.seconds / self.usual[phone.label])


def rank(utterances: Sequence[AlignedUtterance]) -> list[OutlierScore]:
    """Score the utterances, and list the most outlying first."""
    durations = _Durations(utterances)
    signs = np.array([_signs(one, durations) for one in utterances]).T
    speakers = np.unique([one.speaker for one in utterances], return_inverse=True)[1]
    seconds = np.array([one.span.seconds for one in utterances])
    # Averages over a short utterance stray further by chance.
    weights = np.sqrt(np.minimum(seconds / np.median(seconds), 1))
    groups = members_by_group(speakers, speakers.max() + 1)
    misfit, loud_pauses, spare_time, rushed, stretched, unsure = (
        weights * _standardised(sign, groups, least)
        for sign, least in zip(signs, _LEAST_SCALES, strict=True)
    )
    untranscribed = np.array(
        [sum(part.seconds for part in one.untranscribed) for one in utterances]
    )
    unheard = _PER_SECOND_UNTRANSCRIBED * untranscribed.clip(0, _ENOUGH_SECONDS)
    faults = {
        _mismatch: (misfit + unsure) / math.sqrt(2) if unsure.any() else misfit,
        _words_missing: (misfit + loud_pauses + spare_time) / math.sqrt(3) + unheard,
        _words_too_many: (misfit + rushed) / math.sqrt(2),
        _long_phone: (misfit + stretched) / math.sqrt(2),
    }
    scores, explainers = np.array(list(faults.values())), list(faults)
    ranked = []
    for one, own in zip(utterances, scores.T, strict=True):
        if not one.is_aligned:
            reason = (
                "It could not be aligned. The transcript may be missing, wrong or incomplete, or "
                "have no word from the dictionary."
            )
            ranked.append(OutlierScore(one, math.inf, one.span.start, reason))
        else:
            explain = explainers[own.argmax()] if _known(one) else _mismatch
            listen_at, reason = (_untranscribed if one.untranscribed else explain)(one, durations)
            if own.max() < _ORDINARY and not one.untranscribed:
                reason = "Nothing stands out."
            ranked.append(OutlierScore(one, round(float(own.max()), 2), listen_at, reason))
    return sorted(ranked, key=lambda one: (-one.score, one.utterance[:3]))


def _known(utterance: AlignedUtterance) -> list[Interval]:
    return [phone for phone in utterance.phones if phone.label != UNKNOWN_PHONE]


def _signs(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, ...]:
    """Measure six signs of a misalignment. Each rises with trouble, and is NaN if unknown.

    They are in nats, dB, log time over the phones' usual time, binomial deviations in the count of
    rushed phones, log time of the phone that is most drawn out, and log uncertainty.
    """
    # The filler takes out how well any words would fit this voice.
    fit = utterance.fit if math.isnan(utterance.fit_over_filler) else utterance.fit_over_filler
    if not (phones := _known(utterance)):
        return -fit, -utterance.contrast, *[math.nan] * 4
    unknown = sum(one.seconds for one in utterance.phones if one.label == UNKNOWN_PHONE)
    needed = unknown + sum(durations.usual[phone.label] for phone in phones)
    chances = np.array([durations.chance_of_rushing[phone.label] for phone in phones])
    surplus = sum(map(durations.is_rushed, phones)) - chances.sum()
    return (
        -fit,
        -utterance.contrast,
        math.log(utterance.span.seconds / needed),
        surplus / math.sqrt((chances * (1 - chances)).sum() + 1e-9),
        max(map(durations.stretch, phones)),
        math.log(max(utterance.uncertainty, 1e-3)),
    )


def _standardised(values: Floats, speakers: Sequence[Ints], least_scale: float) -> Floats:
    """Give robust z-scores about each speaker's median; 0 where values are missing or too few."""
    known = ~np.isnan(values)
    if known.sum() < _ENOUGH_UTTERANCES:
        return np.zeros(len(values))
    gaps = values - np.median(values[known])
    for rows in speakers:
        if known[rows].sum() >= _ENOUGH_UTTERANCES:
            gaps[rows] -= np.nanmedian(gaps[rows])
    scale = max(_DEVIATIONS_IN_MAD * np.median(abs(gaps[known])), least_scale)
    return np.where(known, gaps / scale, 0)


def _mismatch(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, str]:
    oddest = max(
        _known(utterance), key=lambda one: abs(durations.stretch(one)), default=utterance.span
    )
    return oddest.start, (
        "It sounds unlike its transcript. The words may be wrong, or there may be noise or "
        "another voice."
    )


def _untranscribed(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, str]:
    times = [f"{start:.2f} to {end:.2f} s" for start, end, _ in utterance.untranscribed]
    longest = max(utterance.untranscribed, key=lambda one: one.seconds)
    return longest.start, f"The transcript seems to lack what is said from {some(times, 20, ', ')}."


def _words_missing(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, str]:
    phones, span = utterance.phones, utterance.span
    ends, starts = [span.start, *(p.end for p in phones)], [*(p.start for p in phones), span.end]
    pause = max(map(Interval, ends, starts, itertools.repeat("")), key=lambda one: one.seconds)
    longest = max(_known(utterance), key=durations.stretch)
    if longest.seconds - durations.usual[longest.label] > pause.seconds:
        return _long_phone(utterance, durations)
    return pause.start, (
        f"The transcript may lack words. Listen for speech in a pause of {pause.seconds:.2f} s."
    )


def _words_too_many(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, str]:
    phones = _known(utterance)
    runs = [list(run) for rushed, run in itertools.groupby(phones, durations.is_rushed) if rushed]
    if not runs:
        return _mismatch(utterance, durations)
    first = max(runs, key=len)[0]
    return first.start, (
        f"The transcript may have sounds that were not said. {sum(map(len, runs))} of its "
        f"{len(phones)} phones are squeezed to the shortest length"
        f"{_in_word(utterance, first, 'as in')}."
    )


def _long_phone(utterance: AlignedUtterance, durations: _Durations) -> tuple[float, str]:
    phone = max(_known(utterance), key=durations.stretch)
    return phone.start, (
        f"The phone [{phone.label}] lasts {phone.seconds:.2f} s, where "
        f"{durations.usual[phone.label]:.2f} s is usual{_in_word(utterance, phone, 'in')}. It may "
        "cover sounds that the transcript lacks."
    )


def word_at(utterance: AlignedUtterance, phone: Interval) -> str:
    middle = (phone.start + phone.end) / 2
    return next((word.label for word in utterance.words if word.start <= middle < word.end), "")


def _in_word(utterance: AlignedUtterance, phone: Interval, joining: str) -> str:
    return f", {joining} '{word}'" if (word := word_at(utterance, phone)) else ""
