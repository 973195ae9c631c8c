"""The `topo` file, which also opens every model."""

from collections import defaultdict

from kaldi_mdl import arguments, limits
from kaldi_mdl.formats.experiment import TOPOLOGY, file_within
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import PATH_SECOND, FileName, write_files
from kaldi_mdl.formats.tokens import Reader, Writer, kind_of
from kaldi_mdl.model.topology import HmmState, Topology, TopologyEntry

_NONE = -1  # Kaldi's number for no pdf-class, no entry, and "self-loop classes follow"


def read_topology(path: FileName) -> Topology:
    """Read a `topo` file, or the start of any GMM or chain model, in binary or text.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`. An
            experiment folder or a model archive will do too.

    Returns:
        The HMM of each phone.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    with open_source(file_within(path, TOPOLOGY)) as source:
        in_model = kind_of(source) == "a model"
        reader = Reader(source, "<TransitionModel>" if in_model else "<Topology>")
        if in_model:
            reader.expect("<Topology>")
        return parse_topology(reader)


def parse_topology(reader: Reader) -> Topology:
    """Read what follows the <Topology> token."""
    entries = _binary_entries(reader) if reader.binary else _text_entries(reader)
    return Topology(tuple(entries), reader.source.name)


def _pdf_class(reader: Reader) -> int | None:
    number = reader.integer("a pdf-class", _NONE, limits.MAX_PDF_CLASS)
    return None if number == _NONE else number


def _transition(reader: Reader) -> tuple[int, float]:
    return reader.integer("a state"), reader.real("a probability")


def _binary_entries(reader: Reader) -> list[TopologyEntry]:
    reader.integers("a phone id", 1, limits.MAX_PHONE)
    entry_of = reader.integers("an entry number", _NONE, limits.MAX_PHONE)
    size = reader.integer("the number of entries", _NONE, limits.MAX_PHONE)
    if two_classes := size == _NONE:
        size = reader.integer("the number of entries", 0, limits.MAX_PHONE)
    entries, members = [], defaultdict(list)
    for phone, number in enumerate(entry_of):
        members[number].append(phone)
    for number in range(size):
        states = []
        for _ in range(reader.integer("the number of states")):
            forward = _pdf_class(reader)
            self_loop = _pdf_class(reader) if two_classes else forward
            count = reader.integer("the number of transitions")
            transitions = tuple(_transition(reader) for _ in range(count))
            states.append(HmmState(forward, self_loop, transitions))
        entries.append(TopologyEntry(tuple(members[number]), tuple(states)))
    reader.expect("</Topology>")
    return entries


def _text_entries(reader: Reader) -> list[TopologyEntry]:
    entries = []
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones = [
            reader.parse_integer(word, "a phone id", 1, limits.MAX_PHONE)
            for word in iter(reader.token, "</ForPhones>")
        ]
        states: list[HmmState] = []
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            if (number := reader.integer("a state number")) != len(states):
                raise reader.error(f"state {number} stands where {len(states)} is due")
            states.append(_text_state(reader))
        entries.append(TopologyEntry(tuple(sorted(phones)), tuple(states)))
    return entries


def _text_state(reader: Reader) -> HmmState:
    forward = self_loop = None
    token = reader.expect("<PdfClass>", "<ForwardPdfClass>", "<Transition>", "</State>")
    if token.endswith("PdfClass>"):
        forward = self_loop = _pdf_class(reader)
        if token == "<ForwardPdfClass>":
            reader.expect("<SelfLoopPdfClass>")
            self_loop = _pdf_class(reader)
        token = reader.expect("<Transition>", "</State>")
    transitions = []
    while token == "<Transition>":
        transitions.append(_transition(reader))
        token = reader.expect("<Transition>", "</State>")
    return HmmState(forward, self_loop, tuple(transitions))


def write_topology(topology: Topology, path: FileName, binary: bool = False) -> None:
    """Write a topology; in text unless asked, as lang folders have it.

    Args:
        topology: the HMM of each phone.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.
        binary: Kaldi's binary mode, or else its text mode.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    arguments.instance("topology", topology, Topology, PATH_SECOND)
    write_files((path, encode_topology(topology, binary)))


def encode_topology(topology: Topology, binary: bool) -> bytes:
    writer = Writer(binary)
    put_topology(writer, topology)
    return bytes(writer.data)


def put_topology(writer: Writer, topology: Topology) -> None:
    writer.line("<Topology>")
    (_put_binary if writer.binary else _put_text)(writer, topology)
    writer.line("</Topology>")


def _put_binary(writer: Writer, topology: Topology) -> None:
    entry_of = {phone: n for n, entry in enumerate(topology.entries) for phone in entry.phones}
    writer.integers(sorted(entry_of))
    writer.integers([entry_of.get(phone, _NONE) for phone in range(max(entry_of) + 1)])
    is_hmm = topology.is_hmm
    if not is_hmm:
        writer.integer(_NONE)
    writer.integer(len(topology.entries))
    for entry in topology.entries:
        writer.integer(len(entry.states))
        for state in entry.states:
            classes = [state.forward_pdf_class] + [state.self_loop_pdf_class] * (not is_hmm)
            writer.integer(*(_NONE if number is None else number for number in classes))
            writer.integer(len(state.transitions))
            for target, probability in state.transitions:
                writer.integer(target)
                writer.real(probability)


def _put_text(writer: Writer, topology: Topology) -> None:
    tags = ["<PdfClass>"] if topology.is_hmm else ["<ForwardPdfClass>", "<SelfLoopPdfClass>"]
    for entry in topology.entries:
        writer.line("<TopologyEntry>")
        writer.line("<ForPhones>")
        writer.integer(*entry.phones)
        writer.newline()
        writer.line("</ForPhones>")
        for number, (forward, self_loop, transitions) in enumerate(entry.states):
            writer.token("<State>")
            writer.integer(number)
            for tag, pdf_class in zip(tags, (forward, self_loop), strict=False):
                if pdf_class is not None:
                    writer.token(tag)
                    writer.integer(pdf_class)
            for target, probability in transitions:
                writer.token("<Transition>")
                writer.integer(target)
                writer.real(probability)
            writer.line("</State>")
        writer.line("</TopologyEntry>")
