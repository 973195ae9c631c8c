"""Counting word errors, and choosing decoding weights fairly."""

from __future__ import annotations

import functools
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from kaldialign import edit_distance
from numpy.typing import ArrayLike, NDArray

from kaldi_mdl.reports.differences import Difference, difference_by_sentence

Counts = NDArray[np.int64]  # (utterances,), or (runs, utterances)
Table = dict[str, tuple[str, ...]]
Edits = tuple[int, int, int, int]  # correct, substituted, inserted and deleted words


def parse_table(text: bytes) -> Table:
    rows = ([word.decode("latin-1") for word in line.split()] for line in text.splitlines())
    return {words[0]: tuple(words[1:]) for words in rows if words}


def read_table(path: Path) -> Table:
    return parse_table(path.read_bytes()) if path.exists() else {}


@functools.cache  # each group of the test set reads the same files
def read_words(path: Path, home: Path | None, side: str) -> Table:
    """Read transcripts through the recipe's `ref` or `hyp` filter, like steps/score_kaldi.sh."""
    text = path.read_bytes()
    for name in (f"local/wer_{side}_filter", "local/wer_output_filter"):
        if home and os.access(home / name, os.X_OK):
            done = subprocess.run(name, shell=True, cwd=home, input=text, capture_output=True)
            if done.returncode:
                sys.exit(f"{home / name}: failed on {path} with status {done.returncode}; mend it")
            return parse_table(done.stdout)
    return parse_table(text)


@functools.cache  # most weights leave most utterances as they were
def edit_counts(ref: tuple[str, ...], hyp: tuple[str, ...]) -> Edits:
    found = edit_distance(ref, hyp) if ref else {"sub": 0, "ins": len(hyp), "del": 0}
    sub, ins, dels = (int(found[kind]) for kind in ("sub", "ins", "del"))
    return len(ref) - sub - dels, sub, ins, dels


@dataclass(frozen=True)
class TestSet:
    """The references. `halves` deals the speakers (or one speaker's utterances) into 0 and 1."""

    references: Table
    words: Counts
    halves: Counts
    filters_home: Path | None

    @classmethod
    def of(cls, references: Table, speakers: Table, filters_home: Path | None) -> TestSet:
        names = [speakers.get(key, (key,))[0] for key in references]
        numbers = np.unique(names if len(set(names)) > 1 else list(references), return_inverse=True)
        words = np.array(list(map(len, references.values())))
        return cls(references, words, numbers[1] % 2, filters_home)

    def errors(self, hypotheses: Path) -> Counts:
        """Count each utterance's errors. One that was not decoded counts as deleted."""
        hyp = read_words(hypotheses, self.filters_home, "hyp")
        return np.array(
            [sum(edit_counts(ref, hyp.get(key, ()))[1:]) for key, ref in self.references.items()]
        )

    def tuned_errors(self, candidates: list[Path]) -> tuple[Counts, list[Path]]:
        """Score each half with the candidate that did best on the other half."""
        table = np.array([self.errors(path) for path in candidates])
        best = np.array([table[:, self.halves != half].sum(axis=1).argmin() for half in (0, 1)])
        return table[best[self.halves], np.arange(table.shape[1])], [candidates[n] for n in best]

    def edits(self, chosen: list[Path]) -> dict[str, Edits]:
        """Count each utterance's correct, substituted, inserted and deleted words."""
        hyps = [read_words(path, self.filters_home, "hyp") for path in chosen]
        halves = zip(self.references.items(), self.halves, strict=True)
        return {key: edit_counts(ref, hyps[half].get(key, ())) for (key, ref), half in halves}

    def rate(self, errors: ArrayLike) -> float:
        """Give the word error rate in percent, as the mean over any runs."""
        return float(100 * np.atleast_2d(errors).mean(axis=0).sum() / self.words.sum())

    def difference(self, errors: Counts, others: Counts) -> Difference:
        """Give the difference in points of word error rate, with its interval."""
        ref = list(self.references.values())
        return difference_by_sentence(100 * errors, 100 * others, self.words, ref)


def read_test_sets(work: Path) -> dict[str, TestSet]:
    """Read a test set for each group in utt2group, and one named "" for the rest."""
    pointer = work / "filters_home"
    home = Path(os.fsdecode(pointer.read_bytes())) if pointer.exists() else None
    group_of = read_table(work / "data/all_test/utt2group")
    groups: dict[str, Table] = {}
    for key, ref in read_words(work / "data/test/text", home, "ref").items():
        groups.setdefault("".join(group_of.get(key, ())), {})[key] = ref
    speakers = read_table(work / "data/test/utt2spk")
    return {name: TestSet.of(groups[name], speakers, home) for name in sorted(groups)}
