"""Our section after Kaldi's statistics, which holds the folds. See docs/contributing.md."""

import binascii
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import IO

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.tokens import Reader, Writer
from kaldi_mdl.model.sentences import SIGNATURE_LENGTH, Sentences
from kaldi_mdl.model.stats import Fold, TreeStats, find_bad_sums
from kaldi_mdl.numerics.arrays import Precision

VERSION = 2  # version 1 has no sentences
_OPEN, _CLOSE = "<KaldiMdlFolds>", "</KaldiMdlFolds>"
_BLOCK_ROWS = 1024  # part of the format
_SENTENCE = np.dtype(
    [("signature", "<u4", SIGNATURE_LENGTH), ("readings", "<u4"), ("frames", "<f8")]
)
_CURE = "run sum-tree-stats again, or drop the folds with Kaldi's own sum-tree-stats"


def write_folds(
    stream: IO[bytes], sizes: list[int], folds: Iterable[Fold], sentences: Sentences | None,
    binary: bool,
) -> None:  # fmt: skip
    """Write the section. `sizes` has each fold's rows, so that the folds can come one at a time."""
    said = np.empty(len(sentences.readings) if sentences else 0, _SENTENCE)
    if sentences:
        said["signature"], said["readings"] = sentences.signatures, sentences.readings
        said["frames"] = sentences.frames
    writer = Writer(binary)
    writer.data.clear()
    writer.token(_OPEN)
    writer.integer(VERSION, len(sizes), *sizes, len(said))
    writer.newline()
    stream.write(writer.data)
    checksum = 0

    def put(array: ArrayLike, dtype: DTypeLike) -> None:
        nonlocal checksum
        block = np.ascontiguousarray(array, dtype).tobytes()
        checksum = zlib.crc32(block, checksum)
        stream.write(block if binary else binascii.b2a_base64(block))

    for fold in folds:
        for start in range(0, len(fold.rows), _BLOCK_ROWS):
            put(fold.rows[start : start + _BLOCK_ROWS], "<i4")
            put(fold.sums[start : start + _BLOCK_ROWS], "<f8")
    for start in range(0, len(said), _BLOCK_ROWS):
        put(said[start : start + _BLOCK_ROWS], _SENTENCE)
    stream.write(f"{checksum:08x} {_CLOSE} ".encode() + (b"" if binary else b"\n"))


def read_folds(
    reader: Reader, stats: TreeStats, precision: Precision | None, embedded: bool
) -> TreeStats:
    """Add to `stats` the section that follows them. In a larger file, another object may follow.

    With no `precision` to keep them in, the folds are only checked.
    """
    if reader.at_end():
        return stats
    if reader.source.peek(len(_OPEN)) != _OPEN.encode():
        if embedded:
            return stats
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
        return _read_body(reader, stats, precision, version)
    except KaldiMdlError as error:
        cause = str(error).rpartition("; ")[0]
        raise KaldiMdlError(f"{cause}; the section of folds is damaged: {_CURE}") from None


def _read_body(
    reader: Reader, stats: TreeStats, precision: Precision | None, version: int
) -> TreeStats:
    keep = precision is not None
    count = reader.integer("the number of folds", 1, limits.MAX_FOLDS)
    sizes = [reader.integer("the size of a fold", 0, len(stats)) for _ in range(count)]
    num_said = reader.integer("the number of sentences") if version > 1 else 0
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
    raw_said = b"".join(
        _read_block(reader, _SENTENCE.itemsize * min(_BLOCK_ROWS, num_said - start))
        for start in range(0, num_said, _BLOCK_ROWS)
    )
    checksum, said = zlib.crc32(raw_said, checksum), np.frombuffer(raw_said, _SENTENCE)
    if not reader.binary:
        reader.at_end()
    if reader.take(8) != b"%08x" % checksum:
        raise reader.error("the checksum does not match")
    reader.expect(_CLOSE)
    # Text statistics keep seven digits.
    if (np.abs(frames - stats.counts) > 1e-5 * stats.counts).any():
        raise reader.error("the folds do not add up to the statistics")
    if not (
        (said["readings"] > 0) & (said["frames"] >= 0) & (said["frames"] <= limits.MAX_FRAME_COUNT)
    ).all():
        raise reader.error("a sentence has impossible numbers")
    signatures, readings = (said[name].astype(np.int64) for name in ("signature", "readings"))
    sentences = Sentences(signatures, readings, said["frames"].copy()) if num_said else None
    return replace(stats, folds=tuple(folds), sentences=sentences) if keep else stats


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
