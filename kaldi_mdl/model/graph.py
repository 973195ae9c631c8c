"""An utterance's training graph, as compile-train-graphs makes it."""

from typing import NamedTuple

from kaldi_mdl.numerics.arrays import Floats, Ints


class TrainingGraph(NamedTuple):
    """A weighted automaton over transition-ids. The arrays are (arcs,), but for the last."""

    start: int  # -1 in an empty graph
    sources: Ints
    targets: Ints
    transition_ids: Ints  # 0 takes no frame
    costs: Floats
    final_costs: Floats  # (states,), infinite where a path cannot end


class TrainingUtterance(NamedTuple):
    """An utterance that has not been aligned yet."""

    name: str
    graph: TrainingGraph
    features: Floats  # (frames, dim)
