"""Phone names from a Montreal Forced Aligner model that has no phones.txt."""

from __future__ import annotations

import json

from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.model import limits
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.topology import Topology

_POSITIONS = ("_B", "_E", "_I", "_S")
_SILENCES = (("sil", "sp", "spn"), ("sil", "spn"))  # of earlier and of later releases


def read_aligner_phones(path: FileName, topology: Topology) -> PhoneNames | None:
    """The aligner numbers its silences first, then its sorted phones, each with or without the
    four positions in a word. None unless one such numbering fits the model's topology."""
    with open_source(path) as source:
        phones = _listed_phones(source.read(limits.MAX_LINE_FILE).decode("utf-8-sig", "replace"))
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
        return _phones_in_yaml(text)


def _phones_in_yaml(text: str) -> list[str]:
    """As nodes, so that no tag is acted on, and a phone named `no` or `1` stays a name."""
    import yaml  # slow to import, and seldom needed

    try:
        top = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError):
        return []
    pairs = top.value if isinstance(top, yaml.MappingNode) else []
    listed = next((value for key, value in pairs if key.value == "phones"), None)
    if not isinstance(listed, yaml.CollectionNode):
        return []
    is_set = isinstance(listed, yaml.MappingNode)
    phones = [(item[0] if is_set else item).value for item in listed.value]
    return phones if all(isinstance(phone, str) for phone in phones) else []
