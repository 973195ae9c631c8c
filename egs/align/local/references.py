"""Reference phones with their times, from TextGrids or from TIMIT's label files."""

from pathlib import Path

from text_files import read_text, refuse
from text_grids import Interval, read_tiers, tier_of

SUFFIXES = (".textgrid", ".phn")
PAUSES = {"sil", "sp", "<sil>", "<eps>", "h#", "pau"}
# Lee and Hon's 48 phones of TIMIT (1989). They also drop the glottal stop, q.
_TIMIT_FOLDS = {
    **dict.fromkeys(("pcl", "tcl", "kcl"), "cl"), **dict.fromkeys(("bcl", "dcl", "gcl"), "vcl"),
    "ax-h": "ax", "axr": "er", "em": "m", "eng": "ng", "hv": "hh", "nx": "n", "ux": "uw",
}  # fmt: skip
_RELEASES = {"pcl": "p", "tcl": "t ch", "kcl": "k", "bcl": "b", "dcl": "d jh", "gcl": "g"}
CLOSURES = {*_RELEASES, "cl", "vcl"}


def read_phones(path: Path, speaker: str, sample_rate: int, closures: bool) -> list[Interval]:
    """Pauses are left as gaps. Without `closures`, TIMIT's join their stops, as in a dictionary."""
    if path.suffix.lower() == ".phn":
        phones = _folded(_read_labels(path, sample_rate), closures)
    else:
        tiers = read_tiers(path)
        named = tier_of(tiers, "phone", speaker)
        if named is None and len(tiers) != 1:
            refuse(path, "has no interval tier named phones", "give the phones' tier that name")
        phones = next(iter(tiers.values())) if named is None else named
    return [one for one in phones if one.label.casefold() not in PAUSES]


def _read_labels(path: Path, sample_rate: int) -> list[Interval]:
    labels = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (fields := line.split()):
            continue
        if not (len(fields) == 3 and fields[0].isdecimal() and fields[1].isdecimal()):
            refuse(f"{path}, line {number}", "is no label", "write two sample numbers and a phone")
        start, end = (int(field) / sample_rate for field in fields[:2])
        labels.append(Interval(start, end, fields[2]))
    return labels


def _folded(labels: list[Interval], closures: bool) -> list[Interval]:
    phones: list[Interval] = []
    before = ""
    for start, end, label in labels:
        is_release = not closures and label in _RELEASES.get(before, "").split()
        if label == "q" or is_release:  # its time goes to the phone before
            if phones:
                phones[-1] = Interval(phones[-1].start, end, label if is_release else phones[-1][2])
        elif not closures and label in _RELEASES:
            phones.append(Interval(start, end, label[0]))
        elif closures or label != "epi":
            phones.append(Interval(start, end, _TIMIT_FOLDS.get(label, label)))
        before = label
    return phones
