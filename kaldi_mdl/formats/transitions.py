"""The transition model, with which any kind of Kaldi model starts."""

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.formats.experiment import MODEL, file_within
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.formats.topology import parse_topology, put_topology
from kaldi_mdl.model.transitions import TransitionModel


def read_transitions(path: FileName) -> TransitionModel:
    with open_reader(file_within(path, MODEL), "<TransitionModel>") as reader:
        return parse_transitions(reader)


def parse_transitions(reader: Reader) -> TransitionModel:
    reader.expect("<Topology>")
    topology = parse_topology(reader)
    tag = reader.expect("<Triples>", "<Tuples>")
    count, fields = reader.integer("the number of transition states", 1), 3 + (tag == "<Tuples>")
    states = reader.integer_table(count, fields, "a phone, state or pdf-id", limits.MAX_PDF)
    reader.expect("</Triples>", "</Tuples>")
    reader.expect("<LogProbs>")
    model = TransitionModel(topology, states[:, [0, 1, 2, -1]], reader.vector())
    entries, (pairs, which), sizes = topology.entry_by_phone(), model.hmm_states, []
    for phone, number in pairs:
        if phone not in entries or number >= len(entries[phone].states):
            raise reader.error(f"the topology has no state {number} of phone {phone}")
        sizes.append(len(entries[phone].states[number].transitions))
    if (found := len(model.log_probs)) != (due := 1 + np.array(sizes)[which].sum()):
        raise reader.error(f"there are {found} transition probabilities, not {due}")
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    return model


def put_transitions(writer: Writer, transitions: TransitionModel) -> None:
    writer.line("<TransitionModel>")
    put_topology(writer, transitions.topology)
    tag, fields = ("Triples", 3) if transitions.topology.is_hmm else ("Tuples", 4)
    writer.token(f"<{tag}>")
    writer.integer(len(transitions.states))
    writer.newline()
    writer.integer_table(transitions.states[:, :fields])
    writer.line(f"</{tag}>")
    writer.line("<LogProbs>")
    writer.vector(transitions.log_probs)
    writer.line("</LogProbs>")
    writer.line("</TransitionModel>")
