"""Every criterion beside a sweep of stock sizes, judged on held-out statistics."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.stats import THIN_FRAMES, TreeStats
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.reports.differences import TIE, Difference, paired_difference
from kaldi_mdl.reports.likelihood import by_root, leaf_sums, per_frame
from kaldi_mdl.tree.build_tree import build
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions

_SWEEP = (1 / 8, 1 / 4, 0.35, 1 / 2, 0.7, 1, 1.4, 2)  # times the median size the criteria chose
_SAME = Difference(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Row:
    system: str
    leaves: int
    thin_leaves: int
    train: float  # log-likelihood per frame
    heldout: float
    seconds: float
    vs_stock: Difference  # in `heldout`, from Kaldi's default tree
    vs_sweep: Difference  # and from the best stock tree

    @property
    def is_stock(self) -> bool:
        return self.system.startswith("stock")


def compare(
    inputs: BuildInputs,
    heldout: TreeStats,
    criteria: Mapping[str, BuildOptions],
    sizes: Sequence[int] | None,
    progress: Callable[[int, int, str], None],
) -> list[tuple[Row, Tree]]:
    """Build each of `criteria`, then Kaldi's default tree and one for each of `sizes`."""
    if (heldout.dim, heldout.context_width) != (inputs.stats.dim, inputs.stats.context_width):
        raise KaldiMdlError(
            f"{heldout.source}: has dimension {heldout.dim} and context width "
            f"{heldout.context_width}, but {inputs.stats.source} has {inputs.stats.dim} and "
            f"{inputs.stats.context_width}; accumulate both in the same way"
        )
    if not heldout.counts.sum() > 0:
        raise KaldiMdlError(f"{heldout.source}: holds no frames; see the log of acc-tree-stats")
    warn_of_mismatches(inputs.roots, heldout)
    results: list[tuple[Row, Tree]] = []
    scores: dict[str, Floats] = {}
    total = len(criteria) + 1 + len(sizes or _SWEEP)

    def measure(system: str, options: BuildOptions) -> None:
        progress(len(results), total, system)
        start = time.perf_counter()
        tree = build(inputs, options).tree
        seconds = time.perf_counter() - start
        fitted, floor = leaf_sums(tree, inputs.stats), inputs.stats.var_floor
        thin = int(((fitted[:, 0] > 0) & (fitted[:, 0] < THIN_FRAMES)).sum())
        train, test = (
            per_frame(fitted, sums, floor) for sums in (fitted, leaf_sums(tree, heldout))
        )
        figures = round(train, 4), round(test, 4), round(seconds, 2)
        results.append((Row(system, tree.num_leaves, thin, *figures, _SAME, _SAME), tree))
        scores[system] = by_root(tree, fitted, heldout, inputs.roots, floor)

    for system, options in criteria.items():
        measure(system, options)
    middle = float(np.median([row.leaves for row, _ in results]))
    stock = BuildOptions.from_flags(MaximumLikelihood(), num_threads=options.threads)
    measure("stock", stock)
    for size in sorted(
        set(sizes or (int(float(f"{share * middle:.2g}")) or 1 for share in _SWEEP))
    ):
        measure(f"stock-{size}", replace(stock, max_leaves=size, min_gain=0.0))

    def difference(system: str, other: str) -> Difference:
        """No leaf spans two roots, so the roots are the independent units."""
        frames, own = scores[system]
        found = paired_difference(own - scores[other][1], frames)
        return Difference._make(None if part is None else round(part, 4) for part in found)

    best = _best_stock([row for row, _ in results]).system
    return [
        (
            replace(
                row, vs_stock=difference(row.system, "stock"), vs_sweep=difference(row.system, best)
            ),
            tree,
        )
        for row, tree in results
    ]


def _best_stock(rows: Sequence[Row]) -> Row:
    return max((row for row in rows if row.is_stock), key=lambda row: row.heldout)


def against_stock(row: Row) -> str:
    """One sentence on how a tree fits the held-out speech, beside Kaldi's default tree."""
    verdict, gap = row.vs_stock.verdict(higher_is_better=True), row.vs_stock
    figures = f"{gap.change:+.3f} a frame ({gap.interval(3)})"
    tree = f"The tree by {row.system!r}"
    if verdict == TIE:
        return f"{tree} ties with Kaldi's default: a gap of {figures} may be chance."
    return f"{tree} fits held-out speech {verdict} than Kaldi's default, by {figures}."


def as_table(rows: Sequence[Row], default: str) -> str:
    """`default` names the system that build-tree would have used."""
    best = _best_stock(rows)
    lines = [
        f"{'system':<13}{'leaves':>7}{'thin':>6}{'train':>11}{'held-out':>11}"
        f"{'vs sweep':>10}{'seconds':>9}  95% interval, vs sweep"
    ]
    for row in rows:
        gap = row.vs_sweep
        judged = f"{gap.interval(3)}  {gap.verdict(higher_is_better=True)}"
        lines.append(
            f"{row.system:<13}{row.leaves:>7}{row.thin_leaves:>6}{row.train:>11.3f}"
            f"{row.heldout:>11.3f}{gap.change:>+10.3f}{row.seconds:>9.2f}  "
            + ("the sweep's best" if row is best else judged)
        )
    notes = [
        f"Log-likelihoods are per frame; higher is better. Thin leaves have under {THIN_FRAMES} "
        "frames.",
        "stock is Kaldi's default; stock-N is Kaldi with --max-leaves=N --thresh=0.",
        *(against_stock(row) for row in rows if row.system == default),
    ]
    return "\n".join([*lines, "", *notes])


def as_json(rows: Sequence[Row]) -> str:
    def judged(gap: Difference) -> dict[str, object]:
        return gap._asdict() | {"verdict": gap.verdict(higher_is_better=True)}

    return json.dumps(
        [
            asdict(row) | {"vs_stock": judged(row.vs_stock), "vs_sweep": judged(row.vs_sweep)}
            for row in rows
        ],
        indent=1,
    )
