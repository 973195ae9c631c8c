"""Cutting a long utterance and its transcript at pauses, into segments that are searched alone.

Where a voice fits the model badly, a path that waits in the filler leads for some seconds. A beam
then drops the right path, and all the rest of a long utterance is lost. The search here gives the
filler a cost at which it takes only speech that the transcript really lacks.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from kaldi_mdl.alignment.filler import scorer_with_filler
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.alignment.search import best_path, scores_along, widening
from kaldi_mdl.alignment.transcript import TranscriptCompiler, Word
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.numerics.gaussian import frame_terms

_LONGEST_UNCUT, _SEGMENT_FRAMES = 6000, 1500
# In nats a frame. At 3, half an hour of changing voices was lost. The second all but bars it.
_FILLER_COSTS = (6.0, 40.0)
_SCALE, _BEAMS = 0.15, (60.0, 600.0)


def segments(
    model: AcousticModel, compiler: TranscriptCompiler, words: Sequence[Word], features: Floats
) -> list[tuple[slice, slice]]:
    """Give each segment's words and frames. A short utterance is one segment."""
    cuts = [(0, 0)]
    if len(features) > _LONGEST_UNCUT:
        graph, terms = compiler.compile(words), frame_terms(features.astype(np.float32))
        if (path := _likeliest_path(model, compiler.silence, graph.hmm, terms)) is not None:
            spoken = graph.words[graph.hmm.targets[path]]
            frames = np.flatnonzero(spoken >= 0)
            firsts = np.flatnonzero(np.diff(spoken[frames])) + 1  # of each word but the first
            ends, starts = frames[firsts - 1] + 1, frames[firsts]
            # Cut in the middle of the longest gap, among those in every other stretch of time.
            stretches = starts // (_SEGMENT_FRAMES // 2)
            for stretch in np.unique(stretches[stretches % 2 == 1]):
                gap = int(np.argmax(np.where(stretches == stretch, starts - ends, -1)))
                cuts.append((gap + 1, int(ends[gap] + starts[gap]) // 2))
    bounds = itertools.pairwise([*cuts, (len(words), len(features))])
    return [(slice(first[0], last[0]), slice(first[1], last[1])) for first, last in bounds]


def _likeliest_path(model: AcousticModel, silence: int, hmm: Hmm, terms: Floats) -> Ints | None:
    """Search at each cost of the filler, and judge at the first. A lost path scores far worse."""
    scorers = [scorer_with_filler(model, silence, _SCALE, cost) for cost in _FILLER_COSTS]

    def score(path: Ints) -> float:
        acoustic = scores_along(scorers[0], hmm.pdfs[hmm.targets[path]], terms).sum()
        return float(acoustic + np.log(hmm.probs[path]).sum())

    paths = (widening(best_path, hmm, terms, scorer, _BEAMS) for scorer in scorers)
    return max((path for path in paths if path is not None), key=score, default=None)
