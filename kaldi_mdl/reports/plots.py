"""Pictures, drawn with matplotlib, which is an optional extra."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kaldi_mdl.errors import KaldiMdlError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kaldi_mdl.reports.comparison import Row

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


def held_out_likelihood(rows: Sequence[Row], name: str) -> bytes:
    """The stock sweep as a curve, and each criterion as a point."""
    figure = _figure(7.5, 4.6)
    axes = figure.subplots()
    stock = sorted((row.leaves, row.heldout) for row in rows if row.is_stock)
    axes.plot(*zip(*stock, strict=True), ".-", color="0.45", label="stock sweep")
    ours = [row for row in rows if not row.is_stock]
    for number, row in enumerate(ours):
        axes.plot(row.leaves, row.heldout, "sD^vP*X"[number % 7], markersize=8, label=row.system)
    # One tree whose tiny leaves hit the variance floor would flatten all the rest.
    scores = sorted(row.heldout for row in rows)
    low = max(scores[0], min([scores[-1] - 1.0, *(row.heldout for row in ours)]))
    margin = 0.06 * (scores[-1] - low) or 0.1
    axes.set(xscale="log", ylim=(low - margin, scores[-1] + margin))
    axes.set(xlabel="Leaves", ylabel="Held-out log-likelihood per frame")
    sizes = [row.leaves for row in rows]
    ticks = [
        m * 10**e for e in range(8) for m in (1, 2, 5) if min(sizes) <= m * 10**e <= max(sizes)
    ]
    axes.set_xticks(ticks or sizes[:1], [f"{tick:,}" for tick in ticks or sizes[:1]])
    axes.minorticks_off()
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return _encode(figure, name)


def hmm_lengths(
    labels: Sequence[str], before: Sequence[int], after: Sequence[int], name: str
) -> bytes:
    figure = _figure(min(max(0.22 * len(labels) + 1.5, 5), 200), 3.8)
    axes, places = figure.subplots(), range(len(labels))
    axes.bar(places, after, label="learnt")
    axes.plot(places, before, "k_", markersize=10, label="before")
    shown = [label.encode(errors="replace").decode() for label in labels]
    axes.set_xticks(places, shown, rotation=90, fontsize=8, parse_math=False)
    axes.set(ylabel="States", yticks=range(max(*before, *after) + 1), xlim=(-1, len(labels)))
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return _encode(figure, name)


def _figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _encode(figure: Figure, name: str) -> bytes:
    import matplotlib

    kind, data = picture_format(name), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "kaldi_mdl"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(data, format=kind, dpi=110, metadata=_NO_STAMPS[kind])
    return data.getvalue()
