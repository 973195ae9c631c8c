"""The options that our gmm-est adds to Kaldi's."""

from dataclasses import dataclass

from kaldi_mdl.parameters.declared import option
from kaldi_mdl.smoothing.prior import DEFAULT_DIRECTIONS, DEFAULT_FRAMES


@dataclass(kw_only=True)
class Smoothing:
    smoothing_frames: float | None = option(
        None, f"What the prior is worth; 0 is Kaldi's model (default {DEFAULT_FRAMES:g})"
    )
    smoothing_directions: int | None = option(
        None,
        "Directions in which variances are smoothed lightly "
        f"(default {DEFAULT_DIRECTIONS}; with another --smoothing-frames, 0)",
    )
    smoothing_guards: bool = option(
        True, "Keep outliers out of the prior, and suit its strength to the model"
    )
    choose_gaussians: bool = option(
        True, "Take --mix-up as a ceiling, under which the data chooses; if false, as Kaldi does"
    )
