"""The smallest model, from a flat start by deterministic annealing (Ueda and Nakano, 1998).

Kaldi's first model has a mean and a variance for every state, fitted to a guess, and on minutes of
speech it learns that guess by heart. This one is that of `gmm/small.py`.

Frames are shared out by forward-backward, with the log-likelihoods scaled down at first, so that
the model commits itself slowly. In the last passes each state gets a mean, near its phone's.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_mdl.gmm.small import SmallModel, small_means
from kaldi_mdl.gmm.start.chains import Chain
from kaldi_mdl.gmm.start.silence import deep_in_a_pause, digital_silence, quiet_frames, silence_pdfs
from kaldi_mdl.gmm.start.trellis import Trellis
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

# These were chosen on speakers whose boundaries the manual does not report.
_PHONE_SCALES = (0.1, *np.geomspace(0.04, 0.2, 20))  # the first pass knows only speech from silence
_STATE_SCALES = (0.2, 0.2, 0.2)
_SPEECH_IN_A_PAUSE = 3.0  # nats a frame; without this cost, phones spread over long silences
_CLIPPED_PERCENT = 0.1  # at each end of a dimension, so that corrupt frames do not set its scale
_LEAST_VARIANCE = 0.01  # as a share of the frames' own


def anneal(chains: Sequence[Chain], features: Sequence[Floats], phone_of_pdf: Ints) -> SmallModel:
    """`features` has a (frames, dim) matrix for each chain."""
    frames = np.concatenate(features, dtype=np.float64)
    frames = frames.clip(*np.percentile(frames, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT], axis=0))
    centre, spread = frames.mean(axis=0), frames.std(axis=0)
    spread[spread < 1e-6] = 1  # a constant dimension
    frames = (frames - centre) / spread

    is_silence = silence_pdfs(chains, phone_of_pdf)
    utterances = np.split(frames, np.cumsum([len(one) for one in features[:-1]], dtype=np.int64))
    quiet = [one & is_silence.any() for one in quiet_frames(utterances)]
    trellis = Trellis(chains, [~one for one in quiet], len(phone_of_pdf))
    is_quiet, in_pause = np.concatenate(quiet), np.concatenate(list(map(deep_in_a_pause, quiet)))
    speech_mean, squares = frames[~is_quiet].mean(axis=0), frames**2

    posteriors = _speech_or_silence(is_quiet, is_silence)
    # Digital silence is nothing like a room's, so its parts get silence's middle states.
    parts = np.concatenate(list(map(digital_silence, utterances)))
    for part, pdf in enumerate(np.flatnonzero(is_silence)[1:-1], 1):
        if (parts == part).any():
            own = np.arange(len(is_silence)) == pdf
            phone_of_pdf = np.where(own, phone_of_pdf.max() + 1, phone_of_pdf)
            posteriors[:, own], posteriors[parts == part] = 0, own

    def estimate(posteriors: Floats, by_state: bool) -> SmallModel:
        counts, sums = posteriors.sum(axis=0)[:, None], posteriors.T @ frames
        means = small_means(counts, sums, phone_of_pdf, speech_mean, by_state)
        scatter = posteriors.sum(axis=1) @ squares + (means * (counts * means - 2 * sums)).sum(0)
        return SmallModel(means, np.maximum(scatter / max(counts.sum(), 1), _LEAST_VARIANCE))

    for by_state, scales in ((False, _PHONE_SCALES), (True, _STATE_SCALES)):
        for scale in scales:
            means, variance = estimate(posteriors, by_state)
            weights = scale * means / variance
            loglikes = frames @ weights.T - 0.5 * (means * weights).sum(axis=1)
            loglikes[in_pause] -= _SPEECH_IN_A_PAUSE * ~is_silence
            posteriors = trellis.posteriors(loglikes)
    means, variance = estimate(posteriors, by_state=True)
    return SmallModel(centre + spread * means, spread**2 * variance)


def _speech_or_silence(is_quiet: Bools, is_silence: Bools) -> Floats:
    shares = is_quiet[:, None] == is_silence
    return np.asarray(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1))
