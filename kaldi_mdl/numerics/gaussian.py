"""One diagonal Gaussian, fitted to and scored on sums of frames.

Statistics come as `SumColumns`, (1 + 2 dim, ...). Means and variances are then (dim, ...), and
log-likelihoods (...).
"""

import math

import numpy as np

from kaldi_mdl.numerics.arrays import Bools, Floats, SumColumns, SumRows

_ROUNDING, _TINY = 1.01, 1e-20  # generous, as sums may have been kept as text or as floats
LOG_2PI = math.log(2 * math.pi)
_SMALLEST_FLOOR = 1e-20  # keeps logarithms finite when the statistics ask for no floor
_FACTORS = 20  # multiplied before one logarithm is taken
_LOG_RANGE = 600.0  # beyond it a product has overflowed or lost digits


def unpack(columns: SumColumns) -> tuple[Floats, Floats, Floats]:
    """Give the count (...), the sum (dim, ...) and the sum of squares (dim, ...)."""
    dim = len(columns) // 2
    return columns[0], columns[1 : dim + 1], columns[dim + 1 :]


def frame_terms(frames: Floats) -> Floats:
    """Give a row (1, x, x^2) for each frame, in the frames' own precision."""
    with np.errstate(over="ignore"):
        return np.column_stack((np.ones(len(frames), frames.dtype), frames, frames * frames))


def usable_floor(var_floor: float) -> float:
    """Round the floor to single precision, in which Kaldi computes with it."""
    return float(np.float32(max(var_floor, _SMALLEST_FLOOR)))


def fit(columns: SumColumns, var_floor: float) -> tuple[Floats, Floats]:
    """Estimate the mean and floored variance, each (dim, ...)."""
    count, first, second = unpack(columns)
    scale = 1 / np.where(count > 0, count, 1.0)
    mean = first * scale
    var = second * scale
    var -= mean * mean
    return mean, np.maximum(var, usable_floor(var_floor), out=var)


def fit_leaves(leaves: SumRows, var_floor: float) -> tuple[Floats, Floats]:
    """Fit a row of sums a leaf. An empty leaf gets the global Gaussian, as in Kaldi."""
    return fit(np.where(leaves[:, :1] > 0, leaves, leaves.sum(axis=0)).T, var_floor)


def score(columns: SumColumns, mean: Floats, var: Floats) -> Floats:
    """Compute the log-likelihood of n frames with sum s and sum of squares q under a Gaussian:

    -1/2 sum over dimensions of ((q - 2 mean s + n mean^2) / var + n ln(2 pi var))
    """
    count, first, second = unpack(columns)
    spread = mean * count
    spread -= first
    spread -= first
    spread *= mean
    spread += second
    spread /= var
    return np.asarray(-0.5 * (spread.sum(axis=0) + count * (sum_logs(var) + len(var) * LOG_2PI)))


def linear_weights(mean: Floats, var: Floats) -> Floats:
    """Compute weights (1 + 2 dim, ...) whose dot product with sums is their `score`."""
    constant = -0.5 * (mean * mean / var + np.log(var) + LOG_2PI).sum(axis=0, keepdims=True)
    return np.concatenate((constant, mean / var, -0.5 / var))


def log_likelihood(columns: SumColumns, var_floor: float) -> Floats:
    """Score n frames under their own Gaussian, as Kaldi's GaussClusterable::Objf does:

    -n/2 sum over dimensions of (var / floored + ln(2 pi floored)), and 0 for no frames.

    It works on the scatter n var, which saves a division for every dimension.
    """
    count, first, second = unpack(columns.reshape(len(columns), -1))
    dim = len(first)
    empty = count <= 0
    safe_count = np.where(empty, 1.0, count)
    scatter = first * (1 / safe_count)
    scatter *= first
    np.subtract(second, scatter, out=scatter)
    floor = usable_floor(var_floor) * safe_count
    per_frame = dim * (1 + LOG_2PI - np.log(safe_count))
    # var / floored is 1 in every dimension, except for the few sets that reach the floor.
    low = np.flatnonzero(scatter.min(axis=0) < floor)
    if len(low):
        raw = scatter[:, low]
        scatter[:, low] = floored = np.maximum(raw, floor[low])
        per_frame[low] += (raw / floored).sum(axis=0) - dim
    per_frame += sum_logs(scatter)
    return np.where(empty, 0.0, -0.5 * count * per_frame).reshape(columns.shape[1:])


def sum_logs(values: Floats) -> Floats:
    """Compute log(values).sum(axis=0), as logarithms of products where those stay in range."""
    total = np.zeros(values.shape[1:])
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        for first in range(0, len(values), _FACTORS):
            factors = values[first : first + _FACTORS]
            logs = np.log(np.multiply.reduce(factors, axis=0))
            if not np.abs(logs).max(initial=0) < _LOG_RANGE:
                logs = np.where(np.abs(logs) < _LOG_RANGE, logs, np.log(factors).sum(axis=0))
            total += logs
    return total


def has_negative_variance(frames: Floats, first: Floats, second: Floats) -> Bools:
    """Mark where n sum(x^2) < sum(x)^2, beyond what rounding explains. No frames give that."""
    return np.asarray((second < 0) | (frames * second * _ROUNDING + _TINY < first * first))
