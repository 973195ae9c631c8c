"""From a flat start's graphs and features to the model that makes its first alignment."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Iterable

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.start.annealing import anneal
from kaldi_mdl.gmm.start.chains import chain_of
from kaldi_mdl.gmm.start.trellis import cells_of
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.graph import Spoken
from kaldi_mdl.model.transitions import TransitionModel

log = logging.getLogger(__name__)

# These bound the time and the memory, whatever the size of the corpus.
SAMPLE_FRAMES = 18_000
_MOST_CELLS = 60_000_000  # of eight bytes, for one recording of about five minutes


def sample_of(jobs: Iterable[Iterable[Spoken]]) -> list[Spoken]:
    """Utterances from all over the first job, chosen by a hash of their names.

    Further jobs are read only while there is room, since a few seconds teach a model little.
    """
    sample: list[Spoken] = []
    frames = 0
    for job in jobs:
        for one in filter(_is_usable, job):
            sample.append(one)
            sample.sort(key=lambda kept: zlib.crc32(kept.name.encode("utf-8", "replace")))
            frames += len(one.features)
            while frames - len(sample[-1].features) >= SAMPLE_FRAMES:
                frames -= len(sample.pop().features)
        if frames >= SAMPLE_FRAMES:
            break
    return sample


def _is_usable(one: Spoken) -> bool:
    cells = cells_of(len(one.features), len(one.graph.final_costs))
    return 0 < cells <= _MOST_CELLS and bool(np.isfinite(one.features).all())


def first_model(transitions: TransitionModel, sample: list[Spoken]) -> AcousticModel:
    """Raises KaldiMdlError, with the reason, where Kaldi's equal alignment must serve."""
    if not transitions.is_monophone:
        raise KaldiMdlError("the model is not of monophones")
    if any(one.graph.transition_ids.max(initial=0) >= len(transitions.log_probs) for one in sample):
        raise KaldiMdlError("the graphs were compiled for another model")
    if len({one.features.shape[1] for one in sample}) > 1:
        raise KaldiMdlError("the features differ in dimension")
    pdf_of_id, phone_of_pdf = transitions.pdf_of_id, transitions.phone_of_pdf
    probabilities = np.exp(transitions.log_probs.astype(np.float64))
    chains = [chain_of(one.graph, pdf_of_id, probabilities) for one in sample]
    features = [one.features for one, chain in zip(sample, chains, strict=True) if chain]
    if not features:
        raise KaldiMdlError("no utterance of under five minutes has both a graph and features")
    means, variance = anneal(list(filter(None, chains)), features, phone_of_pdf)
    log.info(
        "Learnt a first model of %d phones from %d utterances (%d frames). It will align them all",
        len(set(phone_of_pdf.tolist())), len(features), sum(map(len, features)),
    )  # fmt: skip
    return AcousticModel.from_moments(transitions, means, np.tile(variance, (len(means), 1)))
