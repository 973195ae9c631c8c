"""Telling silence from speech, and vowels from consonants, before there is any model."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

_EDGE_FRAMES = 10
_QUIET_SHARE = 0.3  # of an utterance's range of loudness; 0.2 and 0.4 give the same boundaries
_SPIKE_FRAMES = 9
_CLICK_FRAMES = 2  # so many loud ones in a row do not end a pause
_CLOSURE_FRAMES = 10  # a quiet frame this near to speech may belong to a stop


def silence_pdfs(hmms: Sequence[Hmm], phone_of_pdf: Ints) -> Bools:
    """Find the pdfs of the phone that can both begin and end most utterances, if there is one."""
    votes = np.zeros(phone_of_pdf.max() + 1)
    for hmm in hmms:
        phones, first = phone_of_pdf[hmm.pdfs[:-1]], hmm.targets[hmm.first_arcs[-2] :]
        votes[np.intersect1d(phones[first], phones[hmm.final_probs[:-1] > 0])] += 1
    return np.asarray((phone_of_pdf == votes.argmax()) & (2 * votes.max() > len(hmms)))


def vowel_scores(hmms: Sequence[Hmm], phone_of_pdf: Ints, is_silence: Bools) -> Floats:
    """Score each pdf, so that vowels get about 1 and consonants -1, or the other way round.

    The two tend to alternate, which shows in the eigenvector of the phones' neighbour counts that
    has the lowest eigenvalue (Moler and Morrison, "Singular value analysis of cryptograms", 1983).
    """
    counts = np.zeros((phone_of_pdf.max() + 1,) * 2)
    for hmm in hmms:
        pairs = hmm.pdfs[[hmm.sources, hmm.targets]][:, : hmm.first_arcs[-2]]
        np.add.at(counts, tuple(phone_of_pdf[pairs[:, ~is_silence[pairs].any(axis=0)]]), 1)
    np.fill_diagonal(counts := counts + counts.T, 0)
    roots = np.sqrt(np.maximum(counts.sum(axis=1), 1))
    scores = (
        np.linalg.eigh(counts / np.outer(roots, roots))[1][:, 0] * np.sqrt(counts.sum()) / roots
    )
    return np.asarray((scores * counts.any(axis=1)).clip(-1.5, 1.5)[phone_of_pdf])


def loudness(utterances: Sequence[Floats]) -> list[Floats]:
    """Measure each frame of utterances, (frames, dim), that are standardised together.

    Loudness is made of the dimensions in which the utterances' ends differ most from the rest. The
    cube leaves little but C0 or the energy, wherever the features have one.
    """
    ends = np.concatenate([np.r_[one[:_EDGE_FRAMES], one[-_EDGE_FRAMES:]] for one in utterances])
    return [one @ -(ends.mean(axis=0) ** 3) for one in utterances]


def quiet_frames(frames: Floats, levels: Floats) -> Bools:
    """Mark the frames of an utterance that lie low in its range of loudness, which is `levels`."""
    sounding = levels[digital_silence(frames) == 0]
    low, high = np.percentile(sounding if len(sounding) else levels, [5, 95])
    return np.asarray(levels < low + _QUIET_SHARE * (high - low))


def digital_silence(frames: Floats) -> Ints:
    """Mark frames: 1 within a run of zeros, 2 at its end, 3 at its beginning, and else 0.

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
