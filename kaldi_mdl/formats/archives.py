"""Tables of features, alignments and graphs, named by Kaldi's `ark:` and `scp:` specifiers.

kaldiio decodes the matrices. Its own table readers are not used: they take a failed pipe for an
empty one, and they unpickle entries that ask for it.
"""

from __future__ import annotations

import codecs
import contextlib
import io
import re
import struct
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.graphs import parse_graph
from kaldi_mdl.formats.source import Source, open_source
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tokens import BINARY_MARK
from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.numerics.arrays import Floats, Ints

_SIZED_INTEGER = np.dtype([("size", "u1"), ("value", "<i4")])
_LONGEST_KEY = 4096  # bytes; like the next, a bound that only damage reaches
_LONGEST_ENTRY = 1 << 30
_HINTS = {"b", "t", "s", "ns", "cs", "ncs", "o", "no", "p", "np", "f", "nf", "bg"}
_RANGE = re.compile(r"(.*)\[(?:(\d+):(\d+)|:)?(?:,(?:(\d+):(\d+)|:))?\]")
_UNREADABLE = (AssertionError, ValueError, RuntimeError, OverflowError, struct.error)
Entry = TypeVar("Entry")


def read_features(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    return _read_table(specifier, _matrix, "a feature matrix")


def read_alignments(specifier: str) -> Generator[tuple[str, Ints], None, None]:
    return _read_table(specifier, _integers, "an alignment")


def read_graphs(specifier: str) -> Generator[tuple[str, TrainingGraph], None, None]:
    return _read_table(specifier, parse_graph, "a training graph")


@contextlib.contextmanager
def alignment_writer(specifier: str) -> Iterator[Callable[[str, Ints], None]]:
    kind, name = _parse(specifier)
    if kind != "ark":
        raise KaldiMdlError(f"{specifier}: alignments are written as an archive; use ark:")
    with open_output(name) as stream:

        def write(key: str, alignment: Ints) -> None:
            items = np.empty(1 + len(alignment), _SIZED_INTEGER)
            items["size"], items["value"] = 4, np.append(len(alignment), alignment)
            stream.write(key.encode("latin-1") + b" " + BINARY_MARK + items.tobytes())

        yield write


def _parse(specifier: str) -> tuple[str, str]:
    options, colon, name = specifier.partition(":")
    kinds = set(options.split(",")) - _HINTS
    if not colon or kinds not in ({"ark"}, {"scp"}):
        raise KaldiMdlError(
            f"{quoted(specifier)} is not a table specifier; "
            "write ark:FILE, scp:FILE or 'ark:COMMAND |'"
        )
    return kinds.pop(), name


def _read_table(
    specifier: str, decode: Callable[[Source], Entry], what: str
) -> Generator[tuple[str, Entry], None, None]:
    """Keys are decoded as Latin-1, so that they compare as Kaldi's bytes do."""

    def entry(source: Source, key: str) -> Entry:
        place = source.place()
        try:
            return decode(source)
        except KaldiMdlError:
            raise
        except _UNREADABLE:
            raise KaldiMdlError(
                f"{place}: the entry for {quoted(key)} is truncated, or is not {what} in Kaldi's "
                "format; check the order of the arguments, or make the table again"
            ) from None

    kind, name = _parse(specifier)
    with open_source(name) as table:
        if table.peek(3) == codecs.BOM_UTF8:  # which would become a part of the first key
            table.read(3)
        while key := _next_key(table):
            if kind == "ark":
                yield key, entry(table, key)
                continue
            line = table.read_through(b"\n", _LONGEST_ENTRY) or table.read(_LONGEST_KEY)
            target = line.decode(errors="surrogateescape").strip()
            if not target:
                raise KaldiMdlError(
                    f"{table.place()}: {quoted(key)} names no file; correct the line"
                )
            window = _RANGE.fullmatch(target)
            with open_source(window[1] if window else target) as source:
                values = entry(source, key)
            yield key, _cut(values, window) if window else values


def _cut(values: Any, window: re.Match[str]) -> Any:
    bounds = (window.group(2, 3), window.group(4, 5))[: values.ndim]
    return values[tuple(slice(int(a), int(b) + 1) if a else slice(None) for a, b in bounds)]


def _next_key(table: Source) -> str:
    while table.peek(1).isspace():
        table.at += 1
    if not table.peek(1):
        return ""
    found = re.match(rb"([^\x00- ]+)[ \t]", table.peek(_LONGEST_KEY))
    if not found:
        raise KaldiMdlError(
            f"{table.place()}: expected an utterance id; check that this is the kind of table "
            "that its specifier says"
        )
    table.at += found.end()
    return found[1].decode("latin-1")


def _matrix(source: Source) -> Floats:
    from kaldiio import matio

    if re.match(rb"\0B(FM|DM|CM[23]?) ", source.peek(6)):
        with np.errstate(all="ignore"):
            values = matio.read_matrix_or_vector(source)
    elif source.peek(16).lstrip().startswith(b"[") and (
        text := source.read_through(b"]", _LONGEST_ENTRY)
    ):
        rows = text.replace(b"\r", b"").lstrip()[1:].strip()
        values = (
            matio.read_ascii_mat(io.BytesIO(b"[\n" + rows + b" ]\n")) if rows else np.zeros((0, 0))
        )
    else:
        raise ValueError
    with np.errstate(over="ignore"):
        return np.array(values, np.float32, ndmin=2, order="C")


def _integers(source: Source) -> Ints:
    if source.peek(2) != BINARY_MARK:
        line = source.read_through(b"\n", _LONGEST_ENTRY)
        return np.array((source.read(_LONGEST_ENTRY) if line is None else line).split(), np.int64)
    size, length = struct.unpack("<2xBi", source.read(7))
    items = np.frombuffer(source.read(_SIZED_INTEGER.itemsize * length), _SIZED_INTEGER)
    if size != 4 or len(items) != length or (items["size"] != 4).any():
        raise ValueError
    return items["value"].astype(np.int64)
