"""Pictures, drawn with matplotlib, which is an optional extra."""

from __future__ import annotations

import io
import os
import warnings
from typing import TYPE_CHECKING

from kaldi_mdl.errors import KaldiMdlError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MISSING = "plots need matplotlib 3.7 or later; run: pip install --upgrade matplotlib"
# Without these the file would hold the time or the library's version.
_NO_STAMPS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def available() -> bool:
    try:
        import matplotlib
    except ImportError:
        return False
    return matplotlib.__version_info__[:2] >= (3, 7)


def picture_format(name: str) -> str:
    """Check, before any long work, that a picture of this name can be made."""
    if not available():
        raise KaldiMdlError(f"{name}: {MISSING}")
    suffix = os.path.splitext(name)[1][1:].lower()
    if suffix not in _NO_STAMPS:
        raise KaldiMdlError(f"{name}: is no known kind of picture; end it in .png, .svg or .pdf")
    return suffix


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def encode_figure(figure: Figure, name: str) -> bytes:
    import matplotlib

    kind, data = picture_format(name), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "kaldi_mdl"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(data, format=kind, dpi=110, metadata=_NO_STAMPS[kind])
    return data.getvalue()
