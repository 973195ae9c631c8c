"""`final.mdl` of a GMM system, our note after its last pdf, and the `.occs` file beside it."""

import io
import re
from functools import cache
from typing import IO

import numpy as np

from kaldi_mdl import arguments, limits
from kaldi_mdl.formats.blocks import Blocks, Marks, array_mark
from kaldi_mdl.formats.experiment import MODEL, file_within
from kaldi_mdl.formats.streams import PATH_SECOND, FileName, is_stream, open_output
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.formats.transitions import parse_transitions, put_transitions
from kaldi_mdl.model.gmm import AcousticModel, MixUpNote, gconsts_of
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.arrays import Floats

NOTE_VERSION = 3
# Text in both of Kaldi's modes. Its programs stop reading before it.
_NOTE = re.compile(rb"\s*<MixUpNote> (\d{1,9}) (?:((?:\d{1,10} ){2,3})</MixUpNote>)?")
_LONGEST_NOTE = 100  # bytes, with room for the largest numbers
_FLOAT = np.dtype("<f4")
_PARTS = ("<GCONSTS>", "<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>")


def read_model(path: FileName) -> AcousticModel:
    """Read a GMM model, in binary or text.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`. An
            experiment folder or a model archive will do too.

    Returns:
        Its transition model and its diagonal mixtures.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    return read_model_file(file_within(path, MODEL))


def read_model_file(path: FileName) -> AcousticModel:
    with open_reader(path, "<TransitionModel>") as reader:
        return _parse_pdfs(reader, parse_transitions(reader))


def read_pdfs(path: FileName, transitions: TransitionModel) -> AcousticModel:
    """Read Kaldi's AmDiagGmm alone, which is a model without its transitions."""
    with open_reader(path, None, "mixtures") as reader:
        return _parse_pdfs(reader, transitions)


def count_gaussians(path: FileName) -> int | None:
    """Count them, or give None for a model of another kind, such as a neural network."""
    with open_reader(path, "<TransitionModel>") as reader:
        transitions = parse_transitions(reader)
        if not reader.source.peek(64).lstrip().startswith(b"<DIMENSION>"):
            return None
        return _parse_pdfs(reader, transitions).num_gaussians


