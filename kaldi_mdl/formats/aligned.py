"""The Montreal Forced Aligner's output folder: its analysis of each utterance, and the tiers."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.text import read_text

ANALYSIS = "alignment_analysis.csv"
_COLUMNS = ("file", "speaker", "begin", "end", "overall_log_likelihood", "speech_log_likelihood")
_OURS = ("fit_over_filler", "uncertainty_ms")
_SUFFIXES = (".TextGrid", ".json", ".csv")  # those of --output_format
_PAUSES = ("", "sil", "sp", "<eps>")
_MOST_BYTES = 256 << 20
_AGAIN = "run the aligner again, and leave its file as it is"


class Interval(NamedTuple):
    start: float  # seconds
    end: float
    label: str

    @property
    def seconds(self) -> float:
        return self.end - self.start


class AlignedUtterance(NamedTuple):
    """One utterance, with NaN for a figure that the aligner omits, and tiers without pauses."""

    recording: str  # its file of tiers within the folder, or else its bare name
    speaker: str
    span: Interval
    is_aligned: bool
    fit: float  # the mean log-likelihood of its speech phones
    contrast: float  # dB, of its speech phones over its pauses
    words: list[Interval]
    phones: list[Interval]
    # Only our last pass gives the rest.
    fit_over_filler: float = math.nan
    uncertainty: float = math.nan  # ms, the mean over its boundaries
    untranscribed: tuple[Interval, ...] = ()


Tiers = dict[str, list[Interval]]


def read_output_folder(folder: Path) -> list[AlignedUtterance]:
    files: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(folder.rglob("*"), key=lambda path: (path.suffix != _SUFFIXES[0], path)):
        if path.suffix in _SUFFIXES and path.is_file():
            files[path.stem].append(path)
    utterances = []
    read: dict[Path, Tiers] = {}
    for row in _rows(folder / ANALYSIS, _COLUMNS):
        begin, end, overall, fit, contrast = (
            _number(row.get(column), folder / ANALYSIS) for column in (*_COLUMNS[2:], "snr")
        )
        if not 0 <= begin < end:
            raise KaldiMdlError(
                f"{folder / ANALYSIS}: {quoted(row['file'])} has no times; {_AGAIN}"
            )
        span, speaker = Interval(begin, end, ""), row["speaker"]
        is_aligned = not math.isnan(overall)
        own = _own_file(files[row["file"]], speaker)
        if own and own not in read:
            read[own] = read_tiers(own)
        tiers = read[own] if own and is_aligned else {}  # or they are left from an earlier run
        words, phones = (tier_within(span, tiers, speaker, kind) for kind in ("words", "phones"))
        name = own.relative_to(folder).as_posix() if own else row["file"]
        over_filler, uncertainty = (_number(row.get(key), folder / ANALYSIS) for key in _OURS)
        stretches = re.findall(r"(\d+\.\d+)-(\d+\.\d+)", row.get("untranscribed") or "")
        untranscribed = tuple(Interval(float(start), float(end), "") for start, end in stretches)
        aligners = name, speaker, span, is_aligned, fit, contrast, words, phones
        utterances.append(AlignedUtterance(*aligners, over_filler, uncertainty, untranscribed))
    if not utterances:
        raise KaldiMdlError(f"{folder / ANALYSIS}: lists no recordings; {_AGAIN}")
    return utterances


def _own_file(namesakes: list[Path], speaker: str) -> Path | None:
    """Pick an utterance's file among namesakes by its speaker, as the analysis has no folders."""
    for candidates in (namesakes, [path for path in namesakes if path.parent.name == speaker]):
        if len({path.parent for path in candidates}) == 1:
            return candidates[0]
    return None


def tier_within(span: Interval, tiers: Tiers, speaker: str, kind: str) -> list[Interval]:
    """Pick a speaker's words or phones within a span, without the pauses."""
    return [
        one
        for one in tiers.get(f"{speaker} - {kind}", tiers.get(kind, []))
        if one.label not in _PAUSES and one.seconds > 0
        if span.start <= (one.start + one.end) / 2 < span.end
    ]


def read_tiers(path: Path) -> Tiers:
    """Read a file in any of the aligner's output formats."""
    if path.suffix == ".csv":
        tiers: Tiers = defaultdict(list)
        for row in _rows(path, ("Begin", "End", "Label", "Type", "Speaker")):
            interval = Interval(
                _number(row["Begin"], path), _number(row["End"], path), row["Label"]
            )
            tiers[f"{row['Speaker']} - {row['Type']}"].append(interval)
        return dict(tiers)
    from praatio import textgrid
    from praatio.utilities.errors import PraatioException

    try:
        if path.suffix == ".json":
            listed = json.loads(path.read_bytes())["tiers"]
            entries = {name: tier["entries"] for name, tier in listed.items()}
        else:
            grid = textgrid.openTextgrid(str(path), False, "silence", "rename")
            entries = {
                t.name: t.entries for t in grid.tiers if isinstance(t, textgrid.IntervalTier)
            }
        return {
            name: [Interval(float(start), float(end), str(label)) for start, end, label in own]
            for name, own in entries.items()
        }
    except (PraatioException, ValueError, LookupError, TypeError, AttributeError):
        raise KaldiMdlError(
            f"{path}: is damaged, or is not in UTF-8 or UTF-16; save it again, or move it away"
        ) from None


def _rows(path: Path, columns: tuple[str, ...]) -> list[dict[str, str]]:
    with open_source(path) as source:
        reader = csv.DictReader(io.StringIO(read_text(source, _MOST_BYTES).lstrip()), restval="")
    try:
        if missing := [name for name in columns if name not in (reader.fieldnames or ())]:
            raise KaldiMdlError(
                f"{path}: has no column {missing[0]} between commas, as when a spreadsheet has "
                f"saved it; {_AGAIN}"
            )
        return [row for row in reader if any(row[name].strip() for name in columns)]
    except csv.Error as error:
        raise KaldiMdlError(f"{path}: {error}; {_AGAIN}") from None


def _number(text: str | None, path: Path) -> float:
    try:
        number = float((text or "").strip() or "nan")
    except ValueError:
        raise KaldiMdlError(f"{path}: {quoted(text or '')} is not a number; {_AGAIN}") from None
    return number if math.isfinite(number) else math.nan
