"""Kaldi's tokens, numbers, vectors and matrices, in binary and text mode."""

from __future__ import annotations

import contextlib
import io
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import Source, open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.text import plain_tokens
from kaldi_mdl.numerics.arrays import Floats, Ints

BINARY_MARK = b"\0B"
_SIGNED, _UNSIGNED = 4, -4  # the size byte before an integer
_INTEGER = struct.Struct("<bi")
INTEGER = np.dtype([("size", "i1"), ("value", "<i4")])  # the same, for many at once
_FLOATS: dict[str, np.dtype[np.floating[Any]]] = {"F": np.dtype("<f4"), "D": np.dtype("<f8")}
_LONGEST_TOKEN = 256  # bytes; like the next two, a bound that only damage reaches
_LONGEST_PREAMBLE = 4096  # of comments, before the word that tells what a file holds
_LONGEST_BRACKET = 64 << 20
_LONGEST_LIST = 1_000_000
_SPACE = re.compile(rb"\s*")
_TOKEN = re.compile(rb"\[|[^\s\[]+")
_KINDS = {
    b"BTS": "tree statistics",
    b"<Questions>": "compiled questions",
    b"<Topology>": "a topology",
    b"ContextDependency": "a tree",
    b"<TransitionModel>": "a model",
    b"shared": "roots",
    b"not-shared": "roots",
}
_REMAKE = "the file is damaged: correct it or make it again"


def kind_of(source: Source) -> str | None:
    """Say what a Kaldi file holds, going by its first word."""
    if (start := source.peek(_LONGEST_PREAMBLE)).startswith(BINARY_MARK):
        words = start.removeprefix(BINARY_MARK).split(maxsplit=1)
    else:
        text = plain_tokens(Source(source.name, io.BytesIO(start).read))
        try:
            words = text.read(_LONGEST_PREAMBLE).split(maxsplit=1)
        except KaldiMdlError:  # whoever reads the file will say so
            return None
    return _KINDS.get(words[0]) if words else None


def check_kind(source: Source, wanted: str) -> None:
    if (kind := kind_of(source)) not in (None, wanted):
        raise KaldiMdlError(
            f"{source.name}: holds {kind}, not {wanted}; check the order of the arguments"
        )


@contextlib.contextmanager
def open_reader(
    name: FileName, first_token: str | None, holding: str = "a vector"
) -> Iterator[Reader]:
    """Open one of Kaldi's objects. `holding` names one that has no first token to know it by."""
    with open_source(name) as source:
        yield Reader(source, first_token, holding)


