"""Which sentences were said, and how often, as far as aligned phones can tell.

Two readings of a sentence seldom align to the very same phones, since the aligner chooses among
pronunciations: of LibriSpeech's speed-perturbed copies, only 30% do. So a sentence is known by a
signature that survives a few such changes (Broder's MinHash, 1997). Each of its numbers is the
least value that one hash function takes on the sentence's runs of six phones. Two sentences agree
in a number with probability J, the share of their runs that they have in common.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_mdl.numerics.arrays import Floats, Ints, group_totals
from kaldi_mdl.numerics.hashing import scramble

# The signature is part of the format of the folds section.
SIGNATURE_LENGTH = 8
_RUN = 6  # phones; shorter runs recur in unrelated sentences, and longer ones miss more copies
_ENOUGH_AGREEMENT = 4  # numbers; at J = 0.7, which most copies exceed, 94% of pairs reach it
_SEEDS = scramble(np.arange(1, SIGNATURE_LENGTH + 1), 62)


def signature(speech_phones: Ints) -> Ints:
    """Hash a sentence's phones to SIGNATURE_LENGTH numbers of 32 bits."""
    phones = np.append(speech_phones, np.zeros(max(_RUN - len(speech_phones), 0), np.int64))
    runs: Ints = np.zeros(len(phones) - _RUN + 1, np.int64)
    for place in range(_RUN):
        runs = scramble(runs + phones[place : place + len(runs)], 62)
    return np.asarray(scramble(runs + _SEEDS[:, None], 32).min(axis=1))


def fold_of(signatures: Ints, num_folds: int) -> Ints:
    """Give each row's fold. A least value is small, but its low bits are as good as random."""
    return signatures[:, 0] % num_folds


@dataclass(frozen=True, eq=False)
class Sentences:
    """How often each signature was said.

    signatures: (n, SIGNATURE_LENGTH), distinct and in order. readings, frames: (n,), the number of
    utterances with each, and their frames of speech.
    """

    signatures: Ints
    readings: Ints
    frames: Floats

    @classmethod
    def tally(cls, signatures: Ints, readings: Ints, frames: Floats) -> Sentences:
        """Add up the rows that have the same signature."""
        distinct, which = np.unique(signatures, axis=0, return_inverse=True)
        said, lengths = (group_totals(np.asarray(x), which.ravel()) for x in (readings, frames))
        return cls(distinct, said.astype(np.int64), lengths)

    @classmethod
    def pooled(cls, parts: Sequence[Sentences]) -> Sentences:
        columns = zip(*((one.signatures, one.readings, one.frames) for one in parts), strict=True)
        return cls.tally(*map(np.concatenate, columns))

    @property
    def num_distinct(self) -> int:
        return int(self._sentence_of.max()) + 1

    @cached_property
    def repeats(self) -> float:
        """All the speech, over what one reading of each sentence would take. It is 1 or more."""
        frames = group_totals(self.frames, self._sentence_of)
        once = float((frames / np.bincount(self._sentence_of, self.readings)).sum())
        return float(frames.sum()) / once if once else 1.0

    @cached_property
    def _sentence_of(self) -> Ints:
        """Group signatures: each joins a more frequent one that it agrees with, or starts a group.

        Only the first of a sentence is compared, so chains of small changes link nothing. It is
        looked up by pairs of numbers, one of which nearly all its readings share.
        """
        signatures, count = self.signatures.tolist(), 0
        sentence_of = np.empty(len(signatures), np.int64)
        first_with: dict[tuple[int, ...], int] = {}
        for row in np.argsort(-self.readings, kind="stable").tolist():
            own = signatures[row]
            pairs = [(at, *own[at : at + 2]) for at in range(0, SIGNATURE_LENGTH, 2)]
            for other in (first_with[pair] for pair in pairs if pair in first_with):
                if sum(map(int.__eq__, own, signatures[other])) >= _ENOUGH_AGREEMENT:
                    sentence_of[row] = sentence_of[other]
                    break
            else:
                sentence_of[row], count = count, count + 1
                for pair in pairs:
                    first_with.setdefault(pair, row)
        return sentence_of
