"""Monophones from transcripts alone: the annealed start, and then a few passes of Baum-Welch.

Related phones share a prior, so `a`, a long `a` and an `a` with a tone start as one, and part only
as far as their frames pay for. Untranscribed speech goes to a filler, and teaches no phone.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse

from kaldi_mdl.alignment.annealing import LAST_SCALE, anneal
from kaldi_mdl.alignment.filler import scorer_with_filler
from kaldi_mdl.alignment.first_model import LONGEST, sample_of
from kaldi_mdl.alignment.last_pass import BEAMS
from kaldi_mdl.alignment.phone_classes import classes_of
from kaldi_mdl.alignment.search import posteriors, widening
from kaldi_mdl.alignment.segmentation import segments
from kaldi_mdl.alignment.transcript import TranscribedUtterance, TranscriptCompiler
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.tied_variance import tied_estimates
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.gaussian import frame_terms

_FRAMES = 180_000  # half an hour is plenty for one Gaussian a state
# A corpus that annealing has seen whole gains nothing from more passes, and word lists lose.
_FEWEST_PASSES, _MOST_PASSES, _FRAMES_PER_PASS = 2, 6, 10_000


def train_monophones(
    transitions: TransitionModel, compiler: TranscriptCompiler, names: Mapping[int, str],
    utterances: Iterable[TranscribedUtterance],
) -> AcousticModel:  # fmt: skip
    """Train a mean for each state, and one variance for all. `names` has those of speech phones."""
    if not (corpus := sample_of([utterances], _FRAMES)):
        raise KaldiMdlError("no recording has both sound and known words; check the dictionary")
    phones = transitions.phone_of_pdf
    classes = np.array([classes_of(names[p]) if p in names else [f" {p}"] * 3 for p in phones])
    levels = [*(np.unique(level, return_inverse=True)[1] for level in classes.T), phones]

    sample = sample_of([corpus])
    hmms = [compiler.compile(one.words, with_fillers=False).hmm for one in sample]
    means, variance = anneal(hmms, [one.features for one in sample], levels, LONGEST)
    model = AcousticModel.from_moments(transitions, means, np.tile(variance, (len(means), 1)))

    corpus = [
        TranscribedUtterance(one.name, one.words[said], one.features[heard])
        for one in corpus
        for said, heard in segments(model, compiler, one.words, one.features)
    ]
    hmms = [compiler.compile(one.words).hmm for one in corpus]
    frames = sum(len(one.features) for one in corpus)
    for _ in range(np.clip(frames // _FRAMES_PER_PASS, _FEWEST_PASSES, _MOST_PASSES)):
        scorer = scorer_with_filler(model, compiler.silence, LAST_SCALE)
        sums = np.zeros((model.num_pdfs + 1, 1 + 2 * model.dim))
        for hmm, one in zip(hmms, corpus, strict=True):
            terms = frame_terms(one.features)
            if found := widening(posteriors, hmm, terms, scorer, BEAMS):
                cells = hmm.pdfs[found.nodes], found.frames
                sums += sparse.coo_matrix((found.probs, cells), (len(sums), len(terms))) @ terms
        if sums[:-1].any():
            own = Moments.of(sums[:-1, 0], *np.hsplit(sums[:-1, 1:], 2))
            means, variances = tied_estimates(own, levels)
            model = AcousticModel.from_moments(transitions, means, variances.clip(1e-3))
    return model
