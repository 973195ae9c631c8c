"""The picture of a comparison."""

from collections.abc import Sequence

from kaldi_mdl.formats.pictures import encode_figure, new_figure
from kaldi_mdl.reports.comparison import Row


def held_out_likelihood(rows: Sequence[Row], name: str) -> bytes:
    """Draw the stock sweep as a curve, and each criterion as a point."""
    figure = new_figure(7.5, 4.6)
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
    if off := [size for size, value in stock if value < low - margin]:
        edge = [low - margin] * len(off)
        axes.plot(off, edge, "v", color="0.45", clip_on=False, label="stock, below the scale")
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
    return encode_figure(figure, name)
