"""One stage of the aligner's training, such as `monophone` or `sat_2`, and our part in it."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.schedule import UpdateOptions, plan_update
from kaldi_mdl.gmm.update import update_model
from kaldi_mdl.model.gmm import AcousticModel, MixUpNote
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.records import StageSizes


@dataclass
class Stage:
    name: str
    folder: Path
    is_monophone: bool = False
    # The aligner drops a model's note when it writes the model, so the last one is kept here.
    note: MixUpNote | None = None
    sizes: StageSizes | None = None  # once an update has come to us

    @property
    def log_path(self) -> Path:
        return self.folder / "log" / "kaldi_mdl.log"

    @contextlib.contextmanager
    def training(self) -> Iterator[None]:
        self.log_path.parent.mkdir(parents=True, exist_ok=True)
        logger, handler = logging.getLogger("kaldi_mdl"), logging.FileHandler(self.log_path)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            handler.close()
        if not self.sizes:
            raise KaldiMdlError(
                f"{self.folder}: the aligner trained this stage without us, so no model was saved; "
                "use version 3.3 or 3.4 of the aligner"
            )

    def update(self, model: AcousticModel, accs: GmmAccs, options: UpdateOptions) -> AcousticModel:
        """Make the stage's next model."""
        model = replace(model, note=self.note)
        is_first = self.is_monophone and not any(self.folder.glob("[1-9]*.mdl"))
        model = update_model(model, accs, plan_update(model, options, is_first))
        if model.note:  # final.alimdl has none, as its Gaussians match final.mdl's one by one
            self.note, frames = model.note, float(round(accs.pdf_frames.sum()))
            sizes = model.num_pdfs, model.num_gaussians, options.mix_up
            self.sizes = StageSizes(self.name, *sizes, frames)
        return model
