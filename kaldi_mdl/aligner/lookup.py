"""Finding names inside the aligner, which is imported only when it is used."""

import importlib
from functools import reduce
from typing import Any

from kaldi_mdl.errors import KaldiMdlError


def find(place: str) -> Any:
    """`place` is module:name.name."""
    module, names = place.split(":")
    try:
        return reduce(getattr, names.split("."), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        raise moved(f"{place} ({error})") from None


def moved(place: str) -> KaldiMdlError:
    return KaldiMdlError(
        f"this aligner differs from those that we know at {place}, so nothing was trained; "
        "install version 3.3 or 3.4 of montreal-forced-aligner, or upgrade kaldi_mdl"
    )
