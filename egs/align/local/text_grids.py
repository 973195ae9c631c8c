"""Praat's TextGrids, through praatio."""

import re
from pathlib import Path
from typing import NamedTuple

from praatio import textgrid
from praatio.utilities.errors import PraatioException
from praatio.utilities.textgrid_io import parseTextgridStr
from text_files import read_text, refuse

_CURE = "open it in Praat, and save it as a text file"


class Interval(NamedTuple):
    start: float
    end: float
    label: str


Tiers = dict[str, list[Interval]]


def read_tiers(path: Path) -> Tiers:
    """The interval tiers of a long or a short TextGrid, without their empty intervals."""
    text = read_text(path).rstrip() + "\n"
    if '"TextGrid"' not in text[:100]:
        refuse(path, "is no TextGrid in text form", _CURE)
    try:
        tiers = [
            (tier["name"], _intervals(tier["entries"]))
            for tier in parseTextgridStr(text, includeEmptyIntervals=True)["tiers"]
            if tier["class"] == "IntervalTier"
        ]
    except (PraatioException, ValueError, IndexError):
        refuse(path, "is damaged or cut short", _CURE)
    if _is_cut_short(text, sum(len(intervals) for _, intervals in tiers)):
        refuse(path, "is cut short", "copy it again")
    found: Tiers = {}
    for name, intervals in tiers:
        if bad := [one for one in intervals if one.label and not one.start < one.end]:
            refuse(f"{path}, at {bad[0].start:g} s", "an interval has no length", _CURE)
        found.setdefault(name.strip(), []).extend(one for one in intervals if one.label)
    return found


def _is_cut_short(text: str, intervals_read: int) -> bool:
    """praatio reads what there is, so the counts that the file declares are checked here."""
    text = re.sub(r"[ \t]*\n\s*", "\n", text)
    tiers = re.search(r"<exists>\s+(?:size\s*=\s*)?(\d+)", text)
    sizes = re.findall(r'"(Interval|Text)Tier"\n.*\n.*\n.*\n\D*(\d+)', text)
    return (
        not tiers
        or int(tiers[1]) > len(sizes)
        or sum(int(size) for kind, size in sizes if kind == "Interval") > intervals_read
        or not (text.endswith('"\n') or sizes[-1:] in ([("Interval", "0")], [("Text", "0")]))
    )


def _intervals(entries: list[tuple[str, str, str]]) -> list[Interval]:
    return [Interval(float(start), float(end), label.strip()) for start, end, label in entries]


def tier_of(tiers: Tiers, kind: str, speaker: str) -> list[Interval] | None:
    """`kind` is word or phone. Aligners write `words`, or `Ann - words` for one of several."""
    by_name = {name.casefold().removesuffix("s"): tier for name, tier in tiers.items()}
    own = by_name.get(f"{speaker.casefold()} - {kind}")
    return by_name.get(kind) if own is None else own


def write_tiers(path: Path, tiers: Tiers, seconds: float) -> None:
    grid = textgrid.Textgrid(0, seconds)
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, intervals, 0, seconds))
    path.parent.mkdir(parents=True, exist_ok=True)
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
