"""Replacing methods of the aligner, whose insides are no public interface.

It trains each stage in `AcousticModelTrainingMixin.train`, and ends each iteration with kalpy's
`AmDiagGmm.mle_update`. Both run in its main process, whether its jobs are threads or processes.
Models and accumulators pass between kalpy and us as Kaldi's files.
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.lookup import ALIGNER, find, moved, require_aligner, wrap
from kaldi_mdl.aligner.run import Run, console, export_lexicon
from kaldi_mdl.aligner.schedule import align_whole_corpus, without_lda, without_realigning
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.aligner.start import start_small
from kaldi_mdl.aligner.topology import write_kaldis_topology
from kaldi_mdl.aligner.updates import ACCS, COUNTS, GMMS, SAME_AS_KALDIS, hooked
from kaldi_mdl.aligner.waiting import prompt
from kaldi_mdl.aligner.words import keep_dictionary_words

_TRAINING = f"{ALIGNER}.acoustic_modeling"
_MIXIN = f"{_TRAINING}.base:AcousticModelTrainingMixin"
_WORKER = f"{_TRAINING}:TrainableAligner"
_UPDATE = f"{GMMS}.mle_update"
_COMMAND_LINE = f"{ALIGNER}.command_line.mfa:mfa_cli"
_TRAINERS = [f"{_TRAINING}:{kind}Trainer" for kind in ("Monophone", "Triphone", "Lda", "Sat")]
_WRITE_TOPOLOGY = f"{ALIGNER}.dictionary.mixins:TemporaryDictionaryMixin._write_topo"
_EXPORT = f"{ALIGNER}.alignment.base:CorpusAligner.export_files"
_DEFAULT_STAGES = f"{_WORKER}.default_training_configurations"
_WORKERS = ("KaldiProcessWorker", "KaldiProcessWorkerMp")
_UPDATES = {"mle_update", "model_path"}
_NAMES_USED_BY = {
    **{f"{trainer}.acc_stats": _UPDATES for trainer in _TRAINERS},
    f"{_TRAINING}:MonophoneTrainer.mono_align_equal": _UPDATES,
    f"{_TRAINING}:SatTrainer.create_align_model": _UPDATES,
    f"{_WORKER}.export_files": {"align", "export_files"},
    f"{_WORKER}.meta.fget": {"final_identifier"},
    f"{ALIGNER}.utils:run_kaldi_function": {*_WORKERS, "get", "finished"},
    f"{_MIXIN}.train_iteration": {"realignment_iterations"},
    _WRITE_TOPOLOGY: {"topo_path", "kaldi_silence_phones"},
    f"{_MIXIN}.finalize_training": {"num_iterations", "rename"},
    f"{_MIXIN}.__init__": {"identifier", "worker"},
}
_ALSO_USED = [
    f"{_MIXIN}.align_iteration", f"{ALIGNER}.db:Job.construct_feature_archive",
    f"{ALIGNER}.db:Job.construct_path", f"{ALIGNER}.db:Job.training_dictionaries",
    _DEFAULT_STAGES, _COMMAND_LINE, f"{_MIXIN}.model_path", f"{_MIXIN}.working_directory",
    f"{_MIXIN}.initialize_training", f"{_WORKER}.output_directory", f"{_WORKER}.setup_logger",
    f"{ALIGNER}.textgrid:export_textgrid", f"{ALIGNER}.textgrid:construct_output_path",
    f"{ALIGNER}.textgrid:CtmInterval", f"{_WORKER}.collect_alignments",
    f"{_WORKER}.subset_directory",
    f"{_WORKER}.export_lexicon", f"{ALIGNER}.utils:get_mfa_version",
    f"{GMMS}.CopyFromAmDiagGmm", "_kalpy.util:Input", "_kalpy.util:Output",
    *(f"{part}.{verb}" for part in (GMMS, ACCS, COUNTS) for verb in ("Read", "Write")),
]  # fmt: skip


def run_aligner(words: list[str]) -> Run:
    """Runs `mfa WORDS` in this process with our updates."""
    check_places()
    run = Run(find(f"{ALIGNER}:config"))
    mixin, gmms = find(_MIXIN), find(GMMS)
    own_train, own_update = mixin.train, gmms.mle_update

    def train(trainer: Any) -> None:
        folder = Path(trainer.working_directory)
        if isinstance(trainer, find(f"{_TRAINING}:SatTrainer")):
            _describe_as_adapted(trainer)
        if sizes := run.progress.restore(trainer.identifier, folder):
            console.info("An earlier run finished the stage %s, so its model is used.", sizes.stage)
            _take_over(trainer, folder)
            run.sizes.append(sizes)
            return
        is_monophone = isinstance(trainer, find(f"{_TRAINING}:MonophoneTrainer"))
        stage = Stage(trainer.identifier, folder, is_monophone)
        gmms.mle_update = hooked(stage, trainer)
        try:
            with stage.training():
                own_train(trainer)
        finally:
            gmms.mle_update = own_update
        assert stage.sizes
        run.sizes.append(stage.sizes)
        run.progress.keep(stage.sizes, folder)

    mixin.train = train
    _manage(run)
    _rebind_the_rest()
    keep_dictionary_words()
    sys.argv = ["mfa", *words]  # the aligner keeps a history of its commands
    try:
        find(_COMMAND_LINE)(words, prog_name="kaldi-mdl mfa")
    except SystemExit as stop:
        if stop.code:
            raise
    return run


def _take_over(trainer: Any, folder: Path) -> None:
    """Ends a stage whose final models are in its folder, as if its last iteration had made them."""
    trainer.initialize_training()  # which then only sets the kind of features
    for model in list(folder.glob("final.*mdl")):
        model.rename(model.with_stem(str(trainer.num_iterations + 1)))
    find(_MIXIN).finalize_training(trainer)


def _manage(run: Run) -> None:
    """Gives `run` the worker's folder, its training and its results."""
    wrap(f"{_WORKER}.setup_logger", run.empty_the_folder)
    wrap(f"{_WORKER}.train", run.train)
    wrap(f"{_WORKER}.export_lexicon", export_lexicon)
    wrap(_EXPORT, run.export_files)
    worker = find(_WORKER)
    worker.meta = property(partial(run.meta, worker.meta.fget))
    worker.output_directory = property(run.working_folder)


