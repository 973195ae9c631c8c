"""One stage of the aligner's training, such as `monophone` or `sat_2`, and our part in it."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.gmm import put_model, read_pdfs
from kaldi_mdl.formats.gmm_accs import put_gmm_accs, read_gmm_accs
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.gmm.update import Smoothing, prepare_update
from kaldi_mdl.model.gmm import MixUpNote
from kaldi_mdl.model.records import StageSizes
from kaldi_mdl.model.transitions import TransitionModel

log = logging.getLogger(__name__)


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

    def update(
        self, transitions: TransitionModel, pdfs_path: Path, accs_path: Path, options: MixUp
    ) -> dict[str, float | bool]:
        """Rewrites both files as Kaldi's update must get them, and gives the options to change."""
        model = read_pdfs(pdfs_path, transitions, f"the model in {self.folder}")
        accs = read_gmm_accs(accs_path, f"the statistics in {self.folder}")
        is_first = self.is_monophone and not any(self.folder.glob("[1-9]*.mdl"))
        model, accs, overrides, _ = prepare_update(
            replace(model, note=self.note), accs, options, Smoothing(), is_first
        )
        with open_output(pdfs_path) as stream:
            put_model(stream, model, pdfs_alone=True)
        with open_output(accs_path) as stream:
            put_gmm_accs(stream, accs)
        if model.note:  # final.alimdl has none, as its Gaussians match final.mdl's one by one
            self.note = model.note
            self.sizes = StageSizes(
                self.name, len(accs.mixture_sizes), len(accs.occupancies), options.mix_up,
                float(round(accs.pdf_frames.sum())),
            )  # fmt: skip
        return overrides
