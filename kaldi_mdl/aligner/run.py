"""One run of the aligner's training: its folder, its stages, and what it leaves behind.

The methods stand for those of the aligner's `TrainableAligner`, which is the `worker`.
"""

from __future__ import annotations

import importlib
import logging
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.export import export_alignments
from kaldi_mdl.aligner.output_folder import OutputFolder
from kaldi_mdl.aligner.progress import Progress, fingerprint, named_paths
from kaldi_mdl.formats.records import META_KEY, encode_training
from kaldi_mdl.model.records import StageSizes

log = logging.getLogger(__name__)
console = logging.getLogger("mfa")  # the aligner's own, so that our lines stand among its lines

# These options change where results go or what is shown, and never the model.
_NO_INPUTS = {
    "output_model_path", "output_directory", "output_format", "include_original_text", "clean",
    "final_clean", "overwrite", "verbose", "quiet", "temporary_directory", "textgrid_cleanup",
}  # fmt: skip


class Run:
    progress: Progress

    def __init__(self, config: Any) -> None:
        self._config = config  # the aligner's module of that name
        self.sizes: list[StageSizes] = []
        self.output: OutputFolder | None = None  # of the TextGrids

    def home(self, worker: Any) -> Path:
        """Returns our temporary folder. The plain aligner has another, so neither reads both."""
        return Path(self._config.TEMPORARY_DIRECTORY, f"{worker.identifier}_kaldi_mdl")

    def working_folder(self, worker: Any) -> Path:
        return self.home(worker) / "work"

    def empty_the_folder(self, worker: Any, open_log: Callable[[Any], None]) -> None:
        if self.working_folder(worker).exists():
            shutil.rmtree(self.working_folder(worker))
        open_log(worker)

    def train(self, worker: Any, own_train: Callable[[Any], None]) -> None:
        _warn_of_unused_options(worker)
        config, finished = self._config, self.home(worker) / "finished"
        self.progress = Progress(finished, fingerprint(_inputs(worker)), config.CLEAN)
        if self.progress.inputs_changed and not config.CLEAN:
            console.info("The inputs have changed since the last run, so training starts again.")
        # Cleaning again would delete the log, but a database on a server is not in the folder.
        config.CLEAN = config.USE_POSTGRES
        worker.output_analysis = True  # from version 3.4, training writes no analysis unless asked
        own_train(worker)
        if config.FINAL_CLEAN:
            shutil.rmtree(finished)

    def meta(self, own_meta: Callable[[Any], dict[str, Any]], worker: Any) -> dict[str, Any]:
        return own_meta(worker) | {META_KEY: encode_training(self.sizes)}

    def export_files(
        self, worker: Any, _: object, folder: Path, output_format: str, include_original_text: bool
    ) -> None:
        self.output = OutputFolder(Path(folder))
        export_alignments(worker, self.output, output_format, include_original_text)
        console.info("The alignments are in %s.", folder)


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
    """Names the options that the aligner skips in silence, such as --reference_directory."""
    context = importlib.import_module("click").get_current_context()
    used = worker.parse_args(context.params, context.args)
    for word in context.args:
        if word.startswith("--") and word[2:] not in used:
            log.warning("Training does not use the option %s.", word)


def _dictionaries(worker: Any) -> list[Path]:
    """Returns the dictionary that was named, and those that it lists for single speakers."""
    models = [worker.dictionary_model, *worker.dictionary_model.load_dictionary_paths()]
    return [path for one in models if (path := Path(getattr(one, "path", one))).is_file()]


def _inputs(worker: Any) -> dict[str, object]:
    """Collects all that decides the model: options, files, and the files that those name."""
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
