"""The data of many nodes as seen by one key: a cell for each value that a node has."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.questions import KeyQuestions, ValueSet
from kaldi_mdl.model.stats import ABSENT
from kaldi_mdl.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    ranges,
    stable_order,
    starts_of,
    sum_rows_by_run,
)
from kaldi_mdl.numerics.hashing import scramble

_BLOCK_VALUES = 1 << 17  # of the candidates' sums in one block, to stay in the cache
_ADDITION_COST = 12  # of one gathered row, in rows of a matrix product
_FEW_CELLS = 128  # in a block of fewer, the product is quicker whatever the questions


class KeyIndex:
    """One key's values, renumbered densely as codes, and its questions as a matrix.

    The last code stands for an absent key, and for padding. The two last questions are
    `nothing` and `everything`.
    """

    def __init__(self, key: int, asked: KeyQuestions, values: Ints, every_value: bool) -> None:
        self.key, self.sets, self.refine_iters = key, asked.sets, asked.refine_iters
        seen = np.bincount(values[values != ABSENT]) > 0
        self.values = np.arange(len(seen)) if every_value else np.flatnonzero(seen)
        self.absent = len(self.values)
        code_of = np.full(len(seen) + 1, self.absent, np.int32)
        code_of[self.values] = np.arange(self.absent)
        self.codes = code_of[values]
        self.nothing, self.everything = len(self.sets), len(self.sets) + 1
        self.answers = np.zeros((len(self.sets) + 2, self.absent + 1), bool)
        for answers, members in zip(self.answers, self.sets, strict=False):
            answers[code_of.take(np.array(members, np.int64), mode="clip")] = True
        self.answers[self.everything] = True
        self.answers[:, self.absent] = False
        self.matrix = np.ascontiguousarray(self.answers.T, np.float64)
        self._sizes, self._members = self.answers.sum(axis=1), np.nonzero(self.answers)[1]
        self._first_member = starts_of(self._sizes)
        # Sums of these stay exact in a float64, and leave room for a question's number.
        self._number_bits = len(self.answers).bit_length()
        bits = min(53, 63 - self._number_bits) - len(self.matrix).bit_length()
        self._tags = np.maximum(scramble(np.arange(1, len(self.matrix) + 1), bits), 1).astype(float)

    def distinct_questions(self, present: Bools) -> Bools:
        """Mark the first question that makes each real split of a node, (nodes, questions).

        `present` is (nodes, codes). Splits are compared by a hash: each code has a random tag,
        and a side's hash is the sum of its tags, so one matrix product hashes them all.
        """
        used = np.flatnonzero(present.any(axis=0))
        tags = (present[:, used] * self._tags[used]) @ self.matrix[used]
        # The smaller side's hash names the split, whichever side is yes; 0 is no split.
        tags = np.minimum(tags, tags[:, self.everything, None] - tags).astype(np.int64)
        # With the question's number in the low bits, sorting puts each split's first one first.
        tags <<= self._number_bits
        tags |= np.arange(tags.shape[1])
        tags.sort(axis=1)
        splits = tags >> self._number_bits
        fresh = splits > 0
        fresh[:, 1:] &= splits[:, 1:] != splits[:, :-1]
        at = np.flatnonzero(fresh)
        distinct = np.zeros(tags.shape, bool)
        numbers = tags.ravel()[at] & ((1 << self._number_bits) - 1)
        distinct[at // tags.shape[1], numbers] = True
        return distinct

    def yes_sums(self, block: Block) -> Floats:
        """Sum the yes side of each of a block's questions, (1 + 2 dim, nodes, candidates)."""
        nodes, cells, width = block.sums.shape
        sizes = self._sizes[block.questions].ravel()
        if sizes.mean() * _ADDITION_COST > self.absent or cells < _FEW_CELLS:
            # Where `matrix` has each cell's answer to each question, (nodes, cells, candidates).
            asked = block.codes[:, :, None] * self.matrix.shape[1] + block.questions[:, None, :]
            sums = np.empty((width, *block.questions.shape))
            np.matmul(
                block.sums.transpose(0, 2, 1), self.matrix.take(asked), out=sums.transpose(1, 0, 2)
            )
            return sums
        # With hundreds of phones most questions name few of them, so add just those.
        cell_of = np.full((nodes, self.absent + 1), -1)
        np.put_along_axis(cell_of, block.codes, np.arange(nodes * cells).reshape(nodes, cells), 1)
        # One entry for each phone that each question names: its row of sums, or -1 if unseen.
        codes = self._members[ranges(self._first_member[block.questions].ravel(), sizes)]
        question_of = np.repeat(np.arange(len(sizes)), sizes)
        rows = cell_of[question_of // block.questions.shape[1], codes]
        lengths = np.bincount(question_of[rows >= 0], minlength=len(sizes))
        summed = sum_rows_by_run(block.sums.reshape(-1, width), rows[rows >= 0], lengths)
        return np.ascontiguousarray(summed.T).reshape(width, *block.questions.shape)

    def yes_set(self, question: int, answers: Bools | None) -> ValueSet:
        """List the question's values. If `answers` refine it, unseen values still follow it."""
        members = self.sets[question] if question < self.nothing else ()
        if answers is None:
            return members
        unseen = set(members).difference(self.values.tolist())
        return tuple(sorted(unseen.union(self.values[answers[:-1]].tolist())))


class Block(NamedTuple):
    """Some nodes, padded to one shape.

    sums: (nodes, cells, 1 + 2 dim) and codes: (nodes, cells); padding has the absent code.
    questions: (nodes, candidates), in order, after `everything`; padded by repeating the last.
    """

    nodes: Ints
    sums: Floats
    codes: Ints
    questions: Ints


@dataclass(frozen=True)
class NodeBatch:
    """Event numbers `rows`, in runs of `lengths`, a run for each node."""

    rows: Ints
    lengths: Ints
    node_of_row: Ints
    frames: Floats  # of each row


def candidate_blocks(
    index: KeyIndex, batch: NodeBatch, table: Floats, min_count: float, keep_all: bool
) -> Iterator[Block]:
    """Yield the nodes that the key can split; with `keep_all`, even if no question does."""
    # 1. Find the cells that have events. Cell number node * width + code is that node's code.
    width = index.absent + 1
    cell_of_row = batch.node_of_row * width + index.codes[batch.rows]
    size = len(batch.lengths) * width
    events = np.bincount(cell_of_row, minlength=size).reshape(-1, width)
    present = events > 0
    num_cells = present.sum(axis=1)
    nodes = np.flatnonzero((num_cells > 1) & ~present[:, index.absent])
    if not len(nodes):
        return

    # 2. Find each node's candidates: the distinct questions that leave enough frames on each side.
    candidates = index.distinct_questions(present[nodes])
    if min_count:
        frames = np.bincount(cell_of_row, batch.frames, size).reshape(-1, width)[nodes]
        used = np.flatnonzero(frames.any(axis=0))
        yes = frames[:, used] @ index.matrix[used]
        candidates &= (yes >= min_count) & (yes[:, index.everything, None] - yes >= min_count)
    if keep_all:
        candidates[~candidates.any(axis=1), index.nothing] = True
    num_candidates = candidates.sum(axis=1)
    nodes, num_candidates = nodes[num_candidates > 0], num_candidates[num_candidates > 0]
    questions = np.flatnonzero(candidates) % candidates.shape[1]

    # 3. Add up the events of each cell, for the nodes that have a candidate. This takes the time.
    wanted = np.zeros(len(batch.lengths), bool)
    wanted[nodes] = True
    present &= wanted[:, None]
    cells = np.flatnonzero(present)
    kept = np.flatnonzero(wanted[batch.node_of_row])
    rows = batch.rows[kept[stable_order(cell_of_row[kept], size)]]
    sums = sum_rows_by_run(table, rows, events.ravel()[cells])
    codes = np.append(cells % width, index.absent)

    # 4. Cut the nodes into blocks that fit the cache. Those with most candidates go first, so that
    #    a block's nodes need little padding. Position -1 of `codes` is the absent code.
    num_cells = num_cells[nodes]
    first_cell, first_question = starts_of(num_cells), starts_of(num_candidates)
    order = np.argsort(-num_candidates, kind="stable")
    room = _BLOCK_VALUES // table.shape[1]
    start = 0
    while start < len(order):
        most = int(num_candidates[order[start]])
        part = order[start : start + max(room // (most + 1), 1)]
        part = part[: max(4 * room // int(num_cells[part].max()), 1)]
        start += len(part)
        slots = np.arange(num_cells[part].max())
        at = np.where(slots < num_cells[part, None], first_cell[part, None] + slots, -1)
        # Column 0 is kept for `everything`, and the last candidate is repeated to fill the rest.
        steps = np.minimum(np.arange(-1, most), num_candidates[part, None] - 1)
        asked = questions[first_question[part, None] + steps]
        asked[:, 0] = index.everything
        yield Block(nodes[part], sums.take(at, axis=0), codes[at], asked)
