"""Whether a speaker's recordings differ in voice or channel, and by how much."""

import numpy as np

from kaldi_mdl.numerics.arrays import Floats, ratio


def recording_offsets(half_means: Floats, frames: Floats) -> Floats:
    """Estimate what to subtract from each recording of one speaker, (recordings, dim).

    `half_means` (recordings, 2, dim) has the mean of each recording's first and second half, and
    `frames` (recordings,) its length. Means also differ because the words do, but only voice and
    channel are common to both halves. So each recording's deviation is shrunk by the share of the
    deviations' variance that its halves have in common, as in a random-effects model.
    """
    halves = half_means - half_means.mean(axis=0)
    common, total = halves.prod(axis=1).mean(axis=0), (halves.mean(axis=1) ** 2).mean(axis=0)
    means = half_means.mean(axis=1)
    shares = ratio(common, total, 0.0).clip(0, 1)
    return np.asarray(shares * (means - np.average(means, 0, frames)))
