"""Refusing a TextGrid in which a tier of translations would be aligned as speech."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from kaldi_mdl.aligner.final_alignment import utterance_rows
from kaldi_mdl.errors import KaldiMdlError


def refuse_parallel_tiers(path: str, spans: Iterable[tuple[float, float]]) -> None:
    """Raise an error if most of a file's utterances have the very times of another.

    ELAN exports a dependent tier with its parent's times. Two speakers do not talk like that,
    though each may have the whole recording as one interval.
    """
    counts = Counter(spans)
    is_whole = len(counts) == 1 and min(counts)[0] == 0
    if not is_whole and 2 * sum(count > 1 for count in counts.values()) > len(counts):
        raise KaldiMdlError(
            f"{path}: two tiers have the same intervals, so one may be a translation; remove it "
            "or name it 'notes', and if both were really said, give each its own times"
        )


def check_tiers(worker: Any, own_features: Callable[[Any], None]) -> None:
    """Check each transcript of a loaded corpus, and then go on to its features."""
    for path, rows in itertools.groupby(utterance_rows(worker), lambda row: row.text_file_path):
        if path:
            refuse_parallel_tiers(path, ((row.begin, row.end) for row in rows))
    own_features(worker)
