"""Our update of the Gaussians, in the place of kalpy's `AmDiagGmm.mle_update`."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.lookup import find
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.formats.gmm import put_model, read_pdfs
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.gmm.schedule import UpdateOptions
from kaldi_mdl.model.transitions import TransitionModel

GMMS, ACCS = "_kalpy.gmm:AmDiagGmm", "_kalpy.gmm:AccumAmDiagGmm"
COUNTS = "_kalpy.matrix:DoubleVector"
SAME_AS_KALDIS = (
    "power", "min_count", "min_gaussian_occupancy", "min_gaussian_weight", "min_variance",
    "remove_low_count_gaussians",
)  # fmt: skip


def hooked(stage: Stage, trainer: Any) -> Callable[..., Any]:
    """Make the method. Models and accumulators pass between kalpy and us as Kaldi's files."""
    # Kaldi can open whatever lies in the aligner's folder, whatever the system's encoding.
    accs_path, pdfs_path = stage.folder / "kaldi_mdl.acc", stage.folder / "kaldi_mdl.pdfs"

    @cache  # a stage has one tree
    def transitions() -> TransitionModel:
        return read_transitions(Path(trainer.model_path))

    def mle_update(gmms: Any, accs: Any, mixup: int = 0, **named: Any) -> tuple[float, float]:
        same = {name: named[name] for name in SAME_AS_KALDIS if name in named}
        # It asks to mix up final.alimdl too, whose Gaussians must match final.mdl's one by one.
        options = UpdateOptions(mix_up=mixup * same.get("remove_low_count_gaussians", True), **same)
        try:
            # The aligner updates the transitions apart, so their counts are zeros here.
            _write(accs_path, find(COUNTS)(len(transitions().log_probs)), accs)
            _write(pdfs_path, gmms)
            old, sums = read_pdfs(pdfs_path, transitions()), read_gmm_accs(accs_path)
            with open_output(pdfs_path) as stream:
                put_model(stream, stage.update(old, sums, options), pdfs_alone=True)
            _read(pdfs_path, updated := find(GMMS)())
        finally:
            accs_path.unlink(missing_ok=True)
            pdfs_path.unlink(missing_ok=True)
        gmms.CopyFromAmDiagGmm(updated)
        # For its debugging log, the aligner wants the gain in Kaldi's objective, which we lack.
        return float("nan"), max(float(sums.pdf_frames.sum()), 1.0)

    return mle_update


def _write(path: Path, *parts: Any) -> None:
    output = find("_kalpy.util:Output")(str(path), True)
    for part in parts:
        part.Write(output.Stream(), True)
    output.Close()


def _read(path: Path, *parts: Any) -> None:
    source = find("_kalpy.util:Input")()
    source.Open(str(path), True)
    for part in parts:
        part.Read(source.Stream(), True)
    source.Close()
