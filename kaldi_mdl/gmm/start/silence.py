"""Finding the silence before there is any model: its phone in the graphs, and its frames."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_mdl.gmm.start.chains import Chain
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

_EDGE_FRAMES = 10
_QUIET_SHARE = 0.3  # of an utterance's range of loudness; 0.2 and 0.4 give the same boundaries
_SPIKE_FRAMES = 9
_CLICK_FRAMES = 2  # so many loud ones in a row do not end a pause
_CLOSURE_FRAMES = 10  # a quiet frame this near to speech may belong to a stop


def silence_pdfs(chains: Sequence[Chain], phone_of_pdf: Ints) -> Bools:
    """Those of the phone that can both begin and end most utterances, if there is one."""
    votes = np.zeros(phone_of_pdf.max() + 1)
    for chain in chains:
        phones = phone_of_pdf[chain.pdfs]
        votes[np.intersect1d(phones[chain.first > 0], phones[chain.last > 0])] += 1
    return np.asarray((phone_of_pdf == votes.argmax()) & (2 * votes.max() > len(chains)))


def quiet_frames(utterances: Sequence[Floats]) -> list[Bools]:
    """Each utterance is (frames, dim), and together they have a mean of 0 and a variance of 1.

    Loudness is made of the dimensions in which the utterances' ends differ most from the rest. The
    cube leaves little but C0 or the energy, wherever the features have one.
    """
    ends = np.concatenate([np.r_[one[:_EDGE_FRAMES], one[-_EDGE_FRAMES:]] for one in utterances])
    weights, quiet = -(ends.mean(axis=0) ** 3), []
    for one in utterances:
        loudness = one @ weights
        sounding = loudness[digital_silence(one) == 0]
        low, high = np.percentile(sounding if len(sounding) else loudness, [5, 95])
        quiet.append(loudness < low + _QUIET_SHARE * (high - low))
    return quiet


def digital_silence(frames: Floats) -> Ints:
    """For each frame, 1 within a run of zeros, 2 at its end, 3 at its beginning, and else 0.

    Without dither such a run gives one frame over and over, with a spike of deltas at either side.
    """
    repeats = np.r_[False, (frames[1:] == frames[:-1]).all(axis=1)]
    near = _around(repeats, _SPIKE_FRAMES)
    sides = near[:, :_SPIKE_FRAMES].any(axis=1), near[:, _SPIKE_FRAMES:].any(axis=1)
    return np.select([repeats, *sides], [1, 2, 3])


def deep_in_a_pause(quiet: Bools) -> Bools:
    mostly_quiet = _around(quiet, _CLICK_FRAMES).sum(axis=1) > _CLICK_FRAMES
    return np.asarray(_around(mostly_quiet, _CLOSURE_FRAMES).all(axis=1))


def _around(values: Bools, reach: int) -> Bools:
    return sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)
