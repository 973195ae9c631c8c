"""Training graphs: OpenFst's binary VectorFst of standard arcs, as Kaldi's archives hold them."""

import struct

import numpy as np

from kaldi_mdl.formats.source import Source
from kaldi_mdl.model.graph import TrainingGraph

_KIND = struct.pack("<ii6si8s", 2125659606, 6, b"vector", 8, b"standard")
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_HAS_SYMBOLS = 3  # among the flags
_LARGEST_GAIN = 50.0  # nats on one arc; only damage reaches it
_STATE = struct.Struct("<fq")  # its final cost, and its number of arcs
_ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("target", "<i4")])


def parse_graph(source: Source) -> TrainingGraph:
    """Read one graph. Anything else raises ValueError or struct.error."""
    if source.read(len(_KIND)) != _KIND:
        raise ValueError
    _, flags, _, start, states, _ = _HEADER.unpack(source.read(_HEADER.size))
    if flags & _HAS_SYMBOLS or not -1 <= start < max(states, 0):
        raise ValueError
    final_costs, counts, pieces = [], [], []
    for _ in range(states):
        final_cost, count = _STATE.unpack(source.read(_STATE.size))
        final_costs.append(final_cost)
        counts.append(count)
        pieces.append(source.read(count * _ARC.itemsize))
    arcs = np.frombuffer(b"".join(pieces), _ARC)
    is_sound = (arcs["target"] >= 0) & (arcs["target"] < states) & (arcs["input"] >= 0)
    if len(arcs) != sum(counts) or not (is_sound & (arcs["cost"] > -_LARGEST_GAIN)).all():
        raise ValueError
    return TrainingGraph(
        start, np.repeat(np.arange(states), np.array(counts, np.int64)),
        arcs["target"].astype(np.int64), arcs["input"].astype(np.int64),
        arcs["cost"].astype(np.float64), np.array(final_costs),
    )  # fmt: skip
