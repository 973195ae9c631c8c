"""From a flat start's graphs and features to a first model, and to the first alignment."""

import logging
import zlib
from bisect import insort
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from kaldi_mdl.alignment.annealing import LAST_SCALE, anneal
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.alignment.search import Scorer, best_path, widening
from kaldi_mdl.alignment.transcript import TranscribedUtterance
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.graph import TrainingUtterance
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.arrays import Ints
from kaldi_mdl.numerics.gaussian import frame_terms

log = logging.getLogger(__name__)

# These bound the time and the memory, whatever the size of the corpus and of its recordings.
SAMPLE_FRAMES = 18_000
LONGEST = SAMPLE_FRAMES // 3  # frames that one recording counts for
_BEAMS = (60.0, 400.0)

Utterance = TypeVar("Utterance", TrainingUtterance, TranscribedUtterance)


def sample_of(jobs: Iterable[Iterable[Utterance]], wanted: int = SAMPLE_FRAMES) -> list[Utterance]:
    """Choose utterances from all over the first job, by a hash of their names.

    Further jobs are read only while there is room, since a few seconds teach a model little.
    """
    sample: list[Utterance] = []
    frames = 0
    for job in jobs:
        for one in job:
            if len(one.features) and np.isfinite(one.features).all():
                insort(
                    sample, one, key=lambda kept: zlib.crc32(kept.name.encode("utf-8", "replace"))
                )
                frames += _used(one)
                while frames - _used(sample[-1]) >= wanted:
                    frames -= _used(sample.pop())
        if frames >= wanted:
            break
    return sample


def _used(one: TrainingUtterance | TranscribedUtterance) -> int:
    return min(len(one.features), LONGEST)


def first_model(transitions: TransitionModel, sample: list[TrainingUtterance]) -> AcousticModel:
    """Learn monophones with one variance for all, from nothing but transcripts."""
    if len({one.features.shape[1] for one in sample}) > 1:
        raise KaldiMdlError("the features differ in dimension; make them all alike")
    usable = [(hmm, one.features) for one in sample if (hmm := _hmm_of(one, transitions))]
    if not usable:
        raise KaldiMdlError("no utterance has both a graph and features; check the data folder")
    hmms, features = zip(*usable, strict=True)
    means, variance = anneal(hmms, features, [transitions.phone_of_pdf], LONGEST)
    log.info("Learnt a first model from %d utterances", len(usable))
    return AcousticModel.from_moments(transitions, means, np.tile(variance, (len(means), 1)))


class FirstAligner:
    """Finds the best path with a first model, for any utterance of the corpus."""

    def __init__(self, model: AcousticModel) -> None:
        self._model = model
        self._scorer = Scorer.of(model.linear_weights, model.mixture_sizes, LAST_SCALE)

    def align(self, one: TrainingUtterance) -> Ints | None:
        """Give each frame's transition-id, or None if no path fits."""
        if not (hmm := _hmm_of(one, self._model.transitions)):
            return None
        if len(one.features) and one.features.shape[1] != self._model.dim:
            raise KaldiMdlError(f"utterance {quoted(one.name)}: differs in dimension; remake it")
        arcs = widening(best_path, hmm, frame_terms(one.features), self._scorer, _BEAMS)
        return None if arcs is None else hmm.labels[arcs]


def _hmm_of(one: TrainingUtterance, transitions: TransitionModel) -> Hmm | None:
    if one.graph.transition_ids.max(initial=0) >= len(transitions.log_probs):
        raise KaldiMdlError(
            f"the graph of {quoted(one.name)} does not fit {transitions.topology.source}; "
            "compile the graphs with that model"
        )
    probs = np.exp(transitions.log_probs.astype(np.float64))
    return Hmm.of(one.graph, transitions.pdf_of_id, probs)
