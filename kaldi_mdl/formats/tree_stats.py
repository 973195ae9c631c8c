"""`treeacc` files. Runs of like records are read and written as arrays, not one by one."""

import logging
import re
from typing import IO

import numpy as np
from numpy.typing import NDArray

from kaldi_mdl import arguments, limits
from kaldi_mdl.formats.folds import read_folds, write_folds
from kaldi_mdl.formats.source import CHUNK
from kaldi_mdl.formats.streams import PATH_SECOND, FileName, open_output, split_offset
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.model.stats import (
    ABSENT,
    DEFAULT_VAR_FLOOR,
    PDF_CLASS_KEY,
    TreeStats,
    find_bad_sums,
)
from kaldi_mdl.numerics.arrays import Floats, Ints, Precision

log = logging.getLogger(__name__)

_TEXT_RECORD = re.compile(rb"\s*EV\s([^T]*)T\s+GCL\s+(\S+)\s+(\S+)\s+\[([^\]]*)\]")
_TRUSTED_BYTES = 1 << 27  # allocated on the word of the header alone
_SHORTEST_PROBE = 16  # records tried at first as one run of like layout


def read_tree_stats(path: FileName, *, folds: bool = True) -> TreeStats:
    """Read what acc-tree-stats or sum-tree-stats wrote, in binary or text.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`.
        folds: if false, any folds are checked but not kept.

    Returns:
        A row of sums for each event; `TreeStats` has the shapes.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    return _read(path, np.float64 if arguments.flag("folds", folds) else None)


def read_stats_for_building(path: FileName, folds: bool = True) -> TreeStats:
    """Read statistics, with the folds in the single precision that the builder uses."""
    return _read(path, np.float32 if folds else None)


def _read(path: FileName, fold_precision: Precision | None) -> TreeStats:
    with open_reader(path, "BTS") as reader:
        records = _Records(reader, reader.integer("the number of events"))
        while records.size < records.expected:
            records.read_some()
        stats = records.finish()
        embedded = split_offset(path)[1] is not None
        return read_folds(reader, stats, fold_precision, embedded)


def write_tree_stats(stats: TreeStats, path: FileName, binary: bool = True) -> None:
    """Write Kaldi's bytes, followed by the folds if there are any.

    Args:
        stats: the statistics.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.
        binary: Kaldi's binary mode, or else its text mode.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    arguments.instance("stats", stats, TreeStats, PATH_SECOND)
    with open_output(path) as stream:
        put_tree_stats(stream, stats, binary)


class _Layout:
    """The bytes of a binary record with these keys, as a template and a structured view."""

    def __init__(self, keys: list[int], dim: int, var_floor: float) -> None:
        writer = Writer(binary=True)
        writer.data.clear()
        _put_record(writer, [(key, 0) for key in keys], np.zeros(1 + 2 * dim), var_floor)
        self.template = np.frombuffer(writer.data, np.uint8)
        self.size = len(self.template)
        self.columns = [key + 1 for key in keys]
        self._count_at = 8 + 10 * len(keys) + 6
        self._moments_at = self.size - 16 * dim
        variable = np.zeros(self.size, np.uint8)
        for view in self.views(variable, 0, 1):
            view[...] = np.frombuffer(b"\1" * view.itemsize, view.dtype)
        self._fixed = np.flatnonzero(variable == 0)

    def views(
        self, data: bytes | NDArray[np.uint8], at: int, rows: int
    ) -> tuple[Ints, Floats, Floats]:
        """View the event values, counts and moments of `rows` records from `data[at]` on."""
        width = (self.size - self._moments_at) // 8
        return (
            np.ndarray((rows, len(self.columns)), "<i4", data, at + 14, (self.size, 10)),
            np.ndarray((rows,), "<f8", data, at + self._count_at, (self.size,)),
            np.ndarray((rows, width), "<f8", data, at + self._moments_at, (self.size, 8)),
        )

    def leading_matches(self, data: bytes, at: int, rows: int) -> int:
        block = np.frombuffer(data, np.uint8, rows * self.size, at).reshape(rows, self.size)
        wrong = block[:, self._fixed] != self.template[self._fixed]
        return int(wrong.any(axis=1).argmax()) if wrong.any() else rows


