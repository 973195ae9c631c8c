"""The occurrences of one root's phones, and the rows in which scratch files carry them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics.arrays import Floats, Ints, ranges

# A row is one frame: two sampling keys that together name its segment, its place in the segment,
# its pdf-class, the window of phones, and the features.
SAMPLING_KEY, _PLACE, _PDF_CLASS, _WINDOW = 0, 2, 3, 4


@dataclass(frozen=True)
class Segments:
    """The occurrences of one root's phones.

    frames: (frames, dim) and columns: (frames,), running through the segments in order.
    lengths: (segments,) and windows: (segments, context width).
    """

    frames: Floats
    columns: Ints
    lengths: Ints
    windows: Ints

    @classmethod
    def from_rows(cls, rows: Floats, context_width: int) -> Segments:
        # By the keys and then the place, which gives one order whatever the jobs were.
        rows = rows[np.lexsort(rows[:, _PLACE::-1].T)]
        starts = np.flatnonzero(rows[:, _PLACE] == 0)
        return cls(
            rows[:, _WINDOW + context_width :],
            rows[:, _PDF_CLASS].astype(np.int64),
            np.diff(starts, append=len(rows)),
            rows[starts, _WINDOW : _WINDOW + context_width].astype(np.int64),
        )


def segment_rows(utterance: Utterance, context_width: int, central_position: int) -> Floats:
    lengths = utterance.lengths
    keys = np.column_stack([utterance.sampling_keys(len(lengths), draw) for draw in (0, 1)])
    windows = utterance.windows(context_width, central_position)
    places = ranges(np.zeros_like(lengths), lengths)
    columns = keys.repeat(lengths, axis=0), places, utterance.pdf_classes
    rows = np.column_stack((*columns, windows.repeat(lengths, axis=0), utterance.frames))
    return rows.astype(np.float32)
