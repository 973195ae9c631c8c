"""The best split of each of many nodes, found together (Kaldi: FindBestSplitForKey)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, ClusterSums
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.tree import Split
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints
from kaldi_mdl.tree import refinement
from kaldi_mdl.tree.cells import Block, KeyIndex, NodeBatch, candidate_blocks
from kaldi_mdl.tree.cluster_sums import EventSummer
from kaldi_mdl.tree.options import BuildOptions


class BestSplits(NamedTuple):
    """For each node: its best split, with a net gain of -inf and no split if it has none."""

    net_gains: Floats
    likelihood_gains: Floats
    splits: list[Split | None]
    yes: Bools  # for each row
    child_folds: Floats  # (nodes, yes and no, folds, 1 + 2 dim)


@dataclass
class _Proposals:
    """One key's likeliest candidate split of each node."""

    index: KeyIndex
    gains: Floats
    questions: Ints
    refined: Bools | None  # (nodes, codes): the answers, where they are not the question's own

    def answers(self, nodes: Ints, events: Ints) -> Bools:
        codes = self.index.codes[events]
        if self.refined is None:
            return self.index.answers[self.questions[nodes], codes]
        return self.refined[nodes, codes]

    def split(self, node: int) -> Split:
        answers = None if self.refined is None else self.refined[node]
        return Split(self.index.key, self.index.yes_set(int(self.questions[node]), answers))


class SplitSearch:
    """Finds each node's likeliest candidate split, and has the criterion judge it."""

    def __init__(self, summer: EventSummer, questions: Questions, options: BuildOptions) -> None:
        self.summer, self.options, self.stats = summer, options, summer.stats
        every_value = options.rules.refines_unseen_values
        self.indexes = [
            KeyIndex(
                key, asked, self.stats.events[:, key + 1], every_value and asked.refine_iters > 0
            )
            for key, asked in sorted(questions.by_key.items())
            if key < self.stats.context_width
        ]

    @property
    def widest_key(self) -> int:
        """The most codes or questions that any key has."""
        return max((max(index.matrix.shape) for index in self.indexes), default=1)

    def choose(
        self, rows: Ints, lengths: Ints, roots: ClusterSums, folds: Floats | None = None
    ) -> BestSplits:
        """Find each node's best split. `rows` are its events, in a run of its `lengths`.

        `folds` is the nodes' sums by fold, if they are known from their parents' `child_folds`.
        """
        size = len(lengths)
        node_of_row = np.repeat(np.arange(size), lengths)
        batch = NodeBatch(rows, lengths, node_of_row, self.summer.counts[rows])
        proposals = [self._propose(index, batch) for index in self.indexes]
        gains, winners = np.zeros(size), np.full(size, -1)
        for number, one in enumerate(proposals):
            # Single precision makes equal splits tie whatever the order of their sums.
            better = one.gains.astype(np.float32) > gains.astype(np.float32)
            gains[better], winners[better] = one.gains[better], number
        winners[gains <= self.options.min_gain] = -1

        splits: list[Split | None] = [None] * size
        yes, winner_of_row = np.zeros(len(rows), bool), winners[node_of_row]
        for number, one in enumerate(proposals):
            at = np.flatnonzero(winner_of_row == number)
            yes[at] = one.answers(node_of_row[at], rows[at])
            for node in np.flatnonzero(winners == number).tolist():
                splits[node] = one.split(node)
        folds = self.summer.fold_sums(rows, lengths) if folds is None else folds
        child_folds = self.summer.child_fold_sums(rows, lengths, yes, folds)
        net_gains = self._net_gains(batch, yes, child_folds, gains, roots)
        return BestSplits(
            np.where(winners >= 0, net_gains, -np.inf), gains, splits, yes, child_folds
        )

    def _net_gains(
        self, batch: NodeBatch, yes: Bools, child_folds: Floats, gain: Floats, roots: ClusterSums
    ) -> Floats:
        in_yes = np.bincount(batch.node_of_row[yes], minlength=len(batch.lengths))
        first = self.summer.clusters(batch.rows[yes], in_yes, child_folds[:, 0])
        second = self.summer.clusters(batch.rows[~yes], batch.lengths - in_yes, child_folds[:, 1])
        candidates = CandidateSplits(
            first + second, first, second, roots, gain, self.stats.dim, self.stats.var_floor
        )
        return self.options.criterion.net_gain(candidates).astype(np.float32)

    def _propose(self, index: KeyIndex, batch: NodeBatch) -> _Proposals:
        options, size = self.options, len(batch.lengths)
        refining = index.refine_iters > 0 or options.partition != "questions"
        refined = np.zeros((size, index.absent + 1), bool) if refining else None
        found = _Proposals(index, np.zeros(size), np.full(size, index.nothing), refined)
        for block in candidate_blocks(index, batch, self.stats.sums, options.min_count, refining):
            gains = self._likelihood_gains(index, block)
            best = np.arange(len(gains)), gains.astype(np.float32).argmax(axis=1)
            found.gains[block.nodes] = np.maximum(gains[best], 0)
            found.questions[block.nodes] = block.questions[best]
            if refined is not None:
                self._refine(found, block, refined)
        return found

    def _likelihood_gains(self, index: KeyIndex, block: Block) -> Floats:
        """Give the gain of each of the block's questions, shaped as `block.questions`."""
        sides = index.yes_sums(block)
        yes = gaussian.log_likelihood(sides, self.stats.var_floor)
        np.subtract(sides[:, :, :1].copy(), sides, out=sides)
        no = gaussian.log_likelihood(sides, self.stats.var_floor)
        return self.options.criterion.likelihood_gain(yes[:, :1], yes, no)

    def _refine(self, found: _Proposals, block: Block, refined: Bools) -> None:
        index, options, floor = found.index, self.options, self.stats.var_floor
        gains = found.gains[block.nodes].astype(options.criterion.precision)
        questions = np.where(gains > 0, found.questions[block.nodes], index.nothing)
        answers = index.answers[questions]
        if options.partition == "chou":
            answers = refinement.principal_split(index, block, floor)
        if options.partition != "questions":
            answers, gains = refinement.chou(index, block, answers, options, floor)
        if options.partition == "chou":
            answers, questions = refinement.nearest_questions(index, block, answers)
        if index.refine_iters:
            answers, gains = refinement.exchange(index, block, answers, gains, options, floor)
            if options.rules.refines_unseen_values:  # then none is left to follow the question
                questions[:] = index.nothing
        refined[block.nodes] = answers
        found.gains[block.nodes], found.questions[block.nodes] = gains, questions
