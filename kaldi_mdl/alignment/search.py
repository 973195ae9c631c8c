"""Beam-pruned forward-backward (Rabiner, 1989), and the best path, on an utterance's HMM.

A token is a node that is within the beam at a frame. The forward pass keeps each token's alpha, the
probability of all the paths into it, or of the best one. A pdf is scored only when a token needs
it. The backward pass needs no scores, as with arc probabilities a, the posteriors follow from

    gamma(t, i) = alpha(t, i) sum_j a(i, j) gamma(t + 1, j) / sum_k alpha(t, k) a(k, j)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from kaldi_mdl.alignment.compiled import compiled
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.numerics.arrays import Floats, Ints

_MOST_TOKENS = 20_000_000  # of twelve bytes; this bounds the memory, however long the recording
_BURST = 4  # one frame may take so many times its even share of the tokens that are left
_WORST_FRAME = 12.0  # nats below the frame's best pdf, so that no corrupt frame decides a path
_NEGLIGIBLE = 1e-6  # posteriors below it are left out

Found = TypeVar("Found")


class Scorer(NamedTuple):
    """A pdf's score is `scale` times the log of the sum of exp(weights @ terms) over its rows."""

    weights: Floats  # (rows, terms), in single precision
    first_rows: Ints  # (pdfs + 1,)
    scale: float

    @classmethod
    def of(cls, weights: Floats, mixture_sizes: Ints, scale: float) -> Scorer:
        weights = np.ascontiguousarray(weights, np.float32)
        return cls(weights, np.r_[0, np.cumsum(mixture_sizes)], float(scale))


class Posteriors(NamedTuple):
    """The probability of being in a node at a frame. Each array is (tokens,), in order of time."""

    frames: Ints
    nodes: Ints
    probs: Floats


def posteriors(hmm: Hmm, terms: Floats, scorer: Scorer, beam: float) -> Posteriors | None:
    """Share each row of `terms` among the nodes, or give None if no path within the beam ends."""
    if not (tokens := _search(hmm, terms, scorer, beam, best_only=False)):
        return None
    starts, nodes, alphas = tokens
    _backward(hmm, starts, nodes, alphas)
    kept = np.flatnonzero(alphas[1:] > _NEGLIGIBLE) + 1
    return Posteriors(np.searchsorted(starts, kept, "right") - 2, nodes[kept], alphas[kept])


def best_path(hmm: Hmm, terms: Floats, scorer: Scorer, beam: float) -> Ints | None:
    """Find the arc that each row of `terms` takes, or give None if no path within the beam ends."""
    tokens = _search(hmm, terms, scorer, beam, best_only=True)
    return _trace_back(hmm, *tokens) if tokens else None


def widening(
    find: Callable[[Hmm, Floats, Scorer, float], Found | None], hmm: Hmm, terms: Floats,
    scorer: Scorer, beams: Iterable[float],
) -> Found | None:  # fmt: skip
    """Search with each beam in turn, until a path reaches the end."""
    tries = (find(hmm, terms, scorer, beam) for beam in beams)
    return next((found for found in tries if found is not None), None)


@compiled
def scores_along(scorer: Scorer, pdfs: Ints, terms: Floats) -> Floats:
    """Score each row of `terms`, in single precision, under the pdf that `pdfs` gives it."""
    scores, each = np.zeros(len(pdfs)), np.zeros(len(scorer.weights))
    for frame in range(len(pdfs)):
        scores[frame] = _score(scorer, pdfs[frame], terms[frame], each)
    return scores


def _search(
    hmm: Hmm, terms: Floats, scorer: Scorer, beam: float, best_only: bool
) -> tuple[Ints, Ints, Floats] | None:
    """Give where each frame's tokens start, their nodes and alphas. Token 0 is the start node."""
    terms = np.ascontiguousarray(terms, np.float32)
    if not (len(terms) and np.isfinite(terms).all()):
        return None
    room = max(min(len(terms) * len(hmm.pdfs), _MOST_TOKENS), _BURST * len(terms)) + 1
    starts = np.zeros(len(terms) + 2, np.int64)
    nodes, alphas = np.empty(room, np.int32), np.empty(room)  # untouched pages take no memory
    if not _forward(hmm, terms, scorer, float(beam), best_only, starts, nodes, alphas):
        return None
    return starts, nodes[: starts[-1]], alphas[: starts[-1]]


