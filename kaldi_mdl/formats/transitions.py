"""The transition model, with which any kind of Kaldi model starts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.formats.experiment import MODEL, file_within
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.tokens import INTEGER, Reader, Writer, open_reader
from kaldi_mdl.formats.topology import parse_topology, put_topology
from kaldi_mdl.model.topology import TopologyEntry
from kaldi_mdl.model.transitions import TransitionModel, TransitionState

_LONGEST_AT_ONCE = 64 << 20  # bytes; a damaged count must not ask for the whole file


def read_transitions(path: FileName) -> TransitionModel:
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
