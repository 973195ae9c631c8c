"""Dividing segments of frames among a chain of states."""

import math
from typing import NamedTuple

import numpy as np

from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints, starts_of

_ITERATIONS = 4  # of forward-backward, for each split in time
_LEAST_LOOP = 1e-3  # keeps the log finite for a state that always lasts one frame


class TemporalSplit(NamedTuple):
    gain: float  # equations 1 and 2 of the paper
    sums: Floats  # (2, 1 + 2 dim), of the earlier and the later state


def split_in_time(terms: Floats, lengths: Ints, var_floor: float) -> TemporalSplit:
    """Fit two states in place of one, by forward-backward inside each of its segments.

    `terms` has rows (1, x, x^2). Segments of one frame cannot be split, and count on neither side.
    With two states, forward-backward is a softmax over the frame at which the first one ends.
    """
    if (lengths < 2).all():
        return TemporalSplit(-math.inf, np.tile(terms.sum(axis=0, dtype=float), (2, 1)))
    terms, lengths = terms[np.repeat(lengths > 1, lengths)], lengths[lengths > 1]
    whole = terms.sum(axis=0, dtype=np.float64)
    starts, visits = starts_of(lengths), len(lengths)
    lasts = starts + lengths - 1
    scores = np.zeros(len(terms))
    for _ in range(_ITERATIONS + 1):
        scores[lasts] = -np.inf
        ending = np.exp(scores - np.repeat(np.maximum.reduceat(scores, starts), lengths))
        ending /= np.repeat(np.add.reduceat(ending, starts), lengths)
        ended = np.cumsum(ending) - ending
        early = np.clip(1 - ended + np.repeat(ended[starts], lengths), 0, 1)
        first = (early.astype(terms.dtype) @ terms).astype(np.float64)
        sums = np.stack((first, whole - first))
        weights = state_weights(sums, np.full(2, visits), var_floor)
        scores = np.cumsum(terms @ (weights[0] - weights[1]).astype(terms.dtype), dtype=np.float64)
    counts = np.append(sums[:, 0], whole[0])
    loops = _loop_probability(counts, visits)
    looping = (counts - visits) * np.log(loops)
    loglikes = gaussian.log_likelihood(np.vstack((sums, whole)).T, var_floor)
    gain = (loglikes + looping) @ (1, 1, -1) + visits * math.log(1 - loops[0])
    return TemporalSplit(float(gain), sums)


def state_weights(sums: Floats, visits: Floats | Ints, var_floor: float) -> Floats:
    """Compute rows whose dot product with (1, x, x^2) scores a frame, its self-loop included."""
    weights = gaussian.linear_weights(*gaussian.fit(sums.T, var_floor)).T
    weights[:, 0] += np.log(_loop_probability(sums[:, 0], visits))
    return weights


def _loop_probability(frames: Floats, visits: Floats | Ints | int) -> Floats:
    return np.asarray(np.maximum(1 - visits / np.maximum(frames, 1), _LEAST_LOOP))


def viterbi(scores: Floats, lengths: Ints, num_states: Ints) -> Ints:
    """Find each frame's state on the best path through all of its segment's states, in order.

    `scores` is (frames, most states). No segment may be shorter than its chain.
    """
    order = np.argsort(-lengths, kind="stable")
    starts, longest = starts_of(lengths)[order], int(lengths.max())
    running = np.searchsorted(-lengths[order], -np.arange(longest))  # segments that reach frame t
    best = np.full((len(lengths), scores.shape[1]), -np.inf)
    best[:, 0] = scores[starts, 0]
    entered = np.zeros(scores.shape, bool)
    for t in range(1, longest):
        frames, live = starts[: running[t]] + t, best[: running[t]]
        entered[frames, 1:] = live[:, :-1] > live[:, 1:]
        live[:, 1:] = np.maximum(live[:, :-1], live[:, 1:])
        live += scores[frames]
    states, current = np.empty(len(scores), np.int64), num_states[order] - 1
    for t in reversed(range(longest)):
        frames, now = starts[: running[t]] + t, current[: running[t]]
        states[frames] = now
        now -= entered[frames, now]
    return states


def make_room(lengths: Ints, least: Ints) -> Ints | None:
    """Move the boundaries between segments so that each has its least length, if it can."""
    if lengths.sum() < least.sum():
        return None
    # The spare frames before each boundary must never fall; even out the two ways to ensure it.
    spare = np.append(0, np.cumsum(lengths - least))
    spare = np.clip(spare, 0, spare[-1])
    evened = (np.maximum.accumulate(spare) + np.minimum.accumulate(spare[::-1])[::-1]) // 2
    return np.asarray(least + np.diff(evened))
