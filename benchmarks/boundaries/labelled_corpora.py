"""Recordings whose phones people have labelled, laid out as the Montreal Forced Aligner wants."""

from __future__ import annotations

import io
import itertools
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray
from praatio import textgrid
from scipy.signal import resample_poly

RATE = 16_000
PAUSE = "sil"
Words = list[tuple[str, ...]]  # the phones of each
# TIMIT's rare variants join their phones, and its closures become one voiced and one voiceless.
_TIMIT_PHONES = {
    "h#": PAUSE, "pau": PAUSE, "ax-h": "ax", "axr": "er", "em": "m", "eng": "ng", "hv": "hh",
    "nx": "n", "ux": "uw", **dict.fromkeys(("bcl", "dcl", "gcl"), "vcl"),
    **dict.fromkeys(("pcl", "tcl", "kcl"), "cl"),
}  # fmt: skip


class Phone(NamedTuple):
    """It lasts until the next one starts."""

    name: str
    start: float  # ms, or NaN if nobody marked it
    starts_word: bool = False  # even if no pause comes before it


@dataclass(frozen=True)
class Recording:
    speaker: str
    name: str
    samples: NDArray[np.float64]
    phones: list[Phone]

    @property
    def milliseconds(self) -> float:
        return 1000 * len(self.samples) / RATE

    @property
    def words(self) -> Words:
        words: Words = []
        for before, phone in itertools.pairwise([Phone(PAUSE, 0), *self.phones]):
            if phone.name != PAUSE:
                begun = () if before.name == PAUSE or phone.starts_word else words.pop()
                words.append((*begun, phone.name))
        return words


def speakers_in(clone: Path) -> dict[str, Path]:
    """Each of TIMIT's speakers has a folder, and each of VoxAngeles's languages an archive."""
    places = [*clone.glob("corpora/timit/dr*-*"), *clone.glob("data/audited_aligned/*.zip")]
    places += clone.glob("all/wav2gr")  # Griko does not say who speaks
    return {place.stem.replace("-", ""): place for place in sorted(places)}


def read_speaker(speaker: str, place: Path) -> Iterator[Recording]:
    is_griko = place.name == "wav2gr"
    read = _griko if is_griko else _timit if place.is_dir() else _voxangeles
    for stem, sound, phones in read(place):
        samples, rate = soundfile.read(io.BytesIO(sound), always_2d=True)
        samples = resample_poly(samples.mean(axis=1), RATE, rate)
        one = Recording(
            speaker, f"{speaker}_{stem}", samples, phones if is_griko else _without_repeats(phones)
        )
        times = [*(phone.start for phone in one.phones), one.milliseconds]
        if len(one.phones) >= 3 and (is_griko or times == sorted(times)):
            yield one


def _timit(folder: Path) -> Iterator[tuple[str, bytes, list[Phone]]]:
    for sound in sorted(folder.glob("*.wav")):
        phones, words = (
            [line.split() for line in sound.with_suffix(end).read_text().splitlines()]
            for end in (".phn", ".wrd")
        )
        starts = {start for start, _, _ in words}
        yield (
            sound.stem,
            sound.read_bytes(),
            [
                Phone(_TIMIT_PHONES.get(name, name), 1000 * int(start) / RATE, start in starts)
                for start, _, name in phones
                if name != "q"  # the glottal stop is left out, as is usual
            ],
        )


def _griko(folder: Path) -> Iterator[tuple[str, bytes, list[Phone]]]:
    """Yield recordings whose letters stand for phones. Only the words' ends have times."""
    for path in sorted(folder.glob("*.words")):
        rows, phones = [line.split() for line in path.read_text("utf-8").splitlines()], []
        for word, start, end in rows if all(len(row) == 3 for row in rows) else ():
            if letters := [c for c in unicodedata.normalize("NFC", word.lower()) if c.isalpha()]:
                phones += [Phone(letters[0], 10 * int(start))]
                phones += [
                    *(Phone(one, np.nan) for one in letters[1:]),
                    Phone(PAUSE, 10 * int(end)),
                ]
        yield path.stem, (folder.with_name("wavs") / f"{path.stem}.wav").read_bytes(), phones


def _voxangeles(path: Path) -> Iterator[tuple[str, bytes, list[Phone]]]:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
        names = set(archive.namelist())
        for name in sorted(one for one in names if one.endswith(".TextGrid")):
            if (sound := name.removesuffix("TextGrid") + "wav") in names and "MACOSX" not in name:
                grid = textgrid.openTextgrid(archive.extract(name, scratch), True, "silence")
                phones = [
                    Phone(_first_letter(label), 1000 * start)
                    for start, _, label in grid.tiers[1].entries
                ]
                yield Path(name).stem.replace("-", ""), archive.read(sound), phones


def _first_letter(label: str) -> str:
    """Without its diacritics, a phone is shared by enough languages to be learnt."""
    letters = unicodedata.normalize("NFD", label.lower())
    return next((f"u{ord(c):x}" for c in letters if unicodedata.category(c) in ("Ll", "Lo")), PAUSE)


def _without_repeats(phones: list[Phone]) -> list[Phone]:
    """No aligner can find the boundary between two of the same."""
    return [next(run) for _, run in itertools.groupby(phones, lambda phone: phone.name)]


def _delayed(phones: Iterable[Phone], milliseconds: float) -> list[Phone]:
    return [phone._replace(start=phone.start + milliseconds) for phone in phones]


def padded(one: Recording, seconds: float) -> Recording:
    """The first half of its own opening pause, to and fro, fills the time at both ends."""
    quiet = one.samples[: max(RATE // 50, int(one.phones[1].start * RATE / 2000))]
    quiet = np.resize(np.r_[quiet, quiet[::-1]], int(seconds * RATE))[::-1]
    end = Phone(PAUSE, one.milliseconds)
    phones = [Phone(PAUSE, 0), *_delayed([*one.phones, end], 1000 * seconds)]
    return replace(one, samples=np.r_[quiet, one.samples, quiet], phones=_without_repeats(phones))


def joined(own: list[Recording]) -> Recording:
    starts = np.cumsum([0, *(one.milliseconds for one in own[:-1])]).tolist()
    phones = itertools.chain(*map(_delayed, (one.phones for one in own), starts))
    samples = np.concatenate([one.samples for one in own])
    return replace(own[0], samples=samples, phones=_without_repeats(list(phones)))


def lay_out(
    recordings: list[Recording], folder: Path, transcripts: dict[str, Words] | None = None
) -> None:
    """Writes `corpus` and `words.dict`. Words get plain names, which no tokenizer takes apart.

    `transcripts` replace those of some recordings.
    """
    names: dict[tuple[str, ...], str] = {}
    for one in recordings:
        sound = folder / "corpus" / one.speaker / f"{one.name}.wav"
        sound.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(sound, one.samples, RATE, "PCM_16")
        words = (transcripts or {}).get(one.name, one.words)
        said = [names.setdefault(word, f"w{len(names)}") for word in words]
        sound.with_suffix(".lab").write_text(" ".join(said))
    entries = (f"{name}\t{' '.join(word)}\n" for word, name in names.items())
    (folder / "words.dict").write_text("".join(entries))
