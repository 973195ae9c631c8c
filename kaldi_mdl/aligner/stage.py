"""One stage of the aligner's training, such as `monophone` or `sat_2`, and our part in it."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.flat_model import put_flat_model, read_flat_model
from kaldi_mdl.formats.gmm_accs import put_gmm_accs, read_gmm_accs
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.model.gmm import MixUpNote
from kaldi_mdl.smoothing.prior import Strength
from kaldi_mdl.smoothing.sizes import MixUp, choose_and_smooth, smooth_without_resizing

log = logging.getLogger(__name__)

_STRENGTH = Strength.of(None, None)
# On one minute, LDA and fMLLR outweigh so small a model, and more utterances fail at every stage.
# On four they do not.
_FEWEST_FRAMES = 12_000


@dataclass
class Stage:
    name: str
    folder: Path
    is_monophone: bool = False
    # The aligner drops a model's note when it writes the model, so the last one is kept here.
    note: MixUpNote | None = None
    chosen: str = "finished by an earlier run"
    is_ours: bool | None = None  # None until the first update

    @property
    def log_path(self) -> Path:
        return self.folder / "log" / "kaldi_mdl.log"

    @contextlib.contextmanager
    def training(self) -> Iterator[None]:
        """The aligner goes on from any models that it finds, so those must be ours."""
        if any(self.folder.glob("*.mdl")) and not self.log_path.exists():
            raise KaldiMdlError(
                f"{self.folder}: holds models that the aligner trained alone, which it would use "
                "again; add --clean"
            )
        was_finished = (self.folder / "final.mdl").exists()
        self.log_path.parent.mkdir(parents=True, exist_ok=True)
        logger, handler = logging.getLogger("kaldi_mdl"), logging.FileHandler(self.log_path)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            handler.close()
        if self.is_ours is None and not was_finished:
            raise KaldiMdlError(
                f"{self.folder}: the aligner trained this stage without us, so no model was saved; "
                "add --clean, and if it happens again, use version 3.3 or 3.4 of the aligner"
            )

    def takes_update(self, frames: float) -> bool:
        """The first update decides for the whole stage."""
        if self.is_ours is None:
            self.is_ours = self.is_monophone or frames >= _FEWEST_FRAMES
            if not self.is_ours:
                self.chosen = f"left to the aligner, as {frames:,.0f} frames are too few for us"
                log.info("This stage is %s", self.chosen)
        return self.is_ours

    def resize(self, model_in: Path, accs_path: Path, model_out: Path, mix_up: MixUp) -> None:
        """Writes the model and the accumulators that Kaldi's update must get, without mixing up."""
        model = replace(read_flat_model(model_in, str(model_in)), note=self.note)
        accs = read_gmm_accs(accs_path, f"the statistics of {model_in}")
        model.check_accs(accs)
        model, accs = choose_and_smooth(model, accs, _STRENGTH, mix_up)
        with open_output(model_out) as stream:
            put_flat_model(stream, model)
        with open_output(accs_path) as stream:
            put_gmm_accs(stream, accs)
        self.note, gaussians = model.note, len(accs.occupancies)
        self.chosen = (
            f"{gaussians:,} Gaussians of the {mix_up.mix_up:,} allowed, for "
            f"{len(accs.mixture_sizes):,} states, with {accs.pdf_frames.sum() / gaussians:.0f} "
            "frames each"
        )

    def smooth(self, model_in: Path, accs_path: Path) -> None:
        """For final.alimdl, whose Gaussians must match final.mdl's one by one."""
        accs = read_gmm_accs(accs_path, f"the statistics of {model_in}")
        smooth_without_resizing(accs, _STRENGTH, self.note)
        with open_output(accs_path) as stream:
            put_gmm_accs(stream, accs)
