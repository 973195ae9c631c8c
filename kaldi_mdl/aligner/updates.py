"""Our update of the Gaussians, in the place of kalpy's `AmDiagGmm.mle_update`."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.lookup import find
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.model.transitions import TransitionModel

GMMS, ACCS = "_kalpy.gmm:AmDiagGmm", "_kalpy.gmm:AccumAmDiagGmm"
COUNTS = "_kalpy.matrix:DoubleVector"
SAME_AS_KALDIS = (
    "power", "min_count", "min_gaussian_occupancy", "min_gaussian_weight", "min_variance",
    "remove_low_count_gaussians",
)  # fmt: skip


def hooked(own_update: Callable[..., Any], stage: Stage, trainer: Any) -> Callable[..., Any]:
    new_gmms, new_accs, new_counts = map(find, (GMMS, ACCS, COUNTS))
    # Kaldi can open whatever lies in the aligner's folder, whatever the system's encoding.
    accs_path, pdfs_path = stage.folder / "kaldi_mdl.acc", stage.folder / "kaldi_mdl.pdfs"

    @cache  # a stage has one tree
    def transitions() -> TransitionModel:
        return read_transitions(Path(trainer.model_path))

    def mle_update(gmms: Any, accs: Any, **options: Any) -> Any:
        same = {name: options[name] for name in SAME_AS_KALDIS if name in options}
        # It asks to mix up final.alimdl too, whose Gaussians must match final.mdl's one by one.
        if not options.get("remove_low_count_gaussians", True):
            options["mixup"] = 0
        mix_up = MixUp(options.get("mixup", 0), **same)
        try:
            # The aligner updates the transitions apart, so their counts are zeros here.
            _write(accs_path, new_counts(len(transitions().log_probs)), accs)
            _write(pdfs_path, gmms)
            overrides = stage.update(transitions(), pdfs_path, accs_path, mix_up)
            _read(pdfs_path, resized := new_gmms())
            gmms.CopyFromAmDiagGmm(resized)
            _read(accs_path, new_counts(), smoothed := new_accs())
        finally:
            accs_path.unlink(missing_ok=True)
            pdfs_path.unlink(missing_ok=True)
        options |= {name.replace("mix_up", "mixup"): overrides[name] for name in overrides}
        return own_update(gmms, smoothed, **options)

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
