"""A corpus as the Montreal Forced Aligner lays it out: its recordings, and their utterances."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import references
import soundfile
from dictionary import SILENCE, Lexicon, phone_symbol, read_dictionary, words_of
from text_files import read_text, refuse
from text_grids import Interval, read_tiers, tier_of

_SOUNDS = (".wav", ".flac")
_TRANSCRIPTS = (".lab", ".textgrid", ".txt")
SHORTEST_PAUSE = 0.03  # seconds; a shorter gap in a reference cannot hold the model of silence


class Recording(NamedTuple):
    path: Path
    name: Path  # within the corpus, and without the suffix
    seconds: float
    sample_rate: int


@dataclass(frozen=True)
class Utterance:
    recording: Recording
    speaker: str
    start: float
    end: float
    words: list[str]
    reference: list[Interval] | None

    @property
    def speaker_id(self) -> str:
        return f"{_plain(self.speaker)}-{_digest(self.speaker)}"

    @property
    def id(self) -> str:
        """Safe in any script, and the same whatever else the corpus holds."""
        name = self.recording.name
        return f"{self.speaker_id}-{_plain(name.name)}-{_digest(f'{name} {self.start}')}"


class Corpus(NamedTuple):
    utterances: list[Utterance]
    lexicon: Lexicon
    has_words: bool  # False where the reference's phones stand for them
    untranscribed: list[Path]


def read_corpus(folder: str, dictionary: str, reference: str, half: str, every: str) -> Corpus:
    """The arguments are run.sh's options, and empty if not given."""
    lexicon = read_dictionary(Path(dictionary)) if dictionary else {}
    phones = {phone.casefold() for ways in lexicon.values() for way in ways for phone in way}
    closures = not dictionary or bool(phones & references.CLOSURES)
    transcripts = _files(Path(folder), _TRANSCRIPTS)
    labels = _files(Path(reference), references.SUFFIXES) if reference else {}
    utterances, untranscribed = [], []
    for recording in _recordings(Path(folder)):
        speaker = recording.name.parent.name or Path(folder).name
        label_file = labels.get(recording.name) or labels.get(Path(recording.name.name))
        if dictionary:
            said = list(_transcribed(recording, transcripts.get(recording.name), speaker))
        else:
            said = [(speaker, Interval(0.0, recording.seconds, ""))] * bool(label_file)
        found = []
        for who, (start, end, text) in said:
            timed = None
            if label_file:
                timed = references.read_phones(label_file, who, recording.sample_rate, closures)
                timed = [one for one in timed if start <= (one.start + one.end) / 2 < end]
            words = words_of(text, lexicon) if dictionary else _as_words(timed or [], end)
            found += [Utterance(recording, who, start, end, words, timed)] * bool(words)
        utterances += found
        untranscribed += [recording.path] * (not found)
    if reference and not any(one.reference for one in utterances):
        refuse(
            reference, "has no phones for any sound", "name its folders and files as the corpus's"
        )
    if not utterances:
        refuse(
            folder, "no sound has a transcript", "put a .lab or .TextGrid of its name beside each"
        )
    utterances = _chosen(utterances, half, int(every))
    if not dictionary:
        lexicon = {word: {(phone_symbol(word),)} for one in utterances for word in one.words}
    return Corpus(utterances, lexicon, bool(dictionary), untranscribed)


def _chosen(utterances: list[Utterance], half: str, every: int) -> list[Utterance]:
    speakers = sorted({one.speaker for one in utterances})
    if half != "both":
        if len(speakers) < 2:
            refuse("--half", "the corpus has one speaker", "use --every 2")
        speakers = speakers[int(half) - 1 :: 2]
    return [one for one in utterances if one.speaker in speakers][::every]


def _files(folder: Path, suffixes: tuple[str, ...]) -> dict[Path, Path]:
    """By name within the folder. Of two with one name, the earlier suffix counts."""
    if not folder.is_dir():
        refuse(folder, "is no folder", "check its name")
    paths = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        paths += [Path(parent, name) for name in files if not name.startswith(".")]
    return {
        path.relative_to(folder).with_suffix(""): path
        for suffix in reversed(suffixes)
        for path in paths
        if path.suffix.lower() == suffix
    }


def _recordings(folder: Path) -> Iterator[Recording]:
    if not (sounds := _files(folder, _SOUNDS)):
        refuse(folder, "has no .wav or .flac file", "give the folder of the speakers' folders")
    for name, path in sorted(sounds.items()):
        try:
            info = soundfile.info(os.fsencode(path))
        except RuntimeError:
            refuse(path, "cannot be read as sound", "save it as WAV again, or take it out")
        yield Recording(path, name, info.frames / info.samplerate, info.samplerate)


def _transcribed(
    recording: Recording, path: Path | None, speaker: str
) -> Iterator[tuple[str, Interval]]:
    """A TextGrid has a tier for each speaker, and an interval for each utterance."""
    if path is None:
        return
    if path.suffix.lower() != ".textgrid":
        text = read_text(path)
        if path.suffix.lower() == ".txt":  # TIMIT's start with two sample numbers
            text = re.sub(r"^0 \d{4,} ", "", text)
        yield speaker, Interval(0.0, recording.seconds, text)
        return
    tiers = {name: tier for name, tier in read_tiers(path).items() if name.lower() != "notes"}
    if (words := tier_of(tiers, "word", speaker)) is not None:  # aligned before: take the words
        yield speaker, Interval(0.0, recording.seconds, " ".join(one.label for one in words))
        return
    for name, tier in tiers.items():
        for start, end, text in tier:
            if start >= recording.seconds:
                refuse(f"{path}, at {start:g} s", "lies after the sound's end", "check the pair")
            who = speaker if len(tiers) == 1 else name
            yield who, Interval(max(start, 0.0), min(end, recording.seconds), text)


def _as_words(phones: list[Interval], seconds: float) -> list[str]:
    words, time = [], 0.0
    for start, end, label in phones:
        words += [SILENCE] * (start - time >= SHORTEST_PAUSE) + [label]
        time = end
    return words + [SILENCE] * (bool(words) and seconds - time >= SHORTEST_PAUSE)


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]


def _digest(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
