"""Our section after Kaldi's statistics, which holds the folds. docs/formats.md has the layout."""

from __future__ import annotations

import binascii
import zlib
from collections.abc import Iterable
from typing import IO

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.tokens import Reader, Writer
from kaldi_mdl.model.stats import Fold, TreeStats, find_bad_sums
from kaldi_mdl.numerics.arrays import Precision

VERSION = 1
_OPEN, _CLOSE = "<KaldiMdlFolds>", "</KaldiMdlFolds>"
_BLOCK_ROWS = 1024  # part of the format
_CURE = "run sum-tree-stats again, or drop the folds with Kaldi's own sum-tree-stats"


def write_folds(stream: IO[bytes], sizes: list[int], folds: Iterable[Fold], binary: bool) -> None:
    """`sizes` has each fold's number of rows, so that the folds can come one at a time."""
    writer = Writer(binary)
    writer.data.clear()
    writer.token(_OPEN)
    writer.integer(VERSION, len(sizes), *sizes)
    writer.newline()
    stream.write(writer.data)
    checksum = 0
    for fold in folds:
        for start in range(0, len(fold.rows), _BLOCK_ROWS):
            for array, dtype in ((fold.rows, "<i4"), (fold.sums, "<f8")):
                block = np.ascontiguousarray(array[start : start + _BLOCK_ROWS], dtype).data
                checksum = zlib.crc32(block, checksum)
                stream.write(block if binary else binascii.b2a_base64(block))
    stream.write(f"{checksum:08x} {_CLOSE} ".encode() + (b"" if binary else b"\n"))


def read_folds(
    reader: Reader, stats: TreeStats, precision: Precision | None, embedded: bool
) -> tuple[Fold, ...]:
    """Read what follows the statistics. Inside a larger file, that may be another object.

    With no `precision` to keep them in, the folds are only checked.
    """
    if reader.at_end():
        return ()
    if reader.source.peek(len(_OPEN)) != _OPEN.encode():
        if embedded:
            return ()
        raise reader.error(
            "the statistics are followed by a damaged section of folds, or by another file", _CURE
        )
    reader.token()
    version = reader.integer("the version of the folds", 1, 2**31 - 1)
    if version > VERSION:
        raise reader.error(
            f"the folds have format version {version}, newer than this release's {VERSION}",
            f"upgrade kaldi_mdl, or {_CURE}",
        )
    try:
        return _read_body(reader, stats, precision)
    except KaldiMdlError as error:
        cause = str(error).rpartition("; ")[0]
        raise KaldiMdlError(f"{cause}; the section of folds is damaged: {_CURE}") from None


def _read_body(reader: Reader, stats: TreeStats, precision: Precision | None) -> tuple[Fold, ...]:
    keep = precision is not None
    count = reader.integer("the number of folds", 1, limits.MAX_FOLDS)
    sizes = [reader.integer("the size of a fold", 0, len(stats)) for _ in range(count)]
    width = stats.sums.shape[1]
    folds, checksum, frames = [], 0, np.zeros(len(stats))
    for size in sizes:
        fold = Fold(np.empty(size, np.int32), np.empty((size if keep else 0, width), precision))
        for start in range(0, size, _BLOCK_ROWS):
            end = min(start + _BLOCK_ROWS, size)
            raw_rows = _read_block(reader, 4 * (end - start))
            raw_sums = _read_block(reader, 8 * (end - start) * width)
            checksum = zlib.crc32(raw_sums, zlib.crc32(raw_rows, checksum))
            rows = np.frombuffer(raw_rows, "<i4")
            sums = np.frombuffer(raw_sums, "<f8").reshape(-1, width)
            if rows.min() < 0 or rows.max() >= len(stats) or find_bad_sums(sums):
                raise reader.error("a fold holds impossible numbers")
            frames[rows] += sums[:, 0]
            fold.rows[start:end] = rows
            if keep:
                fold.sums[start:end] = sums
        folds.append(fold)
    if not reader.binary:
        reader.at_end()
    if reader.take(8) != b"%08x" % checksum:
        raise reader.error("the checksum does not match")
    reader.expect(_CLOSE)
    # Text statistics keep seven digits.
    if (np.abs(frames - stats.counts) > 1e-5 * stats.counts).any():
        raise reader.error("the folds do not add up to the statistics")
    return tuple(folds) if keep else ()


def _read_block(reader: Reader, size: int) -> bytes:
    if reader.binary:
        return reader.take(size)
    reader.at_end()
    try:
        block = binascii.a2b_base64(reader.take((size + 2) // 3 * 4))
    except binascii.Error:
        block = b""
    if len(block) != size:
        raise reader.error("a line of a fold is not base64")
    return block
