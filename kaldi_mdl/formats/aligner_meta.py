"""Phone names from a Montreal Forced Aligner model that has no phones.txt."""

from __future__ import annotations

import json
import re

from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.model import limits
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.topology import Topology

_POSITIONS = ("_B", "_E", "_I", "_S")
_SILENCES = (("sil", "sp", "spn"), ("sil", "spn"))  # of earlier and of later releases
_YAML_LIST = re.compile(r"^phones:[ \t]*(?:\[([^\]]*)\]|((?:\r?\n[ \t]*- .*)+))", re.M)


def read_aligner_phones(path: FileName, topology: Topology) -> PhoneNames | None:
    """The aligner numbers its silences first, then its sorted phones, each with or without the
    four positions in a word. None unless one such numbering fits the model's topology."""
    with open_source(path) as source:
        phones = _listed_phones(source.read(limits.MAX_LINE_FILE).decode(errors="replace"))
    entries = topology.entry_by_phone()
    for silences in _SILENCES:
        for silent_marks, marks in ((("", *_POSITIONS), _POSITIONS), (("",), ("",))):
            silent = [name + mark for name in silences for mark in silent_marks]
            names = ["<eps>", *silent, *(name + mark for name in sorted(phones) for mark in marks)]
            fits = phones and sorted(entries) == list(range(1, len(set(names))))
            if fits and len({id(entries[n]) for n in range(1, len(silent) + 1)}) == 1:
                return PhoneNames({name: n for n, name in enumerate(names)}, source.name)
    return None


def _listed_phones(text: str) -> list[str]:
    try:
        phones = json.loads(text)["phones"]
        return phones if all(isinstance(phone, str) for phone in phones) else []
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    # A plain YAML list is all that is needed, which does not merit a dependency.
    if not (found := _YAML_LIST.search(text)):
        return []
    items = found[1].split(",") if found[1] is not None else re.findall(r"- (.*)", found[2])
    phones = [item.strip().strip("'\"") for item in items]
    return [] if any("\\" in phone for phone in phones) else phones  # escapes would sort wrongly
