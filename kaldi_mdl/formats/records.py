"""Our programs' records as JSON, in a file, a log or an archive. docs/contributing.md has each."""

from __future__ import annotations

import json
import logging
import typing
from typing import Any, TypeVar

from kaldi_mdl import __version__
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.records import Provenance, StageSizes, UpdateRecord

log = logging.getLogger(__name__)

VERSION = 1
Record = TypeVar("Record", Provenance, UpdateRecord)
META_KEY = "kaldi_mdl"  # in the meta.json of an aligner's model
OFFSETS_KEY = "kaldi_mdl_offsets"  # there too
_MARK = ") Record: "  # after the program's name
_LARGEST = 1e39


def encode_record(record: Record, **subject: int) -> str:
    """Write a record as JSON. `subject` identifies what it is about."""
    return json.dumps({"version": VERSION, **subject, **record._asdict()})


def parse_record(text: str | bytes, kind: type[Record], name: str, **subject: int) -> Record | None:
    """Read a record, ignoring keys that `kind` lacks. None if it is about another `subject`."""
    try:
        found, types = json.loads(text), typing.get_type_hints(kind)
        if (version := found["version"]) <= VERSION and all(
            _fits(found[k], types[k]) for k in types
        ):
            record = kind(**{field: found[field] for field in types})
            return record if all(found[key] == subject[key] for key in subject) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        version = VERSION
    if version > VERSION:
        raise KaldiMdlError(f"{name}: has a record of version {version}; upgrade kaldi_mdl")
    raise KaldiMdlError(f"{name}: has a damaged record; delete it, or run that step again")


def _fits(value: Any, kind: Any) -> bool:
    if kind is float:
        return isinstance(value, int | float) and 0 <= value < _LARGEST
    return isinstance(value, kind)


def encode_training(stages: list[StageSizes]) -> dict[str, object]:
    return {"version": VERSION, "release": __version__, "stages": [one._asdict() for one in stages]}


def parse_training(found: Any, name: str) -> list[StageSizes]:
    """Read the stages' sizes from the value of META_KEY, whose numbers may be strings."""
    try:
        if (version := int(found["version"])) <= VERSION:
            types = typing.get_type_hints(StageSizes)
            stages = [StageSizes(*(types[k](one[k]) for k in types)) for one in found["stages"]]
            if stages and all(0 < number < _LARGEST for one in stages for number in one[1:]):
                return stages
    except (ValueError, KeyError, TypeError):
        version = VERSION
    if version > VERSION:
        raise KaldiMdlError(f"{name}: has a record of version {version}; upgrade kaldi_mdl")
    raise KaldiMdlError(f"{name}: has a damaged entry {META_KEY}; delete it, or train again")


def encode_offsets(offsets: dict[str, float]) -> dict[str, object]:
    return {"version": VERSION, "seconds": offsets}


def parse_offsets(found: Any, name: str) -> dict[str, float]:
    """Read the boundaries' offsets from the value of OFFSETS_KEY."""
    try:
        if (version := int(found["version"])) <= VERSION:
            offsets = {str(term): float(seconds) for term, seconds in found["seconds"].items()}
            if all(abs(seconds) < _LARGEST for seconds in offsets.values()):
                return offsets
    except (ValueError, KeyError, TypeError, AttributeError):
        version = VERSION
    if version > VERSION:
        raise KaldiMdlError(f"{name}: has offsets of version {version}; upgrade kaldi_mdl")
    raise KaldiMdlError(f"{name}: has a damaged entry {OFFSETS_KEY}; delete it, or train again")


def log_record(record: Record, **subject: int) -> None:
    log.info("Record: %s", encode_record(record, **subject))


def record_in(log_text: str) -> str | None:
    """The text of a log's last record."""
    _, mark, rest = log_text.rpartition(_MARK)
    return rest.partition("\n")[0] if mark else None
