"""The meta.json or meta.yaml of a Montreal Forced Aligner model: its phones and its training."""

from typing import Any, NamedTuple

import yaml

from kaldi_mdl import limits
from kaldi_mdl.formats.records import META_KEY, parse_training
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, display_name
from kaldi_mdl.formats.text import read_text
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.records import StageSizes
from kaldi_mdl.model.topology import Topology

_POSITIONS = ("_B", "_E", "_I", "_S")
_SILENCES = (("sil", "sp", "spn"), ("sil", "spn"))  # of earlier and of later releases
_USUAL_SHIFT = 10.0  # milliseconds


class AlignerTraining(NamedTuple):
    """What a model records of its training. Before version 2, that is only the frame shift."""

    frame_seconds: float
    speech_seconds: float | None
    speakers: float | None
    utterances: float | None
    chosen: list[StageSizes]  # in each stage, if we trained it


def read_aligner_training(path: FileName) -> AlignerTraining:
    fields = _fields(path)
    ours = fields.get(META_KEY) if isinstance(fields, dict) else None

    def positive(section: str, key: str) -> float | None:
        try:
            value = float(fields[section][key])
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        return value if 1e-3 < value < 1e12 else None

    seconds, speakers, utterances = (
        positive("training", key) for key in ("audio_duration", "num_speakers", "num_utterances")
    )
    shift = positive("features", "frame_shift") or _USUAL_SHIFT
    chosen = parse_training(ours, display_name(path)) if ours else []
    return AlignerTraining(shift / 1000, seconds, speakers, utterances, chosen)


def _fields(path: FileName) -> Any:
    """Parse YAML, and so JSON. BaseLoader acts on no tag, and leaves every scalar a string."""
    with open_source(path) as source:
        try:
            text = read_text(source, limits.MAX_LINE_FILE).expandtabs()
            return yaml.load(text, yaml.BaseLoader)
        except (yaml.YAMLError, ValueError, OverflowError, RecursionError):
            return None


def read_aligner_phones(path: FileName, topology: Topology) -> PhoneNames | None:
    """Number the phones as the aligner does: silences first, then the sorted phones, each with or
    without the four positions in a word. None unless one such numbering fits the topology."""
    phones = _listed_phones(_fields(path))
    entries = topology.entry_by_phone()
    for silences in _SILENCES:
        for silent_marks, marks in ((("", *_POSITIONS), _POSITIONS), (("",), ("",))):
            silent = [name + mark for name in silences for mark in silent_marks]
            names = ["<eps>", *silent, *(name + mark for name in sorted(phones) for mark in marks)]
            fits = phones and sorted(entries) == list(range(1, len(set(names))))
            if fits and len({id(entries[n]) for n in range(1, len(silent) + 1)}) == 1:
                return PhoneNames({name: n for n, name in enumerate(names)}, display_name(path))
    return None


def _listed_phones(fields: Any) -> list[str]:
    """Read the phones from a list, or from the mapping that YAML writes for a set."""
    phones = fields.get("phones") if isinstance(fields, dict) else None
    if isinstance(phones, list | dict) and all(isinstance(phone, str) for phone in phones):
        # JSON writes a rare letter as two halves, which YAML does not join.
        return [one.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for one in phones]
    return []
