"""Improving a split by moving single values across: Kaldi's exchange, and Chou's algorithm.

`answers` is (nodes, codes), true on the yes side. Both functions return the new answers and
their likelihood gains.
"""

import numpy as np

from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints
from kaldi_mdl.tree.cells import Block, KeyIndex
from kaldi_mdl.tree.options import BuildOptions

_CHOU_ITERATIONS = 10  # at most; it stops when no value changes sides
_POWER_ITERATIONS = 8  # a rough axis will do, as Chou's algorithm then corrects the cut


def exchange(
    index: KeyIndex, block: Block, answers: Bools, gains: Floats, options: BuildOptions,
    var_floor: float,
) -> tuple[Bools, Floats]:  # fmt: skip
    """Visit the values in turn, and move each one that raises the likelihood."""
    rules, kind = options.rules, options.criterion.precision
    nodes, codes = np.arange(len(answers)), np.arange(answers.shape[1])
    real = block.codes != index.absent
    last_seen = np.where(real, block.codes, 0).max(axis=1, keepdims=True)
    answers = rules.starting_answers(answers.copy(), codes > last_seen)

    def objective(sums: Floats) -> Floats:
        return gaussian.log_likelihood(sums.T, var_floor).T.astype(kind)

    sides = _sides(block, real, np.take_along_axis(answers, block.codes, axis=1))
    scores = objective(sides)
    earned = np.zeros(len(nodes), kind)
    untouched = np.ones(len(nodes), bool)
    for _ in range(index.refine_iters):
        before, previous = answers.copy(), np.full(len(nodes), -1)
        for slot in range(block.codes.shape[1]):
            code, cell = block.codes[:, slot], block.sums[:, slot]
            passed = (codes > previous[:, None]) & (codes < code[:, None]) & real[:, slot, None]
            if (drift := rules.drift(answers, scores, passed)) is not None:
                answers ^= drift > 0
                earned += (drift * (drift > 0)).sum(axis=1)
                untouched &= ~(drift > 0).any(axis=1)
            previous = code
            # Try the cell on the other side: `trial` has the side it leaves and the one it joins.
            own = answers[nodes, code].astype(int)
            trial = np.stack((sides[own, nodes] - cell, sides[1 - own, nodes] + cell))
            left, joined = objective(trial)
            other = scores[1 - own, nodes]
            change = rules.as_recalled(joined, other, untouched) + left - other - scores[own, nodes]
            moves = np.flatnonzero(
                real[:, slot] & (change > 0) & (trial[0, :, 0] >= options.min_count)
            )
            own = own[moves]
            sides[own, moves], sides[1 - own, moves] = trial[:, moves]
            scores[own, moves], scores[1 - own, moves] = left[moves], joined[moves]
            answers[moves, code[moves]] ^= True
            earned[moves] += change[moves]
            untouched[moves] = False
        if (answers == before).all():
            break
    return answers, np.where(_large_enough(sides, options), gains + earned, 0)


def chou(
    index: KeyIndex, block: Block, answers: Bools, options: BuildOptions, var_floor: float
) -> tuple[Bools, Floats]:
    """Give every value to the side whose Gaussian fits it better, refit, and repeat."""
    real = block.codes != index.absent
    best = trial = np.take_along_axis(answers, block.codes, axis=1)
    best_gains = np.zeros(len(answers))
    for _ in range(_CHOU_ITERATIONS):
        sides = _sides(block, real, trial)
        no, yes = gaussian.log_likelihood(sides.T, var_floor).T
        whole = gaussian.log_likelihood(sides.sum(axis=0).T, var_floor)
        gains = options.criterion.likelihood_gain(whole, yes, no)
        better = _large_enough(sides, options) & (gains > best_gains)
        best = np.where(better[:, None], trial, best)
        best_gains = np.where(better, gains, best_gains)
        weights = gaussian.linear_weights(*gaussian.fit(sides.T, var_floor)).T
        preference = (block.sums @ (weights[1] - weights[0])[:, :, None])[:, :, 0]
        previous, trial = trial, np.where(real & (block.sums[:, :, 0] > 0), preference > 0, trial)
        if (trial == previous).all():
            break
    answers = answers.copy()
    np.put_along_axis(answers, block.codes, best, axis=1)
    return answers, best_gains


def principal_split(index: KeyIndex, block: Block, var_floor: float) -> Bools:
    """Cut across the main axis of the cells' means: a start that needs no questions."""
    cells = block.sums * (block.codes != index.absent)[:, :, None]
    count, first, _ = gaussian.unpack(cells.T)
    mean, var = gaussian.fit(cells.sum(axis=1).T, var_floor)
    offsets = ((first - count * mean[:, None]) / np.sqrt(var[:, None] * np.maximum(count, 1))).T
    farthest = (offsets**2).sum(axis=2).argmax(axis=1)
    axis = offsets[np.arange(len(offsets)), farthest][:, :, None]
    for _ in range(_POWER_ITERATIONS):
        axis = offsets.transpose(0, 2, 1) @ (offsets @ axis)
        axis /= np.maximum(np.abs(axis).max(axis=1, keepdims=True), 1e-300)
    answers = np.zeros((len(cells), index.absent + 1), bool)
    np.put_along_axis(answers, block.codes, (offsets @ axis)[:, :, 0] > 0, axis=1)
    return answers


def nearest_questions(index: KeyIndex, block: Block, answers: Bools) -> tuple[Bools, Ints]:
    """Let the values that a node never saw follow the question most like its split."""
    frames = np.zeros(answers.shape)
    np.put_along_axis(frames, block.codes, block.sums[:, :, 0], axis=1)
    frames[:, index.absent] = 0
    signed = np.where(answers, frames, -frames)
    # `nothing` is among the questions, so if no other is nearer they join the larger side.
    agreement = (2 * signed @ index.matrix - signed.sum(axis=1, keepdims=True))[:, :-1]
    nearest = np.abs(agreement).argmax(axis=1)
    flipped = agreement[np.arange(len(nearest)), nearest] < 0
    return np.where(frames > 0, answers ^ flipped[:, None], index.answers[nearest]), nearest


def _sides(block: Block, real: Bools, yes: Bools) -> Floats:
    """Give the no and yes sums, (2, nodes, 1 + 2 dim)."""
    masks = np.stack((real & ~yes, real & yes), axis=1).astype(np.float64)
    return np.ascontiguousarray((masks @ block.sums).transpose(1, 0, 2))


def _large_enough(sides: Floats, options: BuildOptions) -> Bools:
    smaller = sides[:, :, 0].min(axis=0)
    return np.asarray((smaller > 0) & (smaller >= options.min_count))
