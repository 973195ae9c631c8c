"""The pdfs of a binary model or of its accumulators, each read or written in one step.

A pdf's block is fixed bytes around a few arrays of floats, and all pdfs of one size have the same
fixed bytes. gmm-est runs in every iteration, and taking them token by token was half its time.
"""

import struct
from collections.abc import Callable, Iterator, Sequence

from kaldi_mdl.formats.source import Source
from kaldi_mdl.formats.tokens import Writer
from kaldi_mdl.numerics.arrays import Floats, Ints

_SIZE = struct.Struct("<i")
_LARGEST = 10_000  # Gaussians; a damaged size must not ask for the whole file

Marks = tuple[bytes, ...]  # what stands before each array, and after the last


def array_mark(token: str, *shape: int, double: bool = False) -> bytes:
    """Encode a token, and the header of the vector or matrix that follows it."""
    writer = Writer(binary=True)
    writer.token(token, "FD"[double] + "VM"[len(shape) - 1])
    writer.integer(*shape)
    return bytes(writer.data[2:])


class Blocks:
    """The pdfs' layouts: their `marks` by size, and one Gaussian's `row_bytes` in each array."""

    def __init__(self, marks: Callable[[int], Marks], row_bytes: Sequence[int]) -> None:
        self._marks, self._row_bytes = marks, row_bytes
        self._layouts: dict[int, tuple[Marks, struct.Struct]] = {}
        self._size_at = len(marks(1)[0]) - _SIZE.size  # the first array is a vector

    def read(self, source: Source) -> tuple[bytes, ...] | None:
        """Read the next pdf's arrays. Nothing is read if it is in any way unusual."""
        if source.fill(self._size_at + _SIZE.size) < self._size_at + _SIZE.size:
            return None
        (size,) = _SIZE.unpack_from(source.data, source.at + self._size_at)
        if not 0 < size <= _LARGEST:
            return None
        marks, layout = self._layout(size)
        if source.fill(layout.size) < layout.size:
            return None
        pieces = layout.unpack_from(source.data, source.at)
        if pieces[::2] != marks:
            return None
        source.at += layout.size
        return pieces[1::2]

    def encode(self, sizes: Ints, arrays: Sequence[Floats]) -> Iterator[bytes]:
        """Yield each pdf's bytes. The arrays have a row a Gaussian, in the marks' precision."""
        end = 0
        for size in sizes.tolist():
            start, end = end, end + size
            marks = self._layout(size)[0]
            pieces = [b""] * (2 * len(marks) - 1)
            pieces[::2], pieces[1::2] = marks, [array[start:end].tobytes() for array in arrays]
            yield b"".join(pieces)

    def _layout(self, size: int) -> tuple[Marks, struct.Struct]:
        if size not in self._layouts:
            marks = self._marks(size)
            lengths = zip(marks, [*self._row_bytes, 0], strict=True)
            fields = "".join(f"{len(mark)}s{size * row}s" for mark, row in lengths)
            self._layouts[size] = marks, struct.Struct(fields.removesuffix("0s"))
        return self._layouts[size]