class Reader:
    """Reads one Kaldi object, from just after its first token if it has one."""

    def __init__(self, source: Source, first_token: str | None, holding: str = "a vector") -> None:
        wanted = _KINDS[first_token.encode()] if first_token else holding
        check_kind(source, wanted)
        self.binary = source.peek(2) == BINARY_MARK
        source.at += 2 * self.binary
        self.source = source if self.binary else plain_tokens(source)
        self.source.counts_lines = not self.binary
        if self.at_end():
            raise KaldiMdlError(
                f"{source.name}: is empty, but should hold {wanted}; "
                "see the log of the step that wrote it"
            )
        if first_token and (found := self.token()) != first_token:
            raise self.error(
                f"starts with {quoted(found)}, not with '{first_token}' as {wanted} must",
                "save it as UTF-8"
                if "\0" in found
                else "check the name and the order of the arguments",
            )

    def error(self, cause: str, cure: str = _REMAKE) -> KaldiMdlError:
        return KaldiMdlError(f"{self.source.place()}: {cause}; {cure}")

    def truncated(self) -> KaldiMdlError:
        return self.error(
            "ends too early", "the file is truncated: check for a full disk and make it again"
        )

    def take(self, size: int) -> bytes:
        source = self.source
        if (end := source.at + size) <= len(source.data):  # it is at hand, as nearly always
            piece, source.at = source.data[source.at : end], end
            return piece
        piece = source.read(size)
        if len(piece) < size:
            raise self.truncated()
        return piece

    def at_end(self) -> bool:
        """Skip white space, and say whether anything follows."""
        source = self.source
        while source.fill(_LONGEST_TOKEN):
            found = _SPACE.match(source.data, source.at)
            if not found or found.end() == source.at:
                return False
            source.at = found.end()
        return True

    def token(self) -> str:
        source = self.source
        if self.at_end() or not (found := _TOKEN.match(source.data, source.at)):
            raise self.truncated()
        source.at = found.end() + (self.binary and found.end() < len(source.data))
        return found[0][:_LONGEST_TOKEN].decode("latin-1")

    def expect(self, *choices: str) -> str:
        source = self.source
        if self.binary and source.data.startswith(choices[0].encode() + b" ", source.at):
            source.at += len(choices[0]) + 1
            return choices[0]
        found = self.token()
        if found not in choices:
            error = self.error(f"expected {' or '.join(choices)}, found {quoted(found)}")
            cut_short = any(choice.startswith(found) for choice in choices) and self.at_end()
            raise self.truncated() if cut_short else error
        return found

    def integer(self, what: str, low: int = 0, high: int = limits.MAX_ITEMS) -> int:
        if not self.binary:
            return self.parse_integer(self.token(), what, low, high)
        size, value = _INTEGER.unpack(self.take(_INTEGER.size))
        if size not in (_SIGNED, _UNSIGNED):
            raise self.error(f"expected {what}, found no integer")
        return self._within(value, what, low, high)

    def parse_integer(self, word: str, what: str, low: int, high: int) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", word):
            raise self.error(f"expected {what}, found {quoted(word)}")
        return self._within(int(word), what, low, high)

    def _within(self, value: int, what: str, low: int, high: int) -> int:
        if not low <= value <= high:
            raise self.error(f"{what} is {value}, outside the limits {low} to {high:,}")
        return value

    def real(self, what: str) -> float:
        if not self.binary:
            return float(self.parse_reals(self.token().encode("latin-1"), what)[0])
        size = self.take(1)[0]
        if size not in (4, 8):
            raise self.error(f"expected {what}, found no number")
        return float(struct.unpack("<f" if size == 4 else "<d", self.take(size))[0])

    def parse_reals(self, text: bytes, what: str) -> Floats:
        try:
            return np.array(text.split(), np.float64)
        except ValueError:
            word = next((word for word in text.split() if not _is_real(word)), text)
            raise self.error(f"expected {what}, found {quoted(word)}") from None

    def flag(self) -> bool:
        found = self.take(1).decode("latin-1") if self.binary else self.token()
        if found not in ("T", "F"):
            raise self.error(f"expected T or F, found {quoted(found)}")
        return found == "T"

    def integers(self, what: str, low: int, high: int) -> tuple[int, ...]:
        if not self.binary:
            words = self._bracketed().decode("latin-1").split(maxsplit=_LONGEST_LIST)
            self._within(len(words), "the length of a list", 0, _LONGEST_LIST)
            return tuple(self.parse_integer(word, what, low, high) for word in words)
        size = self.integer("the length of a list", 0, _LONGEST_LIST)
        values = struct.unpack(f"<{size}i", self.take(4 * size))
        if values:
            self._within(min(values), what, low, high)
            self._within(max(values), what, low, high)
        return values

    def integer_table(self, rows: int, columns: int, what: str, high: int) -> Ints:
        """Read single integers from 0, row by row."""
        if not self.binary:
            values = [self.integer(what, 0, high) for _ in range(rows * columns)]
            return np.array(values, np.int64).reshape(rows, columns)
        table = np.frombuffer(self.take(rows * columns * INTEGER.itemsize), INTEGER)
        if (table["size"] != _SIGNED).any():
            raise self.error(f"expected {what}, found no integer")
        for end in (table["value"].min(), table["value"].max()):
            self._within(int(end), what, 0, high)
        return table["value"].astype(np.int64).reshape(rows, columns)

    def values_of(self, key: int) -> tuple[int, ...]:
        """Read the set of a question: pdf-classes for a negative key, and else phones."""
        if key < 0:
            return self.integers("a pdf-class", 0, limits.MAX_PDF_CLASS)
        return self.integers("a phone id", 0, limits.MAX_PHONE)

    def vector(self) -> Floats:
        if not self.binary:
            return self.parse_reals(self._bracketed(), "a number")
        kind = self.expect("FV", "DV")
        return self._raw(kind, self.integer("the length of a vector"))

    def matrix(self) -> Floats:
        if self.binary:
            kind = self.expect("FM", "DM")
            rows = self.integer("the number of rows")
            columns = self.integer("the dimension", 0, limits.MAX_DIMENSION)
            return self._raw(kind, rows * columns).reshape(rows, columns)
        lines = [line for line in self._bracketed().splitlines() if line.strip()]
        parsed = [self.parse_reals(line, "a number") for line in lines]
        if len({len(row) for row in parsed}) > 1:
            raise self.error("the rows of a matrix differ in dimension")
        return np.array(parsed, ndmin=2)

    def _raw(self, kind: str, size: int) -> Floats:
        dtype = _FLOATS[kind[0]]
        return np.frombuffer(self.take(size * dtype.itemsize), dtype)

    def _bracketed(self) -> bytes:
        self.expect("[")
        if (inside := self.source.read_through(b"]", _LONGEST_BRACKET)) is None:
            raise self.truncated()
        return inside


