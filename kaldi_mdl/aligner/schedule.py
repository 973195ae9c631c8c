"""Which stages the aligner runs, and what each aligns.

LDA and fMLLR are fitted to the alignment that they are given. They serve to tell states apart,
and each realignment under them moves the boundaries further from where people put them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from kaldi_mdl.aligner.lookup import ALIGNER, find

Stages = list[tuple[str, dict[str, Any]]]


# With less, the later stages gain nothing; docs/results.md has the figures.
_SECONDS_FOR_LATER_STAGES = 1800
# Those stages realign with Kaldi's decoder, which is slow on a longer utterance, or loses it.
_LONGEST_USABLE_SECONDS = 60
# One Gaussian a state cannot hold many voices and rooms, so they get mixtures and triphones sooner.
_MANY_SPEAKERS, _SECONDS_FOR_MANY_SPEAKERS = 10, 300


class Schedule:
    """Chooses among the aligner's default stages. Those of a user's configuration all run."""

    def __init__(self, own_defaults: Callable[[], Stages]) -> None:
        self._own_defaults, self._is_default = own_defaults, False
        self.is_start_alone = False

    def defaults(self) -> Stages:
        self._is_default = True
        return [(kind, settings) for kind, settings in self._own_defaults() if kind != "lda"]

    def choose_stages(self, worker: Any, own_setup: Callable[[Any], None]) -> None:
        """Drop the later stages of a small corpus, once it is loaded."""
        usable = speech_seconds(worker, _LONGEST_USABLE_SECONDS)
        if self._is_default and usable < _SECONDS_FOR_LATER_STAGES:
            self.is_start_alone = (
                worker.num_speakers < _MANY_SPEAKERS or usable < _SECONDS_FOR_MANY_SPEAKERS
            )
            kept = list(worker.training_configs.items())[: 1 if self.is_start_alone else 2]
            worker.training_configs, worker.final_identifier = dict(kept), kept[-1][0]
        own_setup(worker)


def speech_seconds(worker: Any, longest: float = math.inf) -> float:
    """Add up the utterances that last no more than `longest` seconds."""
    utterance = find(f"{ALIGNER}.db:Utterance")
    with worker.session() as session:
        spans = session.query(utterance.begin, utterance.end).filter_by(ignored=False)
        return float(sum(end - begin for begin, end in spans if end - begin <= longest))


def without_realigning(trainer: Any, own_schedule: Callable[[Any], None]) -> None:
    """Train a stage on the alignment of the one before. It still aligns once at its end."""
    own_schedule(trainer)
    trainer.realignment_iterations = []


def align_whole_corpus(worker: Any, own_align: Callable[[Any], None]) -> None:
    """Leave the last stage's subset for the final alignment, so every recording is exported."""
    if worker.current_subset is None and worker.jobs[0].corpus.current_subset:
        worker.subset_directory(None)
    own_align(worker)
