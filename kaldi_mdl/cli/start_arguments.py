"""The option that align-equal-compiled and gmm-est share."""

from dataclasses import dataclass

from kaldi_mdl.parameters.declared import option


@dataclass(kw_only=True)
class Start:
    small_start: bool = option(True, "Begin a flat start with the smallest model")
