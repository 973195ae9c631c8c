"""One utterance's frames, cut into phones by its alignment."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.model.transitions import TransitionIds
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.numerics.hashing import scramble

SAMPLING_KEYS = 1 << 24  # so that a key is exact in single precision
_BATCH_FRAMES = 50_000  # held at a time, which bounds memory


@dataclass(frozen=True, eq=False)
class Utterance:
    name: str
    frames: Floats
    alignment: Ints
    pdf_classes: Ints  # of each frame
    phones: Ints
    lengths: Ints  # of each phone
    reordered: bool  # whether self-loops follow their state's forward transition

    @classmethod
    def aligned(
        cls, name: str, frames: Floats, alignment: Ints, ids: TransitionIds
    ) -> Utterance | None:
        """Cut an alignment into phones, or give None if it is not a sequence of whole ones."""
        loops, states = ids.is_loop[alignment], ids.state[alignment]
        reordered = bool(loops[-1] or (loops[:-1] & (states[:-1] != states[1:])).any())
        moves = np.flatnonzero(~loops)
        finals = ids.is_final[alignment[moves]]
        if not len(moves) or not finals[-1]:
            return None
        ends = (np.append(moves[1:], len(alignment)) if reordered else moves + 1)[finals]
        lengths, phones = np.diff(ends, prepend=0), ids.phone[alignment[ends - 1]]
        if (np.repeat(phones, lengths) != ids.phone[alignment]).any():
            return None
        if ids.hmm_state[alignment[ends - lengths]].any():
            return None
        return cls(name, frames, alignment, ids.pdf_class[alignment], phones, lengths, reordered)

    def windows(self, width: int, centre: int) -> Ints:
        """Give each phone's context, with 0 beyond the edges."""
        padded = np.pad(self.phones, (centre, width - centre - 1))
        return np.lib.stride_tricks.sliding_window_view(padded, width)

    def sampling_keys(self, count: int, draw: int = 0) -> Ints:
        """Draw numbers below SAMPLING_KEYS, which depend on the name but not the job.

        Keeping what has a key below `sampling_limits` gives every run the same sample.
        """
        seed = zlib.crc32(self.name.encode(errors="surrogateescape"), draw)
        return scramble(np.arange(count, dtype=np.uint64) + np.uint64(seed << 32), 24)


def batches(utterances: Iterable[Utterance]) -> Iterator[list[Utterance]]:
    batch: list[Utterance] = []
    frames = 0
    for utterance in utterances:
        batch.append(utterance)
        if (frames := frames + len(utterance.frames)) >= _BATCH_FRAMES:
            yield batch
            batch, frames = [], 0
    if batch:
        yield batch


def sampling_limits(frames: Floats, max_frames: int) -> Floats:
    """Give the key below which about `max_frames` lie, for groups with so many frames."""
    limits.check_range("--max-frames", max_frames, 100, limits.MAX_ITEMS)
    return np.asarray(SAMPLING_KEYS * max_frames / np.maximum(frames, 1))
