"""The picture of each phone's length, before and after."""

from collections.abc import Sequence

from kaldi_mdl.formats.pictures import encode_figure, new_figure


def hmm_lengths(
    labels: Sequence[str], before: Sequence[int], after: Sequence[int], name: str
) -> bytes:
    figure = new_figure(min(max(0.22 * len(labels) + 1.5, 5), 200), 3.8)
    axes, places = figure.subplots(), range(len(labels))
    axes.bar(places, after, label="learnt")
    axes.plot(places, before, "k_", markersize=10, label="before")
    shown = [label.encode(errors="replace").decode() for label in labels]
    axes.set_xticks(places, shown, rotation=90, fontsize=8, parse_math=False)
    axes.set(ylabel="States", yticks=range(max(*before, *after) + 1), xlim=(-1, len(labels)))
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return encode_figure(figure, name)
