"""The best split of each of many nodes, found together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl.building import refinement
from kaldi_mdl.building.cells import Block, KeyIndex, NodeBatch, candidate_blocks
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.pooling import EventPooler
from kaldi_mdl.criteria.base import Divisions, Pools
from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Bools, Floats, Ints
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.tree import Split


class Choices(NamedTuple):
    """For each node: its best split, with a net gain of -inf and no split if it has none."""

    net_gains: Floats
    likelihood_gains: Floats
    splits: list[Split | None]
    yes: Bools  # for each row


@dataclass
class _Proposals:
    """One key's likeliest divisions of each node: arrays (nodes, places)."""

    index: KeyIndex
    gains: Floats
    questions: Ints
    refined: Bools | None  # (nodes, codes); a refined key has one place


class SplitSearch:
    """Ranks divisions by likelihood, then lets the criterion choose among the first few."""

    def __init__(self, pooler: EventPooler, questions: Questions, options: BuildOptions) -> None:
        self.pooler, self.options, self.stats = pooler, options, pooler.stats
        as_kaldi = not options.criterion.chooses_size
        self.indexes = [
            KeyIndex(key, asked, self.stats.events[:, key + 1], as_kaldi and asked.refine_iters > 0)
            for key, asked in sorted(questions.by_key.items())
            if key < self.stats.context_width
        ]

    @property
    def widest_key(self) -> int:
        """The most codes or questions that any key has."""
        return max((max(index.matrix.shape) for index in self.indexes), default=1)

    def choose(self, rows: Ints, lengths: Ints, roots: Pools) -> Choices:
        """`rows` are event numbers, in one run of `lengths` for each node."""
        size = len(lengths)
        batch = NodeBatch(
            rows, lengths, np.repeat(np.arange(size), lengths), self.pooler.counts[rows]
        )
        best = Choices(
            np.full(size, -np.inf), np.zeros(size), [None] * size, np.zeros(len(rows), bool)
        )
        if not self.indexes:
            return best
        proposals = [self._propose(index, batch) for index in self.indexes]
        places = [(one, place) for one in proposals for place in range(one.gains.shape[1])]
        gains = np.concatenate([one.gains for one in proposals], axis=1)
        # Single precision makes equal divisions tie whatever the order of their sums.
        ranking = np.argsort(-gains.astype(np.float32), axis=1, kind="stable")
        winners = np.full(size, -1)
        for ranked in ranking.T[: self.options.criterion.shortlist]:
            gain = gains[np.arange(size), ranked].astype(np.float64)
            viable = gain > self.options.min_gain
            if not viable.any():
                break
            yes = _answers(places, np.where(viable, ranked, -1), batch)
            net = self._net_gains(batch, yes, gain, roots)
            better = viable & (net > best.net_gains)
            best.net_gains[better], best.likelihood_gains[better] = net[better], gain[better]
            np.copyto(best.yes, yes, where=better[batch.node_of_row])
            winners[better] = ranked[better]
        for number, (one, place) in enumerate(places):
            nodes = np.flatnonzero(winners == number)
            for node, question in zip(
                nodes.tolist(), one.questions[nodes, place].tolist(), strict=True
            ):
                answers = None if one.refined is None else one.refined[node]
                best.splits[node] = Split(one.index.key, one.index.yes_set(question, answers))
        return best

    def _net_gains(self, batch: NodeBatch, yes: Bools, gain: Floats, roots: Pools) -> Floats:
        in_yes = np.bincount(batch.node_of_row[yes], minlength=len(batch.lengths))
        first = self.pooler.pools(batch.rows[yes], in_yes)
        second = self.pooler.pools(batch.rows[~yes], batch.lengths - in_yes)
        divisions = Divisions(
            first + second, first, second, roots, gain, self.stats.dim, self.stats.var_floor
        )
        return self.options.criterion.net_gain(divisions).astype(np.float32)

    def _propose(self, index: KeyIndex, batch: NodeBatch) -> _Proposals:
        options, size = self.options, len(batch.lengths)
        refining = index.refine_iters > 0 or options.partition != "questions"
        shape = (size, 1 if refining else options.criterion.shortlist)
        refined = np.zeros((size, index.absent + 1), bool) if refining else None
        found = _Proposals(index, np.zeros(shape), np.full(shape, index.nothing), refined)
        for block in candidate_blocks(index, batch, self.stats.sums, options.min_count, refining):
            gains, each = self._likelihood_gains(index, block), np.arange(len(block.nodes))
            ranks = gains.astype(np.float32)
            for place in range(shape[1]):
                top = ranks.argmax(axis=1)
                questions = block.questions[each, top]
                found.gains[block.nodes, place] = np.where(
                    ranks[each, top] > 0, gains[each, top], 0
                )
                found.questions[block.nodes, place] = questions
                if place + 1 < shape[1]:
                    ranks[block.questions == questions[:, None]] = 0
            if refined is not None:
                self._refine(found, block, refined)
        return found

    def _likelihood_gains(self, index: KeyIndex, block: Block) -> Floats:
        """Shaped as `block.questions`."""
        sides = index.yes_sums(block)
        yes = gaussian.log_likelihood(sides, self.stats.var_floor)
        np.subtract(sides[:, :, :1].copy(), sides, out=sides)
        no = gaussian.log_likelihood(sides, self.stats.var_floor)
        return self.options.criterion.likelihood_gain(yes[:, :1], yes, no)

    def _refine(self, found: _Proposals, block: Block, refined: Bools) -> None:
        index, options, floor = found.index, self.options, self.stats.var_floor
        gains = found.gains[block.nodes, 0].astype(options.criterion.precision)
        questions = np.where(gains > 0, found.questions[block.nodes, 0], index.nothing)
        answers = index.answers[questions]
        if options.partition == "chou":
            answers = refinement.principal_division(index, block, floor)
        if options.partition != "questions":
            answers, gains = refinement.chou(index, block, answers, options, floor)
        if options.partition == "chou":
            answers, questions = refinement.nearest_questions(index, block, answers)
        if index.refine_iters:
            answers, gains = refinement.exchange(index, block, answers, gains, options, floor)
            if not options.criterion.chooses_size:
                questions[:] = index.nothing  # Kaldi forgets the question it started from
        refined[block.nodes] = answers
        found.gains[block.nodes, 0], found.questions[block.nodes, 0] = gains, questions


def _answers(places: list[tuple[_Proposals, int]], chosen: Ints, batch: NodeBatch) -> Bools:
    """Each row's answer to the division chosen for its node."""
    yes = np.zeros(len(batch.rows), bool)
    chosen_by_row = chosen[batch.node_of_row]
    for number, (one, place) in enumerate(places):
        at = np.flatnonzero(chosen_by_row == number)
        nodes, codes = batch.node_of_row[at], one.index.codes[batch.rows[at]]
        if one.refined is None:
            yes[at] = one.index.answers[one.questions[nodes, place], codes]
        else:
            yes[at] = one.refined[nodes, codes]
    return yes
