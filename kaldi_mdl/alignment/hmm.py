"""A training graph as an HMM, in which every arc takes a frame and every node has one pdf."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_mdl.alignment.compiled import compiled
from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.numerics.arrays import Floats, Ints, group_totals, ranges

_LONGEST_EMPTY_PATH = 20  # arcs in a row that take no frame; Kaldi's graphs have two or three
_NEVER = 1 << 30


class Hmm(NamedTuple):
    """The last node is the start, which no arc enters. Arcs are sorted by the node they leave."""

    pdfs: Ints  # (nodes,), like the next three
    states: Ints  # of the training graph
    final_probs: Floats
    frames_to_end: Ints  # on the shortest way
    first_arcs: Ints  # (nodes + 1,)
    targets: Ints  # (arcs,), like the next two
    probs: Floats
    labels: Ints

    @classmethod
    def of(cls, graph: TrainingGraph, pdf_of_label: Ints, prob_of_label: Floats) -> Hmm | None:
        """Remove a graph's empty arcs, or give None if it has no path."""
        emits, size = graph.transition_ids > 0, int(pdf_of_label.max()) + 1
        if graph.start < 0 or not emits.any():
            return None
        labels, arc_probs = graph.transition_ids, np.exp(-graph.costs)
        entered = graph.targets[emits] * size + pdf_of_label[labels[emits]]
        codes, node_of_arc = np.unique(entered, return_inverse=True)
        states, pdfs = np.divmod(np.r_[codes, graph.start * size], size)

        # Follow the empty arcs from each node, to all the states that it reaches without a frame.
        reached = [(np.arange(len(states)), states, np.ones(len(states)))]
        while len(reached) < _LONGEST_EMPTY_PATH and len(reached[-1][0]):
            nodes, ends, probs = reached[-1]
            paths, arcs = _leaving(ends, graph.sources[~emits], len(graph.final_costs))
            arcs = np.flatnonzero(~emits)[arcs]
            reached.append((nodes[paths], graph.targets[arcs], probs[paths] * arc_probs[arcs]))
        nodes, ends, probs = map(np.concatenate, zip(*reached, strict=True))
        final_probs = group_totals(probs * np.exp(-graph.final_costs[ends]), nodes)

        paths, arcs = _leaving(ends, graph.sources[emits], len(graph.final_costs))
        order = np.argsort(nodes[paths], kind="stable")
        paths, arcs = paths[order], arcs[order]
        sources, targets, labels = nodes[paths], node_of_arc[arcs], labels[emits][arcs]
        probs = probs[paths] * arc_probs[emits][arcs] * prob_of_label[labels]

        backwards = np.argsort(targets, kind="stable")
        edges = np.arange(len(states) + 1)
        first_entering = np.searchsorted(targets[backwards], edges)
        frames_to_end = _distances(final_probs, first_entering, sources[backwards])
        if frames_to_end[-1] == _NEVER:
            return None
        first_arcs = np.searchsorted(sources, edges)
        return cls(pdfs, states, final_probs, frames_to_end, first_arcs, targets, probs, labels)

    @property
    def sources(self) -> Ints:
        return np.arange(len(self.pdfs)).repeat(np.diff(self.first_arcs))

    def paced(self, frames: float) -> Hmm:
        """Weigh the arcs so that a path would by itself reach the end in about so many frames.

        Every whole path gains the same factor, so no posterior changes. But until a model tells
        phones apart, only this keeps a pruned search near the paths that finish in time.
        """
        sources, share = self.sources, np.clip(self.frames_to_end[-1] / frames, 0.02, 0.9)
        stay = np.median(self.probs[loops]) if (loops := sources == self.targets).any() else 0.5
        odds = share / (1 - share) * np.clip(stay / max(1 - stay, 1e-3), 0.1, 10)
        nearer = (self.frames_to_end[sources] - self.frames_to_end[self.targets]).clip(-30, 30)
        return self._replace(probs=self.probs * odds**nearer)

    def opening(self, least: float, most: float) -> Hmm:
        """Make paths end when they have gone between these two shares of the way."""
        gone = self.frames_to_end[-1] - self.frames_to_end
        short, is_past = least * self.frames_to_end[-1] - gone, gone > most * self.frames_to_end[-1]
        frames_to_end = np.where(is_past, _NEVER, short.clip(0).astype(np.int64))
        return self._replace(final_probs=1.0 * (frames_to_end == 0), frames_to_end=frames_to_end)


def _leaving(states: Ints, sources: Ints, num_states: int) -> tuple[Ints, Ints]:
    """Pair each position in `states` with each of the arcs, given by `sources`, that leave it."""
    order = np.argsort(sources, kind="stable")
    first = np.searchsorted(sources[order], np.arange(num_states + 1))
    counts = np.diff(first)[states]
    return np.arange(len(states)).repeat(counts), order[ranges(first[states], counts)]


@compiled
def _distances(final_probs: Floats, first_entering: Ints, sources: Ints) -> Ints:
    """Count the arcs from each node to a final one, by a breadth-first search backwards."""
    distances, queue = np.empty(len(final_probs), np.int64), np.empty(len(final_probs), np.int64)
    done = queued = 0
    for node in range(len(final_probs)):
        distances[node] = _NEVER
        if final_probs[node] > 0:
            distances[node], queue[queued] = 0, node
            queued += 1
    while done < queued:
        node = queue[done]
        done += 1
        for source in sources[first_entering[node] : first_entering[node + 1]]:
            if distances[source] == _NEVER:
                distances[source], queue[queued] = distances[node] + 1, source
                queued += 1
    return distances
