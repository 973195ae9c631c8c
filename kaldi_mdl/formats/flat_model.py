"""The model that gmm-est updates, and the note on mixing up that we leave after its last pdf."""

from __future__ import annotations

import re
import struct
from functools import cache
from typing import IO

import numpy as np

from kaldi_mdl.formats.blocks import Blocks, Marks, array_mark
from kaldi_mdl.formats.gmm import (
    BAD_MIXTURE,
    parse_head,
    parse_mixture,
    parse_transitions,
    put_head,
    put_transitions,
)
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.model.gmm import FlatModel, MixUpNote, are_sound
from kaldi_mdl.model.transitions import TransitionModel

NOTE_VERSION = 2
# Text in both of Kaldi's modes. Its programs stop reading before it.
# Version 1 lacks the last number.
_NOTE = re.compile(rb"\s*<MixUpNote> (\d{1,9}) (?:((?:\d{1,10} ){2,3})</MixUpNote>)?")
_LONGEST_NOTE = 100  # bytes, with room for the largest numbers
_FLOAT = struct.calcsize("<f")


def read_flat_model(path: FileName, shown_as: str) -> FlatModel:
    with open_reader(path, "<TransitionModel>", shown_as=shown_as) as reader:
        return _parse_pdfs(reader, parse_transitions(reader), shown_as)


def read_pdfs(path: FileName, transitions: TransitionModel, shown_as: str) -> FlatModel:
    """The file holds Kaldi's AmDiagGmm alone, which is a model without its transitions."""
    with open_reader(path, None, "mixtures", shown_as) as reader:
        return _parse_pdfs(reader, transitions, shown_as)


def _parse_pdfs(reader: Reader, transitions: TransitionModel, shown_as: str) -> FlatModel:
    dim, num_pdfs = parse_head(reader, transitions)
    blocks, sizes = _blocks(dim), []
    buffers = bytearray(), bytearray(), bytearray(), bytearray()
    for _ in range(num_pdfs):
        if not (reader.binary and (arrays := blocks.read(reader.source))):
            one = parse_mixture(reader, dim)
            parts = one.gconsts, one.weights, one.means_invvars, one.inv_vars
            with np.errstate(over="ignore"):  # refused below
                arrays = tuple(part.astype("<f4").tobytes() for part in parts)
        sizes.append(len(arrays[0]) // _FLOAT)
        for buffer, array in zip(buffers, arrays, strict=True):
            buffer += array
    gconsts, weights, means_invvars, inv_vars = (np.frombuffer(b, "<f4") for b in buffers)
    if not are_sound(weights, means_invvars, inv_vars):
        raise reader.error(BAD_MIXTURE)
    return FlatModel(
        transitions, np.array(sizes), gconsts, weights, means_invvars.reshape(-1, dim),
        inv_vars.reshape(-1, dim), _parse_note(reader), shown_as,
    )  # fmt: skip


def _parse_note(reader: Reader) -> MixUpNote | None:
    found = _NOTE.match(reader.source.peek(_LONGEST_NOTE))
    if found and int(found[1]) > NOTE_VERSION:
        raise reader.error("a later kaldi-mdl wrote this", "upgrade, or pass it through gmm-copy")
    return MixUpNote(*map(int, found[2].split())) if found and found[2] else None


def encode_note(note: MixUpNote) -> bytes:
    return b"<MixUpNote> %d %d %d %d </MixUpNote>\n" % (NOTE_VERSION, *note)


def put_flat_model(stream: IO[bytes], model: FlatModel) -> None:
    """In Kaldi's binary form, and without the note."""
    writer = Writer(binary=True)
    put_transitions(writer, model.transitions)
    _put_pdfs(stream, writer, model)


def put_pdfs(stream: IO[bytes], model: FlatModel) -> None:
    """As `read_pdfs` takes them."""
    _put_pdfs(stream, Writer(binary=True), model)


def _put_pdfs(stream: IO[bytes], writer: Writer, model: FlatModel) -> None:
    put_head(writer, model.dim, len(model.mixture_sizes))
    stream.write(writer.data)
    arrays = model.gconsts, model.weights, model.means_invvars, model.inv_vars
    stream.writelines(_blocks(model.dim).encode(model.mixture_sizes, arrays))


@cache  # a layout serves reading and writing, and in the aligner every iteration
def _blocks(dim: int) -> Blocks:
    def marks(size: int) -> Marks:
        return (
            b"<DiagGMM> " + array_mark("<GCONSTS>", size), array_mark("<WEIGHTS>", size),
            array_mark("<MEANS_INVVARS>", size, dim), array_mark("<INV_VARS>", size, dim),
            b"</DiagGMM> ",
        )  # fmt: skip

    return Blocks(marks, [_FLOAT, _FLOAT, _FLOAT * dim, _FLOAT * dim])
