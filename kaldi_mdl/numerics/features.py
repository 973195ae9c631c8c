"""The steps between stored features and a model's. Each takes and gives (frames, dim)."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from kaldi_mdl.numerics.arrays import Floats


def normalised(frames: Floats, stats: Floats, variances_too: bool) -> Floats:
    """Apply CMVN. Row 0 of Kaldi's statistics has sums and the count, and row 1 squares."""
    mean = stats[0, :-1] / stats[0, -1]
    if not variances_too:
        return np.asarray(frames - mean.astype(np.float32))
    scale = 1 / np.sqrt(np.maximum(stats[1, :-1] / stats[0, -1] - mean * mean, 1e-20))
    return np.asarray(frames * scale.astype(np.float32) - (mean * scale).astype(np.float32))


def with_deltas(frames: Floats) -> Floats:
    """Append d(t) = (x(t+1) - x(t-1) + 2 x(t+2) - 2 x(t-2)) / 10, and then the same slope of d."""

    def slope(x: Floats) -> Floats:
        return np.asarray((x[3:-1] - x[1:-3] + 2 * (x[4:] - x[:-4])) * np.float32(0.1))

    deltas = slope(_padded(frames, 4, 4))
    return np.concatenate((frames, deltas[2:-2], slope(deltas)), axis=1)


def spliced(frames: Floats, left: int, right: int) -> Floats:
    padded, width = _padded(frames, left, right), (left + 1 + right) * frames.shape[1]
    return np.ascontiguousarray(as_strided(padded, (len(frames), width), padded.strides))


def transformed(frames: Floats, matrix: Floats) -> Floats:
    """Multiply by a matrix, whose last column is an offset if it has one to spare."""
    product = frames @ matrix[:, : frames.shape[1]].T
    if matrix.shape[1] > frames.shape[1]:
        product += matrix[:, -1]
    return np.asarray(product)


def _padded(frames: Floats, left: int, right: int) -> Floats:
    """Repeat the first and the last frame, as Kaldi does."""
    return frames.take(np.arange(-left, len(frames) + right), axis=0, mode="clip")
