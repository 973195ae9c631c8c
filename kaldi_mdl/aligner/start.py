"""The aligner's flat start, from our first model in place of its equal alignment."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_mdl.alignment.first_model import first_model, sample_of
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.archives import read_graphs
from kaldi_mdl.formats.gmm import write_model
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.model.graph import TrainingUtterance

log = logging.getLogger(__name__)


def start_small(trainer: Any, align_equally: Callable[[Any], None]) -> None:
    """Turns 0.mdl into 1.mdl, in place of `MonophoneTrainer.mono_align_equal`."""
    try:
        transitions = read_transitions(Path(trainer.model_path))
        model = first_model(transitions, sample_of([_utterances(trainer)]))
    except KaldiMdlError as reason:
        log.info("Leaving the start to the aligner's equal alignment: %s", reason)
        align_equally(trainer)
        return
    write_model(model, Path(trainer.model_path))
    trainer.align_iteration()
    trainer.acc_stats()


def _utterances(trainer: Any) -> Iterator[TrainingUtterance]:
    """Yield the graphs and features of all jobs."""
    folder = trainer.working_directory
    for job in trainer.jobs:
        for dictionary in job.training_dictionaries:
            graphs = job.construct_path(folder, "fsts", "ark", dictionary.name)
            subset = job.corpus.current_subset_directory
            listed = job.construct_path(subset, "feats", "scp", dictionary.name)
            # A dictionary with no utterance in the subset may have graphs, but has no features.
            if graphs.exists() and listed.exists():
                features = job.construct_feature_archive(folder, dictionary.name)
                for name, graph in read_graphs(f"ark:{graphs}"):
                    yield TrainingUtterance(name, graph, np.array(features[name].numpy()))
                features.close()
