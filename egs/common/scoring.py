"""Counting word errors, choosing decoding weights fairly, and intervals on differences."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from kaldialign import edit_distance
from numpy.typing import NDArray

Counts = NDArray[np.int64]  # one for each test utterance
REPLICATES = 10_000


def read_table(path: Path) -> dict[str, tuple[str, ...]]:
    lines = path.read_bytes().splitlines()
    rows = ([word.decode("latin-1") for word in line.split()] for line in lines)
    return {words[0]: tuple(words[1:]) for words in rows if words}


@functools.cache  # most weights leave most utterances as they were
def word_errors(said: tuple[str, ...], heard: tuple[str, ...]) -> int:
    return int(edit_distance(said, heard)["total"]) if said else len(heard)


@dataclass(frozen=True)
class TestSet:
    """`halves` deals the speakers into 0 and 1; with one speaker, the utterances."""

    references: dict[str, tuple[str, ...]]
    words: Counts
    halves: Counts

    @classmethod
    def read(cls, folder: Path) -> TestSet:
        references = read_table(folder / "text")
        speakers = read_table(folder / "utt2spk") if (folder / "utt2spk").exists() else {}
        names = [speakers.get(key, (key,))[0] for key in references]
        numbers = np.unique(names if len(set(names)) > 1 else list(references), return_inverse=True)
        return cls(references, np.array(list(map(len, references.values()))), numbers[1] % 2)

    def errors(self, hypotheses: Path) -> Counts:
        """An utterance that was not decoded counts as deleted."""
        heard = read_table(hypotheses)
        return np.array(
            [word_errors(said, heard.get(key, ())) for key, said in self.references.items()]
        )

    def tuned_errors(self, candidates: list[Path]) -> tuple[Counts, list[Path]]:
        """Each half is scored with the candidate that did best on the other half."""
        table = np.array([self.errors(path) for path in candidates])
        best = np.array([table[:, self.halves != half].sum(axis=1).argmin() for half in (0, 1)])
        return table[best[self.halves], np.arange(table.shape[1])], [candidates[n] for n in best]

    def rate(self, errors: Counts) -> float:
        return float(100 * errors.sum() / self.words.sum())

    def difference(self, errors: Counts, others: Counts) -> tuple[float, float, float]:
        """In points of error rate, with a 95% interval from resampling utterances in pairs."""
        extra, size = errors - others, len(self.words)
        random = np.random.default_rng(0)
        draws = (random.integers(size, size=size) for _ in range(REPLICATES))
        rates = [100 * extra[drawn].sum() / max(self.words[drawn].sum(), 1) for drawn in draws]
        low, high = np.percentile(rates, [2.5, 97.5])
        return self.rate(extra), low, high