def _is_real(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


class Writer:
    """Collects an object's bytes exactly as Kaldi would write them."""

    def __init__(self, binary: bool) -> None:
        self.binary = arguments.flag("binary", binary)
        self.data = bytearray(BINARY_MARK if binary else b"")

    def token(self, *tokens: str) -> None:
        for token in tokens:
            self.data += token.encode() + b" "

    def newline(self) -> None:
        if not self.binary:
            self.data += b"\n"

    def line(self, token: str) -> None:
        self.token(token)
        self.newline()

    def integer(self, *values: int, unsigned: bool = False) -> None:
        size = _UNSIGNED if unsigned else _SIGNED
        for value in values:
            self.data += _INTEGER.pack(size, value) if self.binary else b"%d " % value

    def integer_table(self, values: Ints) -> None:
        """Write single integers, row by row. In text, each row is a line."""
        if self.binary:
            table = np.empty(values.shape, INTEGER)
            table["size"], table["value"] = _SIGNED, values
            self.data += table.tobytes()
        else:
            self.data += b"".join(b"%d " * len(row) % tuple(row) + b"\n" for row in values.tolist())

    def real(self, value: float, double: bool = False) -> None:
        if not self.binary:
            self.data += b"%.7g " % value
        else:
            self.data += struct.pack("<bd", 8, value) if double else struct.pack("<bf", 4, value)

    def flag(self, value: bool) -> None:
        self.data += (b"T" if value else b"F") + (b"" if self.binary else b" ")

    def integers(self, values: Sequence[int]) -> None:
        if self.binary:
            self.data += struct.pack(f"<bi{len(values)}i", _SIGNED, len(values), *values)
        else:
            self.data += b"[ " + b"%d " * len(values) % tuple(values) + b"]\n"

    def vector(self, values: Floats, double: bool = False) -> None:
        if self.binary:
            self.token("DV" if double else "FV")
            self.integer(len(values))
            self.data += values.astype("<f8" if double else "<f4").tobytes()
        else:
            self.data += b" [ " + _text_row(values) + b"]\n"

    def matrix(self, values: Floats, double: bool = False) -> None:
        if self.binary:
            self.token("DM" if double else "FM")
            self.integer(*values.shape)
            self.data += values.astype("<f8" if double else "<f4").tobytes()
        elif not values.size:
            self.data += b" [ ]\n"
        else:
            self.data += b" [" + b"".join(b"\n  " + _text_row(row) for row in values) + b"]\n"


def _text_row(values: Floats) -> bytes:
    return b"%.7g " * len(values) % tuple(values.tolist())