def _parse_pdfs(reader: Reader, transitions: TransitionModel) -> AcousticModel:
    if reader.at_end() or reader.token() != "<DIMENSION>":
        raise reader.error("no mixtures follow the transition model", "give a whole GMM model")
    dim = reader.integer("the dimension", 1, limits.MAX_DIMENSION)
    reader.expect("<NUMPDFS>")
    blocks, sizes = _blocks(dim), []
    buffers = [bytearray() for _ in _PARTS]  # these grow without a second copy
    for _ in range(reader.integer("the number of pdfs", transitions.pdfs_needed, limits.MAX_PDF)):
        if not (reader.binary and (arrays := blocks.read(reader.source))):
            with np.errstate(all="ignore"):  # refused below
                arrays = tuple(part.astype(_FLOAT).tobytes() for part in _parse_pdf(reader, dim))
        sizes.append(len(arrays[0]) // _FLOAT.itemsize)
        for buffer, array in zip(buffers, arrays, strict=True):
            buffer += array
    gconsts, weights, means_invvars, inv_vars = (np.frombuffer(one, _FLOAT) for one in buffers)
    model = AcousticModel(
        transitions, np.array(sizes), gconsts, weights, means_invvars.reshape(-1, dim),
        inv_vars.reshape(-1, dim), _parse_note(reader), reader.source.name,
    )  # fmt: skip
    if not model.is_sound:
        raise reader.error("a mixture holds NaN, or a negative weight or variance")
    return model


def _parse_pdf(reader: Reader, dim: int) -> tuple[Floats, ...]:
    reader.expect("<DiagGMM>")
    gconsts = None
    if reader.expect("<GCONSTS>", "<WEIGHTS>") == "<GCONSTS>":
        gconsts = reader.vector()
        reader.expect("<WEIGHTS>")
    weights = reader.vector()
    reader.expect("<MEANS_INVVARS>")
    means_invvars = reader.matrix()
    reader.expect("<INV_VARS>")
    inv_vars = reader.matrix()
    reader.expect("</DiagGMM>")
    shape = (len(weights if gconsts is None else gconsts), dim)
    if not means_invvars.shape == inv_vars.shape == (len(weights), dim) == shape:
        raise reader.error(f"the parts of a mixture are not all {len(weights)} by {dim}")
    if gconsts is None:
        gconsts = gconsts_of(weights, means_invvars, inv_vars)
    return gconsts, weights, means_invvars, inv_vars


def _parse_note(reader: Reader) -> MixUpNote | None:
    found = _NOTE.match(reader.source.peek(_LONGEST_NOTE))
    if found and int(found[1]) > NOTE_VERSION:
        raise reader.error("a later kaldi-mdl wrote this", "upgrade, or pass it through gmm-copy")
    if not (found and found[2]):
        return None
    note = MixUpNote(*map(int, found[2].split()))  # version 1 lacks the last number
    if int(found[1]) == 2 and note.since_flat:  # which counted down from 6
        return note._replace(since_flat=max(7 - note.since_flat, 1))
    return note


def write_model(model: AcousticModel, path: FileName, binary: bool = True) -> None:
    """Write a model that Kaldi's gmm-* programs read.

    Args:
        model: as `read_model` gives it.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.
        binary: Kaldi's binary mode, or else its text mode.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    arguments.instance("model", model, AcousticModel, PATH_SECOND)
    with open_output(path) as stream:
        put_model(stream, model, binary, with_note=not is_stream(path))


def encode_model(model: AcousticModel, binary: bool = True) -> bytes:
    put_model(stream := io.BytesIO(), model, binary)
    return stream.getvalue()


def put_model(
    stream: IO[bytes], model: AcousticModel, binary: bool = True, pdfs_alone: bool = False,
    with_note: bool = False,
) -> None:  # fmt: skip
    """Write a model. `pdfs_alone` is for `read_pdfs`."""
    writer = Writer(binary)
    if not pdfs_alone:
        put_transitions(writer, model.transitions)
    for token, number in (("<DIMENSION>", model.dim), ("<NUMPDFS>", model.num_pdfs)):
        writer.token(token)
        writer.integer(number)
    arrays = model.gconsts, model.weights, model.means_invvars, model.inv_vars
    if binary:
        stream.write(writer.data)
        singles = [array.astype(_FLOAT, copy=False) for array in arrays]
        stream.writelines(_blocks(model.dim).encode(model.mixture_sizes, singles))
    else:
        for rows in model.rows_by_pdf:
            writer.line("<DiagGMM>")
            for token, array in zip(_PARTS, arrays, strict=True):
                writer.token(token)
                (writer.vector if array.ndim == 1 else writer.matrix)(array[rows])
            writer.line("</DiagGMM>")
        stream.write(writer.data)
    if with_note and model.note:
        stream.write(b"<MixUpNote> %d %d %d %d </MixUpNote>\n" % (NOTE_VERSION, *model.note))


@cache  # a layout serves reading and writing, and in the aligner every iteration
def _blocks(dim: int) -> Blocks:
    def marks(size: int) -> Marks:
        return (
            b"<DiagGMM> " + array_mark("<GCONSTS>", size), array_mark("<WEIGHTS>", size),
            array_mark("<MEANS_INVVARS>", size, dim), array_mark("<INV_VARS>", size, dim),
            b"</DiagGMM> ",
        )  # fmt: skip

    return Blocks(marks, [_FLOAT.itemsize * width for width in (1, 1, dim, dim)])


def read_occupancies(path: FileName, num_leaves: int) -> Floats:
    """Read the frames in each leaf, as gmm-init-model --write-occs gives them."""
    with open_reader(path, None) as reader:
        frames = np.asarray(reader.vector(), np.float64)
        if len(frames) != num_leaves or not np.isfinite(frames).all() or (frames < 0).any():
            raise reader.error(
                f"does not hold frame counts for {num_leaves} leaves",
                "give the occupancies that were written for this tree",
            )
        return frames


def encode_occupancies(frames: Floats, binary: bool = True) -> bytes:
    writer = Writer(binary)
    writer.vector(frames)
    return bytes(writer.data)
