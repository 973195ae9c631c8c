"""The options that our gmm-est adds to Kaldi's."""

from dataclasses import dataclass

from kaldi_mdl.cli.start_arguments import Start
from kaldi_mdl.gmm.prior import DEFAULT_DIRECTIONS, DEFAULT_FRAMES
from kaldi_mdl.parameters.declared import option


@dataclass(kw_only=True)
class Smoothing(Start):
    smoothing_frames: float | None = option(
        None, f"What the prior is worth; 0 is Kaldi's model (default {DEFAULT_FRAMES:g})"
    )
    smoothing_directions: int | None = option(
        None, f"Directions in which variances are smoothed lightly (default {DEFAULT_DIRECTIONS})"
    )
    choose_gaussians: bool = option(
        True, "Take --mix-up as a ceiling, under which the data chooses; if false, as Kaldi does"
    )
