"""Tables of features, alignments and graphs, named by Kaldi's `ark:` and `scp:` specifiers."""

import codecs
import contextlib
import logging
import re
import struct
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.graphs import parse_graph
from kaldi_mdl.formats.matrices import parse_matrix
from kaldi_mdl.formats.source import CHUNK, Source, open_source
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tokens import BINARY_MARK, INTEGER, open_reader
from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.numerics.arrays import Floats, Ints

log = logging.getLogger(__name__)

_SPARE_ROWS = 3  # as in Kaldi, a range may end so far past the last frame
_ENTRY_CHUNK = 1 << 14  # bytes fetched at a time for one entry, which is a small part of its file
_LONGEST_KEY = 4096  # bytes; like the next, a bound that only damage reaches
_LONGEST_ENTRY = 1 << 30
_OPTIONS = {"b", "t", "s", "ns", "cs", "ncs", "o", "no", "p", "np", "f", "nf", "bg"}
_RANGE = re.compile(r"(.*)\[(?:(\d+):(\d+)|:)?(?:,(?:(\d+):(\d+)|:))?\]")
_UNREADABLE = (ValueError, OverflowError, struct.error)
Entry = TypeVar("Entry")


def read_features(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    return _read_table(specifier, _features, "a feature matrix")


def read_matrices(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    """Read them in the precision that they were stored in."""
    return _read_table(specifier, parse_matrix, "a matrix")


def read_matrix(name: str) -> Floats:
    with open_reader(name, None, "a matrix") as reader:
        return reader.matrix()


def read_table_of_names(name: str) -> dict[str, str]:
    """Read a file such as utt2spk or feats.scp: the rest of each line, by its first word."""
    with open_source(name) as source:
        text = _decoded(b"".join(iter(lambda: source.read(CHUNK), b"")))
    pairs = re.findall(r"^[ \t]*(\S+)[ \t]*(.*\S)?", text, re.ASCII | re.M)
    if len(table := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise KaldiMdlError(f"{name}: has {quoted(twice)} twice; run utils/fix_data_dir.sh")
    return table


def read_alignment_at(target: str, key: str) -> Ints:
    """Read the alignment that a line of an scp file names."""
    return _entry_at(target, key, _integers, "an alignment")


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
            stream.write(key_bytes(key) + b" " + BINARY_MARK + items.tobytes())

        yield write


def options_of(specifier: str) -> set[str]:
    """Give the words before the colon, such as ark, s and cs."""
    return set(specifier.partition(":")[0].split(","))


def _parse(specifier: str) -> tuple[str, str]:
    _, colon, name = specifier.partition(":")
    kinds = options_of(specifier) - _OPTIONS
    if not colon or kinds not in ({"ark"}, {"scp"}):
        raise KaldiMdlError(
            f"{quoted(specifier)} is not a table specifier; "
            "write ark:FILE, scp:FILE or 'ark:COMMAND |'"
        )
    return kinds.pop(), name


def _read_table(
    specifier: str, decode: Callable[[Source], Entry], what: str
) -> Generator[tuple[str, Entry], None, None]:
    """Read entries in order. With Kaldi's option `p`, those that cannot be read are left out."""
    kind, name = _parse(specifier)
    with open_source(name) as table, permitting(specifier):
        if table.peek(3) == codecs.BOM_UTF8:  # which would become a part of the first key
            table.read(3)
        while key := _next_key(table):
            if kind == "ark":
                yield key, _entry(table, key, decode, what)
                continue
            line = table.read_through(b"\n", _LONGEST_ENTRY) or table.read(_LONGEST_KEY)
            if not (target := _decoded(line.strip())):
                raise KaldiMdlError(
                    f"{table.place()}: {quoted(key)} names no file; correct the line"
                )
            with permitting(specifier):
                yield key, _entry_at(target, key, decode, what)


@contextlib.contextmanager
def permitting(specifier: str) -> Iterator[None]:
    """Turn a failure to read into a warning, if the specifier has Kaldi's option `p`."""
    try:
        yield
    except KaldiMdlError as error:
        if "p" not in options_of(specifier):
            raise
        log.warning("%s", error)


def _entry(source: Source, key: str, decode: Callable[[Source], Entry], what: str) -> Entry:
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


def _entry_at(target: str, key: str, decode: Callable[[Source], Entry], what: str) -> Entry:
    window = _RANGE.fullmatch(target)
    with open_source(window[1] if window else target, _ENTRY_CHUNK) as source:
        values: Any = _entry(source, key, decode, what)
    if window:
        ranges = zip((window.group(2, 3), window.group(4, 5)), values.shape, strict=False)
        for axis, ((first, last), size) in enumerate(ranges):
            if first and not int(first) <= int(last) < size + _SPARE_ROWS * (axis == 0):
                raise KaldiMdlError(
                    f"{target}: the range is outside {quoted(key)}, which has shape "
                    f"{values.shape}; correct the scp file"
                )
            if first:
                values = values.take(np.arange(size)[int(first) : int(last) + 1], axis)
    return cast(Entry, values)


def _decoded(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def key_bytes(key: str) -> bytes:
    """Give a key as it is stored, which is how Kaldi sorts keys."""
    return key.encode(errors="surrogateescape")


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
    return _decoded(found[1])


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
