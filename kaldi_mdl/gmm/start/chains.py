"""A training graph as a Markov chain, in which each node emits from one pdf."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.numerics.arrays import Floats, Ints

_LONGEST_EMPTY_PATH = 20  # arcs in a row that take no frame; Kaldi's graphs have two or three


class Chain(NamedTuple):
    """`steps` is (nodes, nodes), from row to column, and the rest are (nodes,)."""

    pdfs: Ints
    first: Floats
    steps: sparse.csr_matrix
    last: Floats
    progress: Floats  # how much of the transcript lies before the node, from 0 to 1


def chain_of(graph: TrainingGraph, pdf_of_id: Ints, probability_of_id: Floats) -> Chain | None:
    """None for a graph without a path. A node is a state, with the pdf of an arc that enters it."""
    states, emits = len(graph.final_costs), graph.transition_ids > 0
    if graph.start < 0 or not emits.any():
        return None
    weights = np.exp(-graph.costs) * np.where(emits, probability_of_id[graph.transition_ids], 1)
    empty = sparse.csr_matrix(
        (weights[~emits], (graph.sources[~emits], graph.targets[~emits])), (states, states)
    )
    reach = further = sparse.identity(states, format="csr")  # without taking a frame
    for _ in range(_LONGEST_EMPTY_PATH):
        if not (further := further @ empty).nnz:
            break
        reach = reach + further

    size = int(pdf_of_id.max()) + 1
    entered = graph.targets[emits] * size + pdf_of_id[graph.transition_ids[emits]]
    nodes, node_of_arc = np.unique(entered, return_inverse=True)
    state_of_node, pdfs = np.divmod(nodes, size)
    arcs = sparse.csr_matrix(
        (weights[emits], (graph.sources[emits], node_of_arc)), (states, len(nodes))
    )
    onward = reach @ arcs
    first, steps = onward[graph.start].toarray()[0], onward[state_of_node]
    last = (reach @ np.exp(-graph.final_costs))[state_of_node]
    before, after = (
        dijkstra(way, indices=np.flatnonzero(ends), unweighted=True, min_only=True)
        for way, ends in ((steps, first), (steps.T, last))
    )
    if not (is_on_path := np.isfinite(before + after)).any():
        return None
    before, after = np.where(is_on_path, before, 0), np.where(is_on_path, after, 0)
    return Chain(pdfs, first, steps, last, before / np.maximum(before + after, 1))
