"""The aligned systems of a work folder, with their phones and words in seconds."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from corpus import Corpus, Utterance
from dictionary import NOISE, SILENCE
from systems import read_sizes, system_order
from text_grids import Interval

STAGES = ("mono", "tri1", "tri2", "tri3")
FRAMES_PER_SECOND = 100


@dataclass(frozen=True)
class Aligned:
    """Pauses are the gaps between intervals."""

    phones: list[Interval]
    words: list[Interval]


@dataclass(frozen=True, eq=False)
class AlignedSystem:
    name: str
    stage: str
    leaves: int
    gaussians: int
    aligned: dict[str, Aligned]  # by utterance id, without those that failed


def read_aligned_systems(work: Path, corpus: Corpus) -> list[AlignedSystem]:
    """By stage, and then as the other recipes order them."""
    symbols = (work / "data/lang/phones.txt").read_text("utf-8").split()
    names = dict(zip(symbols[1::2], symbols[::2], strict=True))
    utterances = {one.id: one for one in corpus.utterances}
    systems = []
    for done in work.glob("done/*.align"):
        name, _, stage = done.stem.partition("_")
        folder = work / "exp" / f"{done.stem}_ali"
        aligned = {}
        for line in (folder / "phone_lengths").read_text().splitlines():
            key, _, rest = line.partition(" ")
            if key in utterances:
                lengths = [(names[p], int(n)) for p, n in re.findall(r"(\d+) (\d+)", rest)]
                aligned[key] = in_seconds(lengths, utterances[key])
        systems.append(AlignedSystem(name, stage or "tri1", *read_sizes(folder), aligned))
    return sorted(systems, key=lambda one: (STAGES.index(one.stage), system_order(one.name)))


def in_seconds(lengths: list[tuple[str, int]], utterance: Utterance) -> Aligned:
    """`lengths` has each phone's symbol and frames. Its suffix says where in a word it stands."""
    phones, words, frame, word_start = [], [], 0, 0.0
    labels = iter(utterance.words)
    for name, frames in lengths:
        start, end = (
            min(round(utterance.start + at / FRAMES_PER_SECOND, 6), utterance.end)
            for at in (frame, frame + frames)
        )
        start, frame = max(start, utterance.start), frame + frames
        phone, _, position = name.partition("_")
        if phone != SILENCE:
            phones.append(Interval(start, end, "spn" if phone == NOISE else unquote(phone)))
        if position in ("B", "S"):
            word_start = start
        if position in ("E", "S"):
            words.append(Interval(word_start, end, next(labels, "")))
    return Aligned(phones, words)
