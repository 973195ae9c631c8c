"""The aligner's flat start, from our monophones in place of its equal alignment."""

from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.schedule import speech_seconds
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.aligner.transcripts import Transcripts
from kaldi_mdl.alignment.monophones import train_monophones
from kaldi_mdl.formats.gmm import write_model
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.model.records import StageSizes


def start_small(trainer: Any, stage: Stage, is_all: bool) -> None:
    """Turn 0.mdl into 1.mdl, in place of `MonophoneTrainer.mono_align_equal`.

    `is_all` says that no more training would pay, so that this model ends the stage.
    """
    transitions, transcripts = (
        read_transitions(Path(trainer.model_path)),
        Transcripts(trainer.worker),
    )
    compiler, utterances = transcripts.compiler(stage.folder, transitions), transcripts.utterances
    model = train_monophones(
        transitions, compiler, transcripts.speech_phones, utterances(stage.folder)
    )
    if is_all:
        write_model(model, Path(trainer.next_model_path))
        trainer.num_iterations = 0
        frames = round(speech_seconds(trainer.worker) * 1000 / trainer.worker.frame_shift)
        sizes = model.num_pdfs, model.num_gaussians, max(trainer.max_gaussians, model.num_gaussians)
        stage.sizes = StageSizes(stage.name, *sizes, float(frames))
    else:
        write_model(model, Path(trainer.model_path))
        trainer.align_iteration()
        trainer.acc_stats()
