"""Replacing methods of the aligner, whose insides are no public interface.

It trains each stage in `AcousticModelTrainingMixin.train`, and ends each iteration with kalpy's
`AmDiagGmm.mle_update`. Both run in its main process, whether its jobs are threads or processes.
"""

from __future__ import annotations

import importlib
import sys
from functools import partial
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.corrections import Corrections
from kaldi_mdl.aligner.energy import rms_in_blocks
from kaldi_mdl.aligner.features import normalise_recordings, with_short_window
from kaldi_mdl.aligner.lookup import ALIGNER, find, moved, require_aligner, wrap
from kaldi_mdl.aligner.run import Run, TrainingRun, console, export_lexicon
from kaldi_mdl.aligner.schedule import Schedule, align_whole_corpus, without_realigning
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.aligner.start import start_small
from kaldi_mdl.aligner.tiers import check_tiers
from kaldi_mdl.aligner.topology import write_kaldis_topology
from kaldi_mdl.aligner.updates import ACCS, COUNTS, GMMS, SAME_AS_KALDIS, hooked
from kaldi_mdl.aligner.waiting import prompt
from kaldi_mdl.aligner.words import keep_dictionary_words

_TRAINING = f"{ALIGNER}.acoustic_modeling"
_MIXIN = f"{_TRAINING}.base:AcousticModelTrainingMixin"
_WORKER = f"{_TRAINING}:TrainableAligner"
_PRETRAINED = f"{ALIGNER}.alignment:PretrainedAligner"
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
    f"{ALIGNER}.textgrid:CtmInterval", f"{_WORKER}.setup_trainers",
    f"{_WORKER}.subset_directory", f"{_PRETRAINED}.generate_final_features",
    f"{_PRETRAINED}.alignment_model_path", f"{ALIGNER}.db:Job.feats_scp_path",
    f"{_WORKER}.export_lexicon", f"{ALIGNER}.utils:get_mfa_version",
    f"{GMMS}.CopyFromAmDiagGmm", "_kalpy.util:Input", "_kalpy.util:Output",
    *(f"{part}.{verb}" for part in (GMMS, ACCS, COUNTS) for verb in ("Read", "Write")),
]  # fmt: skip


def run_alignment(words: list[str], corrections: Corrections | None) -> Run:
    """Run `mfa align` in this process, with our last pass."""
    check_places()
    _run_command(words, run := Run("align", corrections), _PRETRAINED)
    return run


def run_training(words: list[str], corrections: Corrections | None) -> TrainingRun:
    """Run `mfa train` in this process, with our start, updates and last pass."""
    check_places()
    run, schedule = TrainingRun(corrections), Schedule(find(_DEFAULT_STAGES))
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
        trainer.mono_align_equal = partial(start_small, trainer, stage, schedule.is_start_alone)
        gmms.mle_update = hooked(stage, trainer)
        try:
            with stage.training():
                own_train(trainer)
        finally:
            gmms.mle_update = own_update
        assert stage.sizes
        run.sizes.append(stage.sizes)
        run.progress.keep(stage.sizes, folder)

    mixin.train, worker = train, find(_WORKER)
    worker.meta = property(partial(run.meta, worker.meta.fget))
    worker.default_training_configurations = staticmethod(schedule.defaults)
    for place, ours in (
        (f"{_WORKER}.__init__", with_short_window),
        (f"{_WORKER}.setup_trainers", schedule.choose_stages),
        (f"{_WORKER}.train", run.train),
        (f"{_WORKER}.align", align_whole_corpus),
        (f"{_WORKER}.export_lexicon", export_lexicon),
        (_WRITE_TOPOLOGY, write_kaldis_topology),
        (f"{_TRAINING}:LdaTrainer.compute_calculated_properties", without_realigning),
        (f"{_TRAINING}:SatTrainer.compute_calculated_properties", without_realigning),
    ):
        wrap(place, ours)
    _run_command(words, run, _WORKER)
    return run


def _run_command(words: list[str], run: Run, worker: str) -> None:
    """Make the changes that both commands need, and run one."""
    find(worker).output_directory = property(run.working_folder)
    wrap(f"{worker}.setup_logger", run.empty_the_folder)
    wrap(f"{worker}.generate_final_features", normalise_recordings)
    wrap(f"{worker}.generate_final_features", check_tiers)
    wrap(_EXPORT, run.export_files)
    for name in _WORKERS:
        setattr(find(f"{ALIGNER}:utils"), name, prompt(find(f"{ALIGNER}.utils:{name}")))
    feature = importlib.import_module("librosa.feature")
    vars(feature)["rms"] = partial(rms_in_blocks, feature.rms)
    keep_dictionary_words()
    sys.argv = ["mfa", *words]  # the aligner keeps a history of its commands
    try:
        find(_COMMAND_LINE)(words, prog_name="kaldi-mdl mfa")
    except SystemExit as stop:
        if stop.code:
            raise


def _take_over(trainer: Any, folder: Path) -> None:
    """End a stage whose final models are in its folder, as if its last iteration had made them."""
    trainer.initialize_training()  # which then only sets the kind of features
    for model in list(folder.glob("final.*mdl")):
        model.rename(model.with_stem(str(trainer.num_iterations + 1)))
    find(_MIXIN).finalize_training(trainer)


def check_places() -> None:
    """Raise an error unless the aligner has the methods that we replace or call."""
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
    """Make the aligner describe the model by this SAT stage, and not by the stage before.

    It would otherwise align adapted features with final.alimdl. That costs its own models little,
    but a MAP model's transforms stretch the features more, and its boundary errors would triple.
    """
    trainer.worker.final_identifier = trainer.identifier
