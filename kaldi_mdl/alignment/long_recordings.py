"""A flat start on long recordings, whose ends are too few and too far apart to pin a path down.

Only their first seconds can be aligned without a model. So we learn from those, with phones that
are at first told apart only as vowels and consonants, and then from ever longer openings.
"""

import itertools

import numpy as np
from scipy.ndimage import uniform_filter1d

from kaldi_mdl.alignment.broad_classes import (
    vowel_scores,
)
from kaldi_mdl.alignment.sample import Recording, Sample, TiedModel
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

# Of six recordings made of TIMIT's sentences, one such try finds the phones in about four, and
# the best fit of all the tries in five.
_FIRST_FRAMES, _TRIED_FRAMES, _GROWTH, _GROWING_SCALE = (400, 700, 1200), 6000, 1.09, 0.1
_LOCAL_MEAN_FRAMES = 301  # so that a change of voice is not taken for a change of phone


def shares_by_growing(
    recordings: list[Recording], length: int, phone_of_pdf: Ints, is_silence: Bools
) -> Floats:
    """Learn from ever longer openings. Several beginnings are tried, and the best one goes on."""
    scores = vowel_scores([one.hmm for one in recordings], phone_of_pdf, is_silence)
    recordings = [
        one._replace(frames=one.frames - uniform_filter1d(one.frames, _LOCAL_MEAN_FRAMES, axis=0))
        for one in recordings
    ]

    def grown(model: TiedModel, first: float, last: int) -> tuple[TiedModel, Floats]:
        steps = max(round(np.log(last / first) / np.log(_GROWTH)), 2)
        for frames in np.geomspace(first, last, steps).round().astype(int).tolist():
            sample = Sample(recordings, frames, is_silence)
            shares = sample.shares(model, _GROWING_SCALE)
            model = sample.model(shares, [phone_of_pdf], vowel_scores=scores)
        return model, shares

    tries, tried = [], _TRIED_FRAMES // len(recordings)
    for first, sign in itertools.product(_FIRST_FRAMES, (1, -1)):  # either kind may be the vowels
        sample = Sample(recordings, first, is_silence)
        levels = np.concatenate([one.loudness for one in sample.recordings])
        speech = levels[~sample.is_quiet] if not sample.is_quiet.all() else levels
        levels = ((levels - speech.mean()) / max(speech.std(), 1e-10)).clip(-2, 2)
        shares = sample.speech_or_silence() * np.exp(3 * sign * np.outer(levels, scores))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-10)
        model, shares = grown(sample.model(shares, [phone_of_pdf], False, scores), first, tried)
        tries.append((not shares.any(), np.log(model.variance).sum(), model))
    return grown(min(tries, key=lambda one: one[:2])[2], tried, length)[1]
