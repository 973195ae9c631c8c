"""The smallest model, from a flat start by deterministic annealing (Ueda and Nakano, 1998).

Kaldi's first model has a mean and a variance for every state, fitted to a guess, and on minutes of
speech it learns that guess by heart. This one is that of `gmm/tied_variance.py`.

Frames are shared out by forward-backward, with the log-likelihoods scaled down at first, so that
the model commits itself slowly. In the last passes each state gets a mean, near its phone's.
"""

from collections.abc import Sequence

import numpy as np

from kaldi_mdl.alignment.broad_classes import (
    digital_silence,
    silence_pdfs,
)
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.alignment.long_recordings import shares_by_growing
from kaldi_mdl.alignment.sample import Sample, recordings_of
from kaldi_mdl.numerics.arrays import Floats, Ints

# These were chosen on speakers whose boundaries the manual does not report.
LAST_SCALE = 0.2  # whatever goes on from this model searches at it too
# The first pass knows only speech from silence.
_PHONE_SCALES = (0.1, *np.geomspace(0.04, LAST_SCALE, 20))
_STATE_SCALES: tuple[float, ...] = (LAST_SCALE,) * 3
_PASSES_PER_LEVEL = 4.4
_CLIPPED_PERCENT = 0.1  # at each end of a dimension, so that outliers do not set its scale


def anneal(
    hmms: Sequence[Hmm], features: Sequence[Floats], levels: Sequence[Ints], longest: int
) -> tuple[Floats, Floats]:
    """Learn the means, (pdfs, dim), and the variance, (dim,).

    `levels` groups the pdfs, as for `backed_off_means`.
    `features` has a (frames, dim) matrix for each HMM. One of over `longest` frames is a long one,
    and only its opening is used.
    """
    phone_of_pdf = levels[-1]
    frames = np.concatenate([one[:longest] for one in features], dtype=np.float64)
    bounds = np.percentile(frames, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT], axis=0)
    centre, spread = frames.clip(*bounds).mean(axis=0), frames.clip(*bounds).std(axis=0)
    spread[spread < 1e-6] = 1  # a constant dimension
    standardised = [((one.clip(*bounds) - centre) / spread).astype(np.float32) for one in features]
    is_silence = silence_pdfs(hmms, phone_of_pdf)
    recordings = recordings_of(hmms, standardised, is_silence)

    long = [one for one in recordings if len(one.frames) > longest]
    if long_ones := 2 * longest * len(long) > len(frames):
        length = 3 * longest // len(long)
        sample, scales = Sample(long, length, is_silence), _STATE_SCALES
        shares = shares_by_growing(long, length, phone_of_pdf, is_silence)
    else:
        sample, scales = Sample(recordings, longest, is_silence), _PHONE_SCALES
        shares = sample.speech_or_silence()
    # Digital silence is nothing like a room's, so its parts get silence's middle states.
    parts = np.concatenate([digital_silence(one.frames) for one in sample.recordings])
    for part, pdf in enumerate(np.flatnonzero(is_silence)[1:-1], 1):
        if (parts == part).any():
            own = np.arange(len(phone_of_pdf)) == pdf
            levels = [np.where(own, groups.max() + 1, groups) for groups in levels]
            shares[:, own], shares[parts == part] = 0, own

    for step, scale in enumerate(scales):
        # The first passes know only broad classes, and the finer levels come in one by one.
        known = 1 + int(max(step - 1, 0) / _PASSES_PER_LEVEL) if not long_ones else len(levels)
        shares = sample.shares(sample.model(shares, levels[:known]), scale)
    for scale in _STATE_SCALES:
        shares = sample.shares(sample.model(shares, levels, by_state=True), scale)
    means, variance = sample.model(shares, levels, by_state=True)
    return centre + spread * means, spread**2 * variance