@compiled
def _forward(
    hmm: Hmm, terms: Floats, scorer: Scorer, beam: float, best_only: bool, starts: Ints,
    nodes: Ints, alphas: Floats,
) -> bool:  # fmt: skip
    """Fill the last three arrays, and say whether any path reached the end."""
    first_arcs, targets, probs, pdfs = hmm.first_arcs, hmm.targets, hmm.probs, hmm.pdfs
    inflow, entered = np.zeros(len(pdfs)), np.zeros(len(pdfs), np.int64)
    scores, scored_at = np.zeros(len(scorer.first_rows)), np.zeros(len(scorer.first_rows), np.int64)
    scored, each = scored_at.copy(), np.zeros(len(scorer.weights))
    nodes[0], alphas[0], starts[1] = len(pdfs) - 1, 1.0, 1
    for frame in range(1, len(terms) + 1):
        # Pass the tokens along their arcs, into nodes from which the end can still be reached.
        count, left = 0, len(terms) - frame
        for token in range(starts[frame - 1], starts[frame]):
            for arc in range(first_arcs[nodes[token]], first_arcs[nodes[token] + 1]):
                node, flow = targets[arc], alphas[token] * probs[arc]
                if flow > 0 and hmm.frames_to_end[node] <= left:
                    if inflow[node] == 0:
                        entered[count] = node
                        count += 1
                    inflow[node] = max(inflow[node], flow) if best_only else inflow[node] + flow

        # Score their pdfs, each once.
        num_scored, best = 0, -np.inf
        for at in range(count):
            pdf = pdfs[entered[at]]
            if scored_at[pdf] != frame:
                scores[pdf] = _score(scorer, pdf, terms[frame - 1], each)
                scored_at[pdf], scored[num_scored], best = frame, pdf, max(best, scores[pdf])
                num_scored += 1
        for at in range(num_scored):
            gap = scores[scored[at]] - best
            scores[scored[at]] = np.exp(gap if gap > -_WORST_FRAME else -_WORST_FRAME)
        top = 0.0
        for at in range(count):
            node = entered[at]
            inflow[node] *= scores[pdfs[node]]
            top = max(top, inflow[node])
        if top == 0:
            return False

        # Keep those within the beam, and narrow it where they would take too much room.
        end, floor = starts[frame], top * np.exp(-beam)
        spare = len(nodes) - end - left
        least = len(nodes) // (2 * len(terms))  # half of the room is kept back, in even shares
        extra = _BURST * (spare - least * left) // (left + 1)
        most = max(min(least + max(extra, 0), spare), 1)
        if count > most and len(nodes) < len(terms) * len(pdfs):
            floor = _floor_for(inflow, entered[:count], floor, top, most)
        for at in range(count):
            node = entered[at]
            if inflow[node] >= floor and end < len(nodes) - left:
                nodes[end], alphas[end] = node, inflow[node] / top
                end += 1
            inflow[node] = 0
        starts[frame + 1] = end
    return True


@compiled
def _score(scorer: Scorer, pdf: int, terms: Floats, each: Floats) -> float:
    first, last, top = scorer.first_rows[pdf], scorer.first_rows[pdf + 1], -np.inf
    for row in range(first, last):
        total = np.float32(0)
        for term in range(len(terms)):
            total += scorer.weights[row, term] * terms[term]
        each[row], top = total, max(top, float(total))
    if last - first == 1:
        return scorer.scale * top
    mass = 0.0
    for row in range(first, last):
        if each[row] > top - _WORST_FRAME:
            mass += np.exp(each[row] - top)
    return float(scorer.scale * (top + np.log(mass)))


@compiled
def _floor_for(inflow: Floats, entered: Ints, floor: float, top: float, most: int) -> float:
    """Narrow the beam by a tenth at a time, until no more than `most` nodes are within it."""
    while floor < 0.999 * top:
        count = 0
        for node in entered:
            count += inflow[node] >= floor
        if count <= most:
            break
        floor = top * (max(floor / top, 1e-300)) ** 0.9
    return floor


@compiled
def _backward(hmm: Hmm, starts: Ints, nodes: Ints, alphas: Floats) -> None:
    """Turn the alphas into posteriors, in place."""
    first_arcs, targets, probs = hmm.first_arcs, hmm.targets, hmm.probs
    later, inflow, total = np.zeros(len(hmm.pdfs)), np.zeros(len(hmm.pdfs)), 0.0
    for token in range(starts[-2], starts[-1]):
        alphas[token] *= hmm.final_probs[nodes[token]]
        total += alphas[token]
    for token in range(starts[-2], starts[-1]):
        alphas[token] /= total
    for frame in range(len(starts) - 3, 0, -1):
        own, after = (
            range(starts[frame], starts[frame + 1]),
            range(starts[frame + 1], starts[frame + 2]),
        )
        for token in after:
            inflow[nodes[token]] = 0
        for token in own:
            for arc in range(first_arcs[nodes[token]], first_arcs[nodes[token] + 1]):
                inflow[targets[arc]] += alphas[token] * probs[arc]
        for token in after:
            later[nodes[token]] = alphas[token] / inflow[nodes[token]]
        for token in own:
            onward = 0.0
            for arc in range(first_arcs[nodes[token]], first_arcs[nodes[token] + 1]):
                onward += probs[arc] * later[targets[arc]]
            alphas[token] *= onward
        for token in after:
            later[nodes[token]] = 0


@compiled
def _trace_back(hmm: Hmm, starts: Ints, nodes: Ints, alphas: Floats) -> Ints:
    path, node, top = np.zeros(len(starts) - 2, np.int64), -1, -1.0
    for token in range(starts[-2], starts[-1]):
        if alphas[token] * hmm.final_probs[nodes[token]] > top:
            node, top = nodes[token], alphas[token] * hmm.final_probs[nodes[token]]
    for frame in range(len(path) - 1, -1, -1):
        target, top = node, -1.0
        for token in range(starts[frame], starts[frame + 1]):
            for arc in range(hmm.first_arcs[nodes[token]], hmm.first_arcs[nodes[token] + 1]):
                if hmm.targets[arc] == target and alphas[token] * hmm.probs[arc] > top:
                    node, top, path[frame] = nodes[token], alphas[token] * hmm.probs[arc], arc
    return path
