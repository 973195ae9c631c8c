"""Scratch files that carry rows, sorted into numbered groups, from one set of jobs to the next."""

import contextlib
import os
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import open_input, open_output
from kaldi_mdl.numerics.arrays import Floats, Ints

_HEADER = struct.Struct("<16s16s")  # magic, and what the rows are
_MAGIC = b"KaldiMdlScratch\n"
_RECORD = struct.Struct("<IIII")  # group, rows, columns, bytes a number; all zero ends the file
_BUFFER_BYTES = 32 << 20  # held before writing, which bounds a job's memory


class ShardWriter:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._groups: list[Ints] = []
        self._rows: list[Floats] = []
        self._held = 0

    def write(self, group: int, rows: Floats) -> None:
        self._stream.write(_RECORD.pack(group, *rows.shape, rows.itemsize))
        self._stream.write(rows.astype(f"<f{rows.itemsize}", copy=False).tobytes())

    def scatter(self, groups: Ints, rows: Floats) -> None:
        """Write each row to its own group, through a buffer of fixed size."""
        self._groups.append(groups)
        self._rows.append(rows)
        self._held += rows.nbytes + 256  # an array costs memory even when it is empty
        if self._held > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            groups, rows = np.concatenate(self._groups), np.concatenate(self._rows)
            self._groups, self._rows, self._held = [], [], 0
            order = np.argsort(groups, kind="stable")
            names, starts = np.unique(groups[order], return_index=True)
            for group, members in zip(names.tolist(), np.split(order, starts[1:]), strict=False):
                self.write(group, rows[members])


@contextlib.contextmanager
def shard_writer(name: str, kind: str) -> Iterator[ShardWriter]:
    with open_output(name) as stream:
        stream.write(_HEADER.pack(_MAGIC, kind.encode()))
        writer = ShardWriter(stream)
        yield writer
        writer.flush()
        stream.write(bytes(_RECORD.size))


class Shards:
    """The groups of several files. Only their index is in memory."""

    def __init__(self, names: Sequence[str], kind: str) -> None:
        self.source = names[0]
        self._records: dict[int, list[tuple[str, int, int, int, int]]] = defaultdict(list)
        for name in names:
            with open_input(name) as stream:
                self._index(name, stream, kind)

    def _index(self, name: str, stream: IO[bytes], kind: str) -> None:
        cure = "run the step that writes it again"
        magic, found = _HEADER.unpack(stream.read(_HEADER.size).ljust(_HEADER.size, b"\0"))
        if magic != _MAGIC or found.rstrip(b"\0") != kind.encode():
            raise KaldiMdlError(f"{name}: does not hold {kind}; check the order of the arguments")
        end = os.fstat(stream.fileno()).st_size
        while len(raw := stream.read(_RECORD.size)) == _RECORD.size:
            if not any(raw):
                return
            group, rows, columns, size = _RECORD.unpack(raw)
            earlier = self._records[group][:1]
            if (
                size not in (4, 8)
                or rows * columns * size > end
                or any(e[3] != columns for e in earlier)
            ):
                break
            self._records[group].append((name, stream.tell(), rows, columns, size))
            stream.seek(rows * columns * size, os.SEEK_CUR)
        raise KaldiMdlError(f"{name}, byte {stream.tell()}: is truncated or damaged; {cure}")

    def size(self, group: int) -> int:
        return sum(record[2] for record in self._records.get(group, ()))

    def read(self, group: int) -> Floats:
        parts = []
        for name, offset, rows, columns, size in self._records[group]:
            with open_input(name) as stream:
                stream.seek(offset)
                raw = stream.read(rows * columns * size)
            parts.append(np.frombuffer(raw, f"<f{size}").reshape(rows, columns))
        return np.concatenate(parts)
