"""Forward-backward (Rabiner, 1989) on many utterances at once.

Python is slow for each frame, so the utterances run side by side, and one sparse product takes them
all a frame further. Time is cut into blocks. Each has only the nodes near its place in the
transcript, so that a long recording costs little more than its parts would.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kaldi_mdl.gmm.start.chains import Chain
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, ranges, starts_of

_BLOCK_FRAMES = 32
# Probabilities are rescaled once a block, so no frame may cost more than this many nats.
_WORST_FRAME = 12.0
# A node may lie this many frames of speech, and this share of the utterance, from its even place.
_SLACK_FRAMES, _SLACK_SHARE = 300, 0.05


class _Block(NamedTuple):
    """A column is a pdf of one utterance."""

    nodes: Ints  # those that are active, utterance by utterance
    sizes: Ints  # how many of them each unfinished utterance has
    forward: sparse.csr_matrix  # (nodes, nodes)
    backward: sparse.csr_matrix
    column_of_node: Ints
    into_columns: sparse.csr_matrix  # (columns, nodes)
    cells: Ints  # (columns,): their places in the flat table of frames by pdfs, at the first frame


def cells_of(frames: int, nodes: int) -> float:
    """About how many numbers the trellis keeps for an utterance."""
    return frames * nodes * min(2 * (_SLACK_SHARE + _SLACK_FRAMES / max(frames, 1)), 1)


class Trellis:
    """Each utterance is padded to whole blocks, which an extra node, with an extra pdf, takes."""

    def __init__(self, chains: Sequence[Chain], is_speech: Sequence[Bools], pdfs: int) -> None:
        lengths = np.array([len(one) for one in is_speech])
        blocks = lengths // _BLOCK_FRAMES + 1
        offsets = starts_of(blocks * _BLOCK_FRAMES)
        self._rows = ranges(offsets, lengths)
        self._shape = int(blocks.sum()) * _BLOCK_FRAMES, pdfs + 1
        self._first = np.concatenate([np.r_[chain.first, 0] for chain in chains])
        steps = sparse.block_diag(list(map(_with_end, chains)), "csr")
        sizes = np.array([len(chain.pdfs) + 1 for chain in chains])
        cell_of_node = np.concatenate([np.r_[chain.pdfs, pdfs] for chain in chains])
        cell_of_node += np.repeat(offsets * (pdfs + 1), sizes)
        bands = list(map(_bands, chains, is_speech, starts_of(sizes)))
        self._blocks = []
        for number in range(blocks.max()):
            active = [band[number] for band in bands if number < len(band)]
            nodes = np.concatenate(active)
            cells, columns = np.unique(cell_of_node[nodes], return_inverse=True)
            own = steps[nodes][:, nodes]
            self._blocks.append(
                _Block(
                    nodes, np.array(list(map(len, active))), own.T.tocsr(), own, columns,
                    sparse.csr_matrix((np.ones(len(nodes)), (columns, np.arange(len(nodes))))),
                    cells + number * _BLOCK_FRAMES * (pdfs + 1),
                )
            )  # fmt: skip
        self._ends = np.zeros(sizes.sum())
        self._ends[sizes.cumsum() - 1] = 1

    def posteriors(self, loglikes: Floats) -> Floats:
        """Both are (frames, pdfs). An utterance that no path fits gets zeros."""
        table, found = np.zeros(self._shape), np.zeros(self._shape)
        table[:, -1] = 1
        table[self._rows, -1] = 0
        relative = loglikes - loglikes.max(axis=1, keepdims=True)
        table[self._rows, :-1] = np.exp(np.maximum(relative, -_WORST_FRAME))
        times = np.arange(_BLOCK_FRAMES)[:, None] * self._shape[1]

        carried, alphas = self._first.copy(), []
        for block in self._blocks:
            alpha = table.take(block.cells + times).take(block.column_of_node, axis=1)
            now = _rescaled(carried[block.nodes], block.sizes)
            for row in alpha:
                row *= now
                now = block.forward @ row
            carried[block.nodes] = now
            alphas.append(alpha)

        carried = self._ends.copy()  # beta times the emission, at the next block's first frame
        for block in reversed(self._blocks):
            emitted = table.take(block.cells + times).take(block.column_of_node, axis=1)
            gamma, now = alphas.pop(), _rescaled(carried[block.nodes], block.sizes)
            for row, emission in zip(gamma[::-1], emitted[::-1], strict=True):
                now = block.backward @ now
                row *= now
                now *= emission
            carried[block.nodes] = now
            found.put(block.cells + times, (block.into_columns @ gamma.T).T)
        found = found[self._rows, :-1]
        return np.asarray(found / np.maximum(found.sum(axis=1, keepdims=True), 1e-300))


def _with_end(chain: Chain) -> sparse.csr_matrix:
    return sparse.bmat([[chain.steps, chain.last[:, None]], [None, np.ones((1, 1))]])


def _bands(chain: Chain, is_speech: Bools, first_node: int) -> list[Ints]:
    """The active nodes of each block. Pauses hardly move the place in the transcript."""
    spoken = np.r_[0, np.cumsum(is_speech + 0.01)]
    slack, progress = _SLACK_SHARE + _SLACK_FRAMES / spoken[-1], np.r_[chain.progress, 1]
    places = spoken[::_BLOCK_FRAMES] / spoken[-1]
    return [first_node + np.flatnonzero(abs(progress - place) <= slack) for place in places]


def _rescaled(values: Floats, sizes: Ints) -> Floats:
    largest = np.maximum.reduceat(values, starts_of(sizes))
    return np.asarray(values / np.repeat(np.maximum(largest, 1e-300), sizes))
