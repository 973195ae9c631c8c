"""One run of the aligner: its folder, our last pass, and what it leaves behind.

The methods stand for those of the `worker`, the aligner's object that trains or aligns.
"""

from __future__ import annotations

import importlib
import logging
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.corrections import Corrections
from kaldi_mdl.aligner.export import export_alignments
from kaldi_mdl.aligner.final_alignment import Utterance, align_corpus
from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.aligner.output_folder import OutputFolder
from kaldi_mdl.aligner.progress import Progress, fingerprint, named_paths
from kaldi_mdl.alignment.offsets import Learnt
from kaldi_mdl.formats.records import (
    META_KEY,
    OFFSETS_KEY,
    encode_offsets,
    encode_training,
    parse_offsets,
)
from kaldi_mdl.model.records import StageSizes

log = logging.getLogger(__name__)
console = logging.getLogger("mfa")  # the aligner's own, so that our lines stand among its lines

# These options change where results go or what is shown, and never the model.
_NO_INPUTS = {
    "output_model_path", "output_directory", "output_format", "include_original_text", "clean",
    "final_clean", "overwrite", "verbose", "quiet", "temporary_directory", "textgrid_cleanup",
}  # fmt: skip


class Run:
    """What training and aligning have in common."""

    def __init__(self, job: str, corrections: Corrections | None) -> None:
        self._job, self._corrections, self._config = job, corrections, find(f"{ALIGNER}:config")
        self._utterances: list[Utterance] | None = None
        self.is_clean = False  # whether the user gave --clean
        self.learnt: Learnt | None = None
        self.output: OutputFolder | None = None  # of the TextGrids

    def home(self, worker: Any) -> Path:
        """Give our temporary folder. The plain aligner has another, so neither reads both."""
        return Path(self._config.TEMPORARY_DIRECTORY, f"{worker.identifier}_kaldi_mdl")

    def working_folder(self, worker: Any) -> Path:
        return self.home(worker) / self._job

    def empty_the_folder(self, worker: Any, open_log: Callable[[Any], None]) -> None:
        if self.working_folder(worker).exists():
            shutil.rmtree(self.working_folder(worker))
        open_log(worker)
        _warn_of_unused_options(worker)
        self.is_clean = self._config.CLEAN
        # Cleaning again would delete the log, but a database on a server is not in the folder.
        self._config.CLEAN = self._config.USE_POSTGRES

    def last_pass(self, worker: Any) -> list[Utterance]:
        """Align the corpus once, with what corrections teach, or else what the model has learnt."""
        if self._utterances is None:
            console.info("Placing the boundaries...")
            self._utterances = align_corpus(worker)
            if self._corrections:
                self._corrections.match(self._utterances)
                self.learnt = self._corrections.learn(self._utterances)
            offsets = self.learnt.offsets if self.learnt else self._stored_offsets(worker)
            for utterance in self._utterances if offsets else ():
                utterance.shift(offsets)
        return self._utterances

    def _stored_offsets(self, worker: Any) -> dict[str, float]:
        stored = worker.acoustic_model.meta.get(OFFSETS_KEY)
        return parse_offsets(stored, str(worker.acoustic_model.source)) if stored else {}

    def export_files(
        self, worker: Any, own_export: Callable[..., None], folder: Path, output_format: str,
        include_original_text: bool,
    ) -> None:  # fmt: skip
        self.output, utterances = OutputFolder(Path(folder)), self.last_pass(worker)
        given = self._corrections, self.output, output_format, include_original_text
        export_alignments(worker, utterances, *given)
        console.info("The alignments are in %s.", folder)


class TrainingRun(Run):
    progress: Progress

    def __init__(self, corrections: Corrections | None) -> None:
        super().__init__("work", corrections)
        self.sizes: list[StageSizes] = []

    def train(self, worker: Any, own_train: Callable[[Any], None]) -> None:
        finished = self.home(worker) / "finished"
        self.progress = Progress(finished, fingerprint(_inputs(worker)), self.is_clean)
        if self.progress.inputs_changed and not self.is_clean:
            console.info("The inputs have changed since the last run, so training starts again.")
        worker.output_analysis = True  # from version 3.4, training writes no analysis unless asked
        own_train(worker)
        if self._corrections:  # now, so that the model keeps what they teach
            self.last_pass(worker)
        if self._config.FINAL_CLEAN:
            shutil.rmtree(finished)

    def meta(self, own_meta: Callable[[Any], dict[str, Any]], worker: Any) -> dict[str, Any]:
        meta = own_meta(worker) | {META_KEY: encode_training(self.sizes)}
        if self.learnt and self.learnt.offsets:
            meta[OFFSETS_KEY] = encode_offsets(self.learnt.offsets)
        return meta


def export_lexicon(
    worker: Any,
    own_export: Callable[..., None],
    dictionary: int,
    path: str,
    *rest: Any,
    **named: Any,
) -> None:
    """Saves the dictionary with probabilities beside the model, but never over the user's."""
    if os.path.exists(path) and any(map(Path(path).samefile, _dictionaries(worker))):
        path = str(Path(path).with_suffix(".trained.dict"))
    with OutputFolder(Path(path).parent, Path(path)) as output, output.replacing(Path(path)):
        own_export(worker, dictionary, path, *rest, **named)


def _warn_of_unused_options(worker: Any) -> None:
    """Name the options that the aligner skips in silence."""
    context = importlib.import_module("click").get_current_context()
    used = worker.parse_args(context.params, context.args)
    for word in context.args:
        if word.startswith("--") and word[2:] not in used:
            log.warning("The aligner does not use the option %s here.", word)


def _dictionaries(worker: Any) -> list[Path]:
    """Give the dictionary that was named, and those that it lists for single speakers."""
    models = [worker.dictionary_model, *worker.dictionary_model.load_dictionary_paths()]
    return [path for one in models if (path := Path(getattr(one, "path", one))).is_file()]


def _inputs(worker: Any) -> dict[str, object]:
    """Collect all that decides the model: options, files, and the files that those name."""
    context = importlib.import_module("click").get_current_context()
    given = {name: getattr(value, "path", value) for name, value in context.params.items()}
    inputs: dict[str, object] = {
        name: Path(value) if name.endswith(("_path", "_directory")) else str(value)
        for name, value in given.items()
        if value is not None and name not in _NO_INPUTS
    }
    for name, path in list(inputs.items()):
        if isinstance(path, Path) and path.suffix in (".yaml", ".json") and path.is_file():
            inputs |= {f"{name}: {one}": one for one in named_paths(path, _NO_INPUTS)}
    inputs |= {f"dictionary {number}": path for number, path in enumerate(_dictionaries(worker))}
    version = importlib.import_module("montreal_forced_aligner.utils").get_mfa_version()
    return inputs | {"other options": context.args, "aligner": version}
