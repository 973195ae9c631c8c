"""The `.acc` files that gmm-sum-accs adds up and gmm-est reads."""

import struct
from functools import cache, partial
from typing import IO

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.blocks import Blocks, Marks, array_mark
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.model.gmm_accs import ALL_FLAGS, HAS_MEANS, HAS_VARIANCES, GmmAccs
from kaldi_mdl.numerics.arrays import Floats

_FLAGS = struct.Struct("<bH")  # the size byte of an unsigned 16-bit number, and the number
_UNSIGNED_SHORT = -2  # Kaldi's size byte is negative for an unsigned type


def read_gmm_accs(path: FileName) -> GmmAccs:
    """Read the accumulators that gmm-acc-stats-ali or gmm-sum-accs wrote, in binary or text.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`.

    Returns:
        The sums over frames, for `update_model`.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    with open_reader(path, None, "GMM accumulators") as reader:
        transition_counts = reader.vector()
        reader.expect("<NUMPDFS>")
        sizes: list[int] = []
        buffers = bytearray(), bytearray(), bytearray()  # these grow without a second copy
        blocks = None
        for pdf in range(reader.integer("the number of pdfs", 1, limits.MAX_PDF)):
            if not (blocks and (arrays := blocks.read(reader.source))):
                kind, parts = _parse_pdf(reader, pdf)
                if not pdf:
                    (dim, flags), precision = kind, parts[0].dtype
                    blocks = _blocks(dim, flags, precision.itemsize) if reader.binary else None
                if kind != (dim, flags):
                    raise reader.error(f"pdf {pdf} differs from pdf 0 in dimension or flags")
                arrays = tuple(part.astype(precision, copy=False).tobytes() for part in parts)
            sizes.append(len(arrays[0]) // precision.itemsize)
            for buffer, array in zip(buffers, arrays, strict=True):
                buffer += array
        totals = None if reader.at_end() else _parse_totals(reader)
        occupancies, sums, squares = (np.frombuffer(buffer, precision) for buffer in buffers)
        accs = GmmAccs(
            transition_counts, dim, flags, np.array(sizes), occupancies,
            sums.reshape(len(occupancies), -1), squares.reshape(len(occupancies), -1),
            totals, reader.source.name,
        )  # fmt: skip
    check_numbers(accs)
    return accs


@cache  # a layout serves reading and writing, and in the aligner every iteration
def _blocks(dim: int, flags: int, number_bytes: int) -> Blocks:
    marks = partial(pdf_marks, dim=dim, flags=flags, double=number_bytes == 8)
    return Blocks(marks, [number_bytes * width for width in (1, *_widths(dim, flags))])


def _widths(dim: int, flags: int) -> list[int]:
    return [dim * bool(flags & flag) for flag in (HAS_MEANS, HAS_VARIANCES)]


def pdf_marks(size: int, dim: int, flags: int, double: bool) -> Marks:
    start = b"<GMMACCS> <VECSIZE> %b<NUMCOMPONENTS> %b<FLAGS> %b" % (
        struct.pack("<bi", 4, dim), struct.pack("<bi", 4, size),
        _FLAGS.pack(_UNSIGNED_SHORT, flags),
    )  # fmt: skip
    moments = (
        array_mark(token, size * bool(width), width, double=double)
        for token, width in zip(("<MEANACCS>", "<DIAGVARACCS>"), _widths(dim, flags), strict=True)
    )
    return start + array_mark("<OCCUPANCY>", size, double=double), *moments, b"</GMMACCS> "


def _parse_pdf(reader: Reader, pdf: int) -> tuple[tuple[int, int], list[Floats]]:
    """Read a pdf's dimension and flags, and then its occupancies, sums and squares."""
    reader.expect("<GMMACCS>")
    reader.expect("<VECSIZE>")
    dim = reader.integer("the dimension", 1, limits.MAX_DIMENSION)
    reader.expect("<NUMCOMPONENTS>")
    size = reader.integer("the number of Gaussians", 1)
    reader.expect("<FLAGS>")
    flags = _parse_flags(reader)
    reader.expect("<OCCUPANCY>")
    parts = [reader.vector()]
    fits = len(parts[0]) == size
    for token, flag in (("<MEANACCS>", HAS_MEANS), ("<DIAGVARACCS>", HAS_VARIANCES)):
        reader.expect(token)
        parts.append(reader.matrix())
        fits &= parts[-1].shape == (size, dim) if flags & flag else not parts[-1].size
    reader.expect("</GMMACCS>")
    if not fits:
        raise reader.error(f"pdf {pdf} does not hold {size} Gaussians of dimension {dim}")
    return (dim, flags), parts


def _parse_flags(reader: Reader) -> int:
    if reader.binary:
        size, flags = _FLAGS.unpack(reader.take(_FLAGS.size))
    else:
        size, flags = _UNSIGNED_SHORT, reader.integer("the flags")
    squares_alone = flags & (HAS_MEANS | HAS_VARIANCES) == HAS_VARIANCES
    if size != _UNSIGNED_SHORT or flags > ALL_FLAGS or squares_alone:
        raise reader.error("the flags are none that Kaldi writes")
    return int(flags)


def _parse_totals(reader: Reader) -> tuple[float, float]:
    reader.expect("<total_like>")
    log_likelihood = reader.real("the total log-likelihood")
    reader.expect("<total_frames>")
    return log_likelihood, reader.real("the total of frames")


def check_numbers(accs: GmmAccs) -> None:
    bound = limits.MAX_MAGNITUDE
    for part in (accs.transition_counts, accs.occupancies, accs.sums, accs.squares):
        if part.size and not (-bound <= part.min() and part.max() <= bound):
            row = (~(np.abs(part) <= bound)).reshape(len(part), -1).any(axis=1).argmax()
            pdf = accs.pdf_of(int(row))
            place = "the transitions" if part is accs.transition_counts else f"pdf {pdf}"
            raise KaldiMdlError(
                f"{accs.source}: has NaN, infinity or a huge number in {place}; "
                "check the features, then accumulate again"
            )


def put_gmm_accs(stream: IO[bytes], accs: GmmAccs, binary: bool = True) -> None:
    """Write Kaldi's bytes, a pdf at a time."""
    writer = Writer(binary)
    writer.vector(accs.transition_counts, double=True)
    writer.token("<NUMPDFS>")
    writer.integer(len(accs.mixture_sizes))
    if binary:
        stream.write(writer.data)
        writer.data.clear()
        blocks = _blocks(accs.dim, accs.flags, accs.occupancies.itemsize)
        arrays = accs.occupancies, accs.sums, accs.squares
        stream.writelines(blocks.encode(accs.mixture_sizes, arrays))
    else:
        _put_text_pdfs(writer, accs)
    for token, total in zip(("<total_like>", "<total_frames>"), accs.totals or (), strict=False):
        writer.token(token)
        writer.real(total, double=True)
    stream.write(writer.data)


def _put_text_pdfs(writer: Writer, accs: GmmAccs) -> None:
    end = 0
    for size in accs.mixture_sizes.tolist():
        own, end = slice(end, end + size), end + size
        writer.token(f"<GMMACCS> <VECSIZE> {accs.dim} <NUMCOMPONENTS> {size} <FLAGS> {accs.flags}")
        writer.token("<OCCUPANCY>")
        writer.vector(accs.occupancies[own])
        for token, moments in (("<MEANACCS>", accs.sums), ("<DIAGVARACCS>", accs.squares)):
            writer.token(token)
            writer.matrix(moments[own])
        writer.token("</GMMACCS>")
