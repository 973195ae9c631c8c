"""The expected time of each phone boundary, and how sure it is, by forward-backward.

A boundary comes after T frames, where T counts the frames in all the slots before it. With the
posterior g(t, s) of slot s at frame t, and sums over all frames and those slots:

    E[T] = sum g(t, s)        E[T^2] = sum (2 t + 1) g(t, s)
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_mdl.alignment.filler import scorer_with_filler
from kaldi_mdl.alignment.search import Posteriors, best_path, posteriors, scores_along, widening
from kaldi_mdl.alignment.segmentation import segments
from kaldi_mdl.alignment.transcript import TranscriptCompiler, Word
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.numerics.arrays import Floats, Ints, group_totals
from kaldi_mdl.numerics.gaussian import frame_terms

_SCALE = 0.15  # neighbouring frames are far from independent
BEAMS = (80.0, 600.0)
_SHORTEST_GAP = 2.0  # frames; the words on either side of a shorter one meet


class PhoneTimes(NamedTuple):
    """Times are in frames. The arrays are (phones, 2), for the phones' starts and ends."""

    pronunciations: list[int]  # the choice for each word
    times: Floats
    deviations: Floats  # standard ones
    untranscribed: list[tuple[int, int]]
    fit: float  # the mean log-likelihood of the phones' frames
    fit_over_filler: float  # how far that lies above the filler's, which fits any words alike


class LastPass:
    def __init__(self, model: AcousticModel, compiler: TranscriptCompiler) -> None:
        self._model, self._compiler = model, compiler
        self._scorer = scorer_with_filler(model, compiler.silence, _SCALE)

    def align(self, words: Sequence[Word], features: Floats) -> PhoneTimes | None:
        """Time an utterance's phones, or give None if it is too short for them."""
        parts, starts = [], []
        for said, frames in segments(self._model, self._compiler, words, features):
            if not (part := self._align_segment(words[said], features[frames])):
                return None
            parts.append(part)
            starts.append(frames.start)
        return _joined(parts, starts)

    def _align_segment(self, words: Sequence[Word], features: Floats) -> PhoneTimes | None:
        terms, filler = frame_terms(features.astype(np.float32)), self._compiler.filler_pdf
        if (choices := self._pronunciations(words, terms)) is None:
            return None
        said = [word[choice] for word, choice in zip(words, choices, strict=True)]
        graph = self._compiler.compile([[one] for one in said])
        if not (found := widening(posteriors, graph.hmm, terms, self._scorer, BEAMS)):
            return None
        lengths = np.array([len(one.phones) for one in said])

        pdfs = graph.hmm.pdfs[found.nodes]
        is_filled = group_totals(found.probs * (pdfs == filler), found.frames, len(terms)) > 0.5
        edges = np.flatnonzero(np.diff(is_filled, prepend=False, append=False)).tolist()

        by_prob = np.lexsort((found.probs, found.frames))
        likeliest = by_prob[np.diff(found.frames[by_prob], append=len(terms)) > 0]
        spoken = likeliest[graph.words[found.nodes[likeliest]] >= 0]
        own, filled = (
            scores_along(self._scorer, one, terms[found.frames[spoken]]).sum()
            / (_SCALE * max(len(spoken), 1))
            for one in (pdfs[spoken], np.full(len(spoken), filler))
        )
        return PhoneTimes(
            choices, *_boundaries(found, graph.slots, lengths),
            list(zip(edges[::2], edges[1::2], strict=True)), own, own - filled,
        )  # fmt: skip

    def _pronunciations(self, words: Sequence[Word], terms: Floats) -> list[int] | None:
        """Choose each word's pronunciation by the best path."""
        if all(len(word) == 1 for word in words):
            return [0] * len(words)
        graph = self._compiler.compile(words)
        if (path := widening(best_path, graph.hmm, terms, self._scorer, BEAMS)) is None:
            return None
        nodes = graph.hmm.targets[path]
        chosen = dict(zip(graph.words[nodes], graph.pronunciations[nodes].tolist(), strict=True))
        return [chosen[number] for number in range(len(words))]


def _joined(parts: Sequence[PhoneTimes], starts: Sequence[int]) -> PhoneTimes:
    """Put together the segments of an utterance, which begin at the frames `starts`."""
    placed = list(zip(parts, starts, strict=True))
    spoken = [np.diff(part.times).sum() for part in parts]
    fits = np.average([(part.fit, part.fit_over_filler) for part in parts], 0, spoken)
    return PhoneTimes(
        [choice for part in parts for choice in part.pronunciations],
        np.vstack([part.times + start for part, start in placed]),
        np.vstack([part.deviations for part in parts]),
        [
            (first + start, last + start)
            for part, start in placed
            for first, last in part.untranscribed
        ],
        *fits.tolist(),
    )


def _boundaries(found: Posteriors, slot_of_node: Ints, lengths: Ints) -> tuple[Floats, Floats]:
    """Give the phones' times and deviations, for words of these `lengths`."""
    probs = found.probs / group_totals(found.probs, found.frames)[found.frames]
    slots, gaps = slot_of_node[found.nodes], np.r_[0, np.cumsum(lengths + 1)]
    means, squares = (
        np.r_[0, group_totals(one, slots, gaps[-1] + 1).cumsum()]
        for one in (probs, probs * (2 * found.frames + 1))
    )
    variances, end = np.maximum(squares - means * means, 0), means[-1]
    short = gaps[means[gaps + 1] - means[gaps] < _SHORTEST_GAP]
    for values in (means, variances):
        values[short] = values[short + 1] = (values[short] + values[short + 1]) / 2
    # A word that all but touches an end of the utterance reaches it.
    means[1] *= 0 not in short
    means[-2] = end if gaps[-1] in short else means[-2]
    phones = np.setdiff1d(np.arange(gaps[-1]), gaps)[:, None] + [0, 1]
    return means[phones], np.sqrt(variances[phones])
