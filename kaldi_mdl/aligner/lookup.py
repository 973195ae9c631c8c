"""Finding and replacing names inside the aligner, which is imported only when it is used."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import reduce
from typing import Any

from kaldi_mdl.errors import KaldiMdlError

ALIGNER = "montreal_forced_aligner"


def require_aligner() -> None:
    if importlib.util.find_spec(ALIGNER) is None:
        raise KaldiMdlError(
            f"{sys.executable} has no Montreal Forced Aligner; activate the aligner's environment, "
            "and install kaldi_mdl there with pip"
        )


def find(place: str) -> Any:
    """Give the object at module:name.name."""
    module, names = place.split(":")
    try:
        return reduce(getattr, names.split("."), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        raise moved(f"{place} ({error})") from None


def wrap(place: str, ours: Callable[..., Any]) -> None:
    """Replace a method with a call of `ours` on the object, the old method and the arguments."""
    own, (owner, _, name) = find(place), place.rpartition(".")
    setattr(find(owner), name, lambda self, *given, **named: ours(self, own, *given, **named))


def moved(place: str) -> KaldiMdlError:
    return KaldiMdlError(
        f"this aligner differs from those that we know at {place}, so nothing was trained; "
        "install version 3.3 or 3.4 of montreal-forced-aligner, or upgrade kaldi_mdl"
    )