class _Records:
    """Reads one record with full checks, then as many like it as follow, in bulk."""

    def __init__(self, reader: Reader, expected: int) -> None:
        self.reader, self.expected = reader, expected
        self.size = self.dim = 0
        self.events = np.empty((0, 1), np.int32)
        self.sums = np.empty((0, 1))
        self.blank: list[int] = []
        self.floors: dict[float, None] = {}
        self.layouts: dict[tuple[float, ...], _Layout] = {}

    def read_some(self) -> None:
        keys, floor = self._read_one()
        if floor is None or not keys:
            return
        if not self.reader.binary:
            self._read_text_run(keys, floor)
            return
        if (kind := (floor, *keys)) not in self.layouts:
            self.layouts[kind] = _Layout(keys, self.dim, floor)
        self._read_binary_run(self.layouts[kind])

    def _read_one(self) -> tuple[list[int], float | None]:
        reader = self.reader
        reader.expect("EV")
        keys: list[int] = []
        values = []
        for _ in range(reader.integer("the number of keys", 0, limits.MAX_CONTEXT_WIDTH + 1)):
            lowest = keys[-1] + 1 if keys else PDF_CLASS_KEY
            keys.append(reader.integer("a key", lowest, limits.MAX_CONTEXT_WIDTH - 1))
            values.append(reader.integer("a phone id or pdf-class", 0, limits.MAX_PHONE))
        count, floor, moments = 0.0, None, np.zeros((2, self.dim))
        if reader.flag():
            reader.expect("GCL")
            count, floor = reader.real("a frame count"), reader.real("a variance floor")
            if not 0 <= floor <= limits.MAX_MAGNITUDE:
                raise reader.error(f"the variance floor is {floor}")
            self.floors[floor] = None
            moments = np.asarray(reader.matrix(), np.float64)
            self._check_shape(moments)
        else:
            self.blank.append(self.size)
        columns = [key + 1 for key in keys]
        self._store(columns, np.array([values], int), np.array([count]), moments.reshape(1, -1))
        return keys, floor

    def _check_shape(self, moments: Floats) -> None:
        rows, dim = moments.shape
        if rows != 2 or not 0 < dim <= limits.MAX_DIMENSION:
            raise self.reader.error(f"event {self.size + 1} has a {rows} by {dim} matrix")
        if self.dim not in (0, dim):
            raise self.reader.error(
                f"event {self.size + 1} has dimension {dim}, but earlier ones have {self.dim}",
                "accumulate all statistics from the same features",
            )
        if not self.dim:
            self.dim, self.sums = dim, np.zeros((len(self.sums), 1 + 2 * dim))

    def _read_binary_run(self, layout: _Layout) -> None:
        source, probe = self.reader.source, _SHORTEST_PROBE
        while rows := min(probe, source.fill(layout.size) // layout.size, self._left):
            alike = layout.leading_matches(source.data, source.at, rows)
            if alike:
                self._store(layout.columns, *layout.views(source.data, source.at, alike))
                source.at += alike * layout.size
            if alike < rows:
                return
            probe *= 16

    def _read_text_run(self, keys: list[int], floor: float) -> None:
        source, probe = self.reader.source, _SHORTEST_PROBE
        header = [b"%d" % len(keys), *(b"%d" % key for key in keys)]
        while True:
            source.fill(CHUNK // 2)
            at, values = source.at, []
            reals: list[bytes] = []
            for _ in range(min(probe, self._left)):
                found = _TEXT_RECORD.match(source.data, at)
                if not found:
                    break
                words, moments = found[1].split(), found[4].split()
                if words[:1] + words[1::2] != header or len(moments) != 2 * self.dim:
                    break
                values.append(words[2::2])
                reals += (found[2], found[3], *moments)
                at = found.end()
            try:
                table = np.array(list(map(float, reals))).reshape(len(values), -1)
                events = np.array(values, np.int64).reshape(len(values), len(keys))
            except (ValueError, OverflowError):
                return  # the careful reader will say what is wrong, and where
            if (table[:, 1] != floor).any():
                return
            self._store([key + 1 for key in keys], events, table[:, 0], table[:, 2:])
            source.at = at
            probe *= 4

    @property
    def _left(self) -> int:
        return self.expected - self.size

    def _store(self, columns: list[int], values: Ints, counts: Floats, moments: Floats) -> None:
        start, end = self.size, self.size + len(counts)
        self._reserve(end, max(columns, default=0) + 1)
        sums = self.sums[start:end]
        sums[:, 0], sums[:, 1:] = counts, moments
        fault = find_bad_sums(sums)
        if values.size and not 0 <= values.min() <= values.max() <= limits.MAX_PHONE:
            row = ((values < 0) | (values > limits.MAX_PHONE)).any(axis=1).argmax()
            fault = int(row), f"has a phone id outside the limits 0 to {limits.MAX_PHONE:,}"
        elif columns[:1] == [0] and values[:, 0].max() > limits.MAX_PDF_CLASS:
            row = values[:, 0].argmax()
            fault = int(row), f"has a pdf-class outside the limits 0 to {limits.MAX_PDF_CLASS:,}"
        if fault:
            raise self.reader.error(
                f"event {start + fault[0] + 1} {fault[1]}",
                "check the features and alignments, then run acc-tree-stats again",
            )
        self.events[start:end] = ABSENT
        self.events[start:end, columns] = values
        self.size = end

    def _reserve(self, rows: int, width: int) -> None:
        if rows > len(self.sums):
            trusted = _TRUSTED_BYTES // (8 * self.sums.shape[1]) if self.dim else 0
            capacity = min(self.expected, max(trusted, 2 * rows))
            if len(self.sums):
                self.sums.resize((capacity, self.sums.shape[1]), refcheck=False)
                self.events.resize((capacity, self.events.shape[1]), refcheck=False)
            else:
                self.sums = np.empty((capacity, self.sums.shape[1]))
                self.events = np.empty((capacity, width), np.int32)
        if width > self.events.shape[1]:
            narrow, self.events = self.events, np.empty((len(self.events), width), np.int32)
            self.events[: self.size] = ABSENT
            self.events[: self.size, : narrow.shape[1]] = narrow[: self.size]

    def finish(self) -> TreeStats:
        name = self.reader.source.name
        floor = next(iter(self.floors), DEFAULT_VAR_FLOOR)
        if len(self.floors) > 1:
            log.warning("%s mixes variance floors; using the first, %g", name, floor)
        blank = np.isin(np.arange(self.size), self.blank) if self.blank else None
        return TreeStats(self.events, self.sums, floor, (), blank, name)


def put_tree_stats(stream: IO[bytes], stats: TreeStats, binary: bool) -> None:
    writer = Writer(binary)
    writer.token("BTS")
    writer.integer(len(stats), unsigned=True)
    stream.write(writer.data)
    blank = np.zeros(len(stats), bool) if stats.blank is None else stats.blank
    shapes = np.column_stack((stats.events != ABSENT, blank))
    edges = np.flatnonzero((shapes[1:] != shapes[:-1]).any(axis=1)) + 1
    step = max(CHUNK // (8 * stats.sums.shape[1]), 1)
    starts = sorted({*edges.tolist(), *range(0, len(stats), step)})
    layouts: dict[tuple[int, ...], _Layout] = {}
    for start, end in zip(starts, [*starts[1:], len(stats)], strict=False):
        columns = np.flatnonzero(shapes[start, :-1])
        keys, values = (columns - 1).tolist(), stats.events[start:end, columns]
        if binary and keys and not blank[start]:
            if tuple(keys) not in layouts:
                layouts[tuple(keys)] = _Layout(keys, stats.dim, stats.var_floor)
            block = np.tile(layouts[tuple(keys)].template, end - start)
            events, counts, moments = layouts[tuple(keys)].views(block, 0, end - start)
            sums = stats.sums[start:end]
            events[:], counts[:], moments[:] = values, sums[:, 0], sums[:, 1:]
            stream.write(block.data)
            continue
        writer.data.clear()
        for row, event in enumerate(values.tolist(), start):
            pairs = list(zip(keys, event, strict=True))
            _put_record(writer, pairs, None if blank[row] else stats.sums[row], stats.var_floor)
        stream.write(writer.data)
    if not binary:
        stream.write(b"\n")
    if stats.folds:
        sizes = [len(fold.rows) for fold in stats.folds]
        write_folds(stream, sizes, stats.folds, stats.sentences, binary)


def _put_record(
    writer: Writer, pairs: list[tuple[int, int]], sums: Floats | None, var_floor: float
) -> None:
    writer.token("EV")
    writer.integer(len(pairs), unsigned=True)
    writer.integer(*(number for pair in pairs for number in pair))
    writer.newline()
    writer.flag(sums is not None)
    if sums is not None:
        writer.token("GCL")
        writer.real(sums[0], double=True)
        writer.real(var_floor, double=True)
        writer.matrix(sums[1:].reshape(2, -1), double=True)
