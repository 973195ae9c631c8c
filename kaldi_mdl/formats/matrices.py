"""One matrix of an archive, in any of Kaldi's encodings."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaldi_mdl.formats.source import Source
from kaldi_mdl.numerics.arrays import Floats, rows_of

_SHAPE = struct.Struct("<xixi")
_COMPRESSED = struct.Struct("<ffii")  # the least value, the range, rows and columns
_LONGEST_TEXT = 1 << 30  # bytes; a bound that only damage reaches
# In a column, these four bytes stand for the four values in its header, and the rest lie between.
_KNOTS = (0, 64, 192, 255)
_BETWEEN = np.array([np.interp(np.arange(256), _KNOTS, one) for one in np.eye(4)], np.float32)


def parse_matrix(source: Source) -> Floats:
    """Read one matrix. Anything else raises ValueError or struct.error."""
    if source.peek(2) != b"\0B":
        return _text(source)
    kind = source.peek(6)[2:].partition(b" ")[0]
    source.read(3 + len(kind))
    if kind in (b"FM", b"DM"):
        return _array(source, "<f4" if kind == b"FM" else "<f8", *_SHAPE.unpack(source.read(10)))
    least, span, rows, columns = _COMPRESSED.unpack(source.read(_COMPRESSED.size))

    def unpacked(dtype: str, *shape: int) -> Floats:
        step = np.float32(span / np.iinfo(dtype).max)
        return np.asarray(np.float32(least) + _array(source, dtype, *shape).astype("f4") * step)

    with np.errstate(all="ignore"):
        if kind in (b"CM2", b"CM3"):
            return unpacked("<u2" if kind == b"CM2" else "u1", rows, columns)
        if kind != b"CM":
            raise ValueError
        values = unpacked("<u2", columns, len(_KNOTS)) @ _BETWEEN  # (columns, 256)
    firsts = np.arange(0, values.size, 256, dtype=np.int32)[:, None]
    return rows_of(values.ravel(), (_array(source, "u1", columns, rows) + firsts).T)


def _array(source: Source, dtype: str, rows: int, columns: int) -> NDArray[Any]:
    if min(rows, columns) < 0:
        raise ValueError
    data = source.read(rows * columns * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype).reshape(rows, columns)


def _text(source: Source) -> Floats:
    text = source.peek(16).lstrip().startswith(b"[") and source.read_through(b"]", _LONGEST_TEXT)
    if not text:
        raise ValueError
    rows = [words for line in text.lstrip()[1:].splitlines() if (words := line.split())]
    return np.array(rows, np.float64).reshape(len(rows), -1 if rows else 0)