def _rebind_the_rest() -> None:
    for place, ours in (
        (f"{_TRAINING}:MonophoneTrainer.mono_align_equal", start_small),
        (f"{_WORKER}.align", align_whole_corpus),
        (_WRITE_TOPOLOGY, write_kaldis_topology),
        (f"{_TRAINING}:LdaTrainer.compute_calculated_properties", without_realigning),
        (f"{_TRAINING}:SatTrainer.compute_calculated_properties", without_realigning),
    ):
        wrap(place, ours)
    trainer = find(_WORKER)
    trainer.default_training_configurations = staticmethod(
        partial(without_lda, find(_DEFAULT_STAGES))
    )
    for name in _WORKERS:
        setattr(find(f"{ALIGNER}:utils"), name, prompt(find(f"{ALIGNER}.utils:{name}")))


def check_places() -> None:
    """Raises an error unless the aligner has the methods that we replace or call."""
    require_aligner()
    for place in _ALSO_USED:
        find(place)
    for trainer in _TRAINERS:
        if find(f"{trainer}.train") is not find(f"{_MIXIN}.train"):
            raise moved(f"{trainer}.train")
    for function, names in _NAMES_USED_BY.items():
        code = getattr(find(function), "__code__", None)
        if not code or not names <= set(code.co_names):
            raise moved(function)
    signature = find(_UPDATE).__doc__ or ""  # all that pybind11 tells of it
    if not all(f"{name}:" in signature for name in ("mixup", *SAME_AS_KALDIS)):
        raise moved(_UPDATE)


def _describe_as_adapted(trainer: Any) -> None:
    """Makes the aligner describe the model by this SAT stage, and not by the stage before.

    It would otherwise align adapted features with final.alimdl. That costs its own models little,
    but a MAP model's transforms stretch the features more, and its boundary errors would triple.
    """
    trainer.worker.final_identifier = trainer.identifier
