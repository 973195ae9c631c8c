"""Tables of features, alignments and graphs, named by Kaldi's `ark:` and `scp:` specifiers."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import re
import struct
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.graphs import parse_graph
from kaldi_mdl.formats.matrices import parse_matrix
from kaldi_mdl.formats.source import CHUNK, Source, open_source
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tokens import BINARY_MARK, INTEGER, open_reader
from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.numerics.arrays import Floats, Ints

_ENTRY_CHUNK = 1 << 14  # bytes fetched at a time for one entry, which is a small part of its file
_LONGEST_KEY = 4096  # bytes; like the next, a bound that only damage reaches
_LONGEST_ENTRY = 1 << 30
_HINTS = {"b", "t", "s", "ns", "cs", "ncs", "o", "no", "p", "np", "f", "nf", "bg"}
_RANGE = re.compile(r"(.*)\[(?:(\d+):(\d+)|:)?(?:,(?:(\d+):(\d+)|:))?\]")
_UNREADABLE = (ValueError, OverflowError, struct.error)
Entry = TypeVar("Entry")


def read_features(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    return _read_table(specifier, _features, "a feature matrix")


def read_matrices(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    """In the precision that they were stored in."""
    return _read_table(specifier, parse_matrix, "a matrix")


def read_matrix(name: str) -> Floats:
    with open_reader(name, None, "a matrix") as reader:
        return reader.matrix()


def read_table_of_names(name: str) -> dict[str, str]:
    """Such as utt2spk or feats.scp: the rest of each line, by its first word."""
    with open_source(name) as source:
        lines = b"".join(iter(lambda: source.read(CHUNK), b"")).decode("latin-1").split("\n")
    pairs = (re.findall(r"(\S+)\s*(.*\S)?", line, re.ASCII)[:1] for line in lines)
    return dict(itertools.chain.from_iterable(pairs))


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
            items = np.empty(1 + len(alignment), INTEGER)
            items["size"], items["value"] = 4, np.append(len(alignment), alignment)
            stream.write(key.encode("latin-1") + b" " + BINARY_MARK + items.tobytes())

        yield write


def hints_of(specifier: str) -> set[str]:
    """The words before the colon, such as ark, s and cs."""
    return set(specifier.partition(":")[0].split(","))


def _parse(specifier: str) -> tuple[str, str]:
    _, colon, name = specifier.partition(":")
    kinds = hints_of(specifier) - _HINTS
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
            with open_source(window[1] if window else target, _ENTRY_CHUNK) as source:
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


def _features(source: Source) -> Floats:
    with np.errstate(over="ignore"):
        return parse_matrix(source).astype(np.float32, copy=False)


def _integers(source: Source) -> Ints:
    if source.peek(2) != BINARY_MARK:
        line = source.read_through(b"\n", _LONGEST_ENTRY)
        return np.array((source.read(_LONGEST_ENTRY) if line is None else line).split(), np.int64)
    size, length = struct.unpack("<2xBi", source.read(7))
    items = np.frombuffer(source.read(INTEGER.itemsize * length), INTEGER)
    if size != 4 or len(items) != length or (items["size"] != 4).any():
        raise ValueError
    return items["value"].astype(np.int64)
