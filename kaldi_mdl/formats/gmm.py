"""`final.mdl` of a GMM system, and the `.occs` file beside it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from kaldi_mdl.formats.experiment import MODEL, file_within
from kaldi_mdl.formats.streams import PATH_SECOND, FileName, write_files
from kaldi_mdl.formats.tokens import INTEGER, Reader, Writer, open_reader
from kaldi_mdl.formats.topology import parse_topology, put_topology
from kaldi_mdl.model.gmm import AcousticModel, DiagGmm, are_sound
from kaldi_mdl.model.topology import TopologyEntry
from kaldi_mdl.model.transitions import TransitionModel, TransitionState
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.parameters import arguments, limits

BAD_MIXTURE = "a mixture holds NaN, or a negative weight or variance"
_LONGEST_AT_ONCE = 64 << 20  # bytes; a damaged count must not ask for the whole file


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
    with open_reader(file_within(path, MODEL), "<TransitionModel>") as reader:
        transitions = parse_transitions(reader)
        mixtures = tuple(_parse_mixtures(reader, transitions))
        return AcousticModel(transitions, mixtures, reader.source.name)


def count_gaussians(path: FileName) -> int | None:
    """None for a model of another kind, such as a neural network."""
    with open_reader(path, "<TransitionModel>") as reader:
        transitions = parse_transitions(reader)
        if not reader.source.peek(64).lstrip().startswith(b"<DIMENSION>"):
            return None
        return sum(len(mixture.weights) for mixture in _parse_mixtures(reader, transitions))


def _parse_mixtures(reader: Reader, transitions: TransitionModel) -> Iterator[DiagGmm]:
    dim, num_pdfs = parse_head(reader, transitions)
    return (parse_mixture(reader, dim) for _ in range(num_pdfs))


def parse_head(reader: Reader, transitions: TransitionModel) -> tuple[int, int]:
    """The dimension and the number of pdfs, which stand between the transitions and the pdfs."""
    if reader.at_end() or reader.token() != "<DIMENSION>":
        raise reader.error("no mixtures follow the transition model", "give a whole GMM model")
    dim = reader.integer("the dimension", 1, limits.MAX_DIMENSION)
    reader.expect("<NUMPDFS>")
    return dim, reader.integer("the number of pdfs", transitions.pdfs_needed, limits.MAX_PDF)


def read_transitions(path: FileName) -> TransitionModel:
    """Read just the transition model, with which any kind of Kaldi model starts."""
    with open_reader(file_within(path, MODEL), "<TransitionModel>") as reader:
        return parse_transitions(reader)


def parse_transitions(reader: Reader) -> TransitionModel:
    reader.expect("<Topology>")
    topology = parse_topology(reader)
    entries = topology.entry_by_phone()
    tag = reader.expect("<Triples>", "<Tuples>")
    count, fields = reader.integer("the number of transition states"), 3 + (tag == "<Tuples>")
    states = _sound_states(reader, count, fields, entries)
    for _ in range(count - len(states)):
        phone, number = reader.integer("a phone id"), reader.integer("a state")
        if phone not in entries or number >= len(entries[phone].states):
            raise reader.error(f"the topology has no state {number} of phone {phone}")
        forward = reader.integer("a pdf-id", 0, limits.MAX_PDF)
        self_loop = reader.integer("a pdf-id", 0, limits.MAX_PDF) if fields == 4 else forward
        states.append(TransitionState(phone, number, forward, self_loop))
    reader.expect("</Triples>", "</Tuples>")
    reader.expect("<LogProbs>")
    log_probs = reader.vector()
    due = 1 + sum(len(entries[phone].states[number].transitions) for phone, number, _, _ in states)
    if len(log_probs) != due:
        raise reader.error(f"there are {len(log_probs)} transition probabilities, not {due}")
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    return TransitionModel(topology, tuple(states), log_probs)


def _sound_states(
    reader: Reader, count: int, fields: int, entries: Mapping[int, TopologyEntry]
) -> list[TransitionState]:
    """All the states of a binary model at once. If one has a fault, none is read."""
    size = count * fields * INTEGER.itemsize
    if not (reader.binary and 0 < size <= _LONGEST_AT_ONCE and reader.source.fill(size) >= size):
        return []
    table = np.frombuffer(reader.source.peek(size), INTEGER).reshape(count, fields)
    values = table["value"]
    if (table["size"] != 4).any() or values.min() < 0 or values[:, 2:].max() > limits.MAX_PDF:
        return []
    phones, numbers, forward, self_loop = values[:, [0, 1, 2, -1]].T.tolist()
    for phone, number in set(zip(phones, numbers, strict=True)):
        if phone not in entries or number >= len(entries[phone].states):
            return []
    reader.take(size)
    return list(map(TransitionState, phones, numbers, forward, self_loop))


def parse_mixture(reader: Reader, dim: int) -> DiagGmm:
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
    if not are_sound(weights, means_invvars, inv_vars):
        raise reader.error(BAD_MIXTURE)
    if gconsts is None:
        with np.errstate(divide="ignore"):
            return DiagGmm.from_moments(weights, means_invvars / inv_vars, 1 / inv_vars)
    return DiagGmm(gconsts, weights, means_invvars, inv_vars)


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
    write_files((path, encode_model(model, binary)))


def put_transitions(writer: Writer, transitions: TransitionModel) -> None:
    writer.line("<TransitionModel>")
    put_topology(writer, transitions.topology)
    tag, fields = ("Triples", 3) if transitions.topology.is_hmm else ("Tuples", 4)
    writer.token(f"<{tag}>")
    writer.integer(len(transitions.states))
    writer.newline()
    writer.integer_rows([state[:fields] for state in transitions.states])
    writer.line(f"</{tag}>")
    writer.line("<LogProbs>")
    writer.vector(transitions.log_probs)
    writer.line("</LogProbs>")
    writer.line("</TransitionModel>")


def put_head(writer: Writer, dim: int, num_pdfs: int) -> None:
    """What stands between the transitions and the pdfs."""
    writer.token("<DIMENSION>")
    writer.integer(dim)
    writer.token("<NUMPDFS>")
    writer.integer(num_pdfs)


def encode_model(model: AcousticModel, binary: bool = True) -> bytes:
    writer = Writer(binary)
    put_transitions(writer, model.transitions)
    put_head(writer, model.dim, len(model.mixtures))
    for mixture in model.mixtures:
        writer.line("<DiagGMM>")
        for name, values in (
            ("<GCONSTS>", mixture.gconsts),
            ("<WEIGHTS>", mixture.weights),
            ("<MEANS_INVVARS>", mixture.means_invvars),
            ("<INV_VARS>", mixture.inv_vars),
        ):
            writer.token(name)
            (writer.vector if values.ndim == 1 else writer.matrix)(values)
        writer.line("</DiagGMM>")
    return bytes(writer.data)


def read_occupancies(path: FileName, num_leaves: int) -> Floats:
    """The frames in each leaf, as gmm-init-model --write-occs gives them."""
    with open_reader(path, None) as reader:
        frames = np.asarray(reader.vector(), np.float64)
        if len(frames) != num_leaves or not np.isfinite(frames).all() or (frames < 0).any():
            raise reader.error(
                f"does not hold frame counts for {num_leaves} leaves",
                "give the occupancies that were written for this tree",
            )
        return frames


def encode_occupancies(frames: Floats) -> bytes:
    writer = Writer(binary=True)
    writer.vector(frames)
    return bytes(writer.data)
