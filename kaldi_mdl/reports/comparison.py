"""Every criterion beside a sweep of stock sizes, judged on held-out statistics."""

import json
import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from tabulate import tabulate
from tqdm import tqdm

from kaldi_mdl.criteria import AUTO, CRITERIA
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.stats import LOW_COUNT, TreeStats
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.reports.differences import TIE, Difference, paired_difference
from kaldi_mdl.reports.likelihood import by_root, leaf_sums, per_frame
from kaldi_mdl.tree.build_tree import build
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions, SplitOptions
from kaldi_mdl.tree.summing import select_folds

log = logging.getLogger(__name__)

_SWEEP = (1 / 8, 1 / 4, 0.35, 1 / 2, 0.7, 1, 1.4, 2)  # times the median size the criteria chose
_HEADINGS = (
    "system", "leaves", "low-count", "train", "held-out", "vs sweep", "seconds",
    "95% interval, vs sweep",
)  # fmt: skip
_SAME = Difference(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Row:
    system: str
    leaves: int
    low_count_leaves: int
    train: float  # log-likelihood per frame
    heldout: float
    seconds: float
    vs_stock: Difference  # in `heldout`, from Kaldi's default tree
    vs_sweep: Difference  # and from the best stock tree

    @property
    def is_stock(self) -> bool:
        return self.system.startswith("stock")


def hold_out(inputs: BuildInputs) -> tuple[BuildInputs, TreeStats]:
    """Split the smallest fold off the inputs, and return both."""
    stats, cure = inputs.stats, "give --heldout=FILE with statistics of other speakers"
    if reason := inputs.corpus.why_too_small:
        # A fold would hold whole words that no tree has seen, and the smallest tree would win.
        raise KaldiMdlError(f"{stats.source}: its folds cannot rank trees, as {reason}; {cure}")
    if not stats.has_folds:
        raise KaldiMdlError(
            f"{stats.source}: has no folds to hold out; {stats.how_to_get_folds}, or {cure}"
        )
    frames = {number: fold.frames for number, fold in enumerate(stats.folds) if len(fold.rows)}
    held, *rest = sorted(frames, key=frames.__getitem__)
    log.info("Holding out a fold of %.0f frames", frames[held])
    if not stats.sentences:
        log.warning(
            "These folds are not from the acc-tree-stats of kaldi-mdl. If they share sentences "
            "or recordings, large trees will look too good; give --heldout=FILE with other speech"
        )
    return replace(inputs, stats=select_folds(stats, sorted(rest))), select_folds(stats, [held])


def compare_criteria(
    whole: BuildInputs, heldout: TreeStats | None, given: SplitOptions, sizes: Sequence[int]
) -> tuple[list[tuple[Row, Tree]], str]:
    """Compare the criteria as build-tree would set them up, and name the one it would use."""
    inputs, held = hold_out(whole) if heldout is None else (whole, heldout)
    names = [name for name, kind in CRITERIA.items() if kind.chooses_size]
    criteria = {name: given.make_criterion(name, whole) for name in names}
    if (default := given.make_criterion(AUTO, whole)) not in criteria.values():
        criteria[AUTO] = default
    options = {}
    for name, criterion in criteria.items():
        if criterion.needs_folds and not inputs.stats.has_folds:
            log.warning("Leaving out %s: it needs two folds to build on", name)
        else:
            options[name] = given.build_options(criterion, whole)
    return compare(inputs, held, options, sizes), AUTO if AUTO in options else default.name


def compare(
    inputs: BuildInputs,
    heldout: TreeStats,
    criteria: Mapping[str, BuildOptions],
    sizes: Sequence[int],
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
    # It shows only on a terminal.
    progress = tqdm(total=len(criteria) + 1 + len(sizes or _SWEEP), disable=None, leave=False)

    def measure(system: str, options: BuildOptions) -> None:
        progress.set_description(f"building {system}")
        start = time.perf_counter()
        tree = build(inputs, options).tree
        seconds = time.perf_counter() - start
        fitted, floor = leaf_sums(tree, inputs.stats), inputs.stats.var_floor
        low = int(((fitted[:, 0] > 0) & (fitted[:, 0] < LOW_COUNT)).sum())
        train, test = (
            per_frame(fitted, sums, floor) for sums in (fitted, leaf_sums(tree, heldout))
        )
        figures = round(train, 4), round(test, 4), round(seconds, 2)
        results.append((Row(system, tree.num_leaves, low, *figures, _SAME, _SAME), tree))
        scores[system] = by_root(tree, fitted, heldout, inputs.roots, floor)
        progress.update()

    for system, options in criteria.items():
        measure(system, options)
    middle = float(np.median([row.leaves for row, _ in results]))
    stock = SplitOptions(num_threads=options.threads).build_options(MaximumLikelihood(), inputs)
    measure("stock", stock)
    sizes = sizes or [int(float(f"{share * middle:.2g}")) or 1 for share in _SWEEP]
    for size in sorted(set(sizes)):
        measure(f"stock-{size}", replace(stock, max_leaves=size, min_gain=0.0))
    progress.close()

    def difference(system: str, other: str) -> Difference:
        """Compare two systems with the roots as independent units, since no leaf spans two."""
        frames, own = scores[system]
        found = paired_difference(own, scores[other][1], frames)
        return Difference._make(None if part is None else round(part, 4) for part in found)

    best = _best_stock([row for row, _ in results]).system
    for at, (row, tree) in enumerate(results):
        vs_stock, vs_sweep = difference(row.system, "stock"), difference(row.system, best)
        results[at] = replace(row, vs_stock=vs_stock, vs_sweep=vs_sweep), tree
    return results


def _best_stock(rows: Sequence[Row]) -> Row:
    return max((row for row in rows if row.is_stock), key=lambda row: row.heldout)


def against_stock(row: Row) -> str:
    """Say in a sentence how a tree fits the held-out speech, beside Kaldi's default tree."""
    verdict, gap = row.vs_stock.verdict(higher_is_better=True), row.vs_stock
    figures = f"{gap.change:+.3f} a frame ({gap.interval(3)})"
    tree = f"The tree by {row.system!r}"
    if verdict == TIE:
        return f"{tree} ties with Kaldi's default: a gap of {figures} may be chance."
    return f"{tree} fits held-out speech {verdict} than Kaldi's default, by {figures}."


def as_table(rows: Sequence[Row], default: str) -> str:
    """Lay the rows out as text. `default` names the system that build-tree would have used."""
    best = _best_stock(rows)
    cells = [
        (
            row.system, row.leaves, row.low_count_leaves, row.train, row.heldout,
            row.vs_sweep.change, row.seconds,
            "the sweep's best" if row is best
            else f"{row.vs_sweep.interval(3)}  {row.vs_sweep.verdict(higher_is_better=True)}",
        )
        for row in rows
    ]  # fmt: skip
    table = tabulate(cells, _HEADINGS, "plain", floatfmt=("", "", "", ".3f", ".3f", "+.3f", ".2f"))
    notes = [
        "Log-likelihoods are per frame; higher is better. Low-count leaves have under "
        f"{LOW_COUNT} frames.",
        "stock is Kaldi's default; stock-N is Kaldi with --max-leaves=N --thresh=0.",
        "The other rows are kaldi-mdl's criteria: rules that choose the size from the data.",
        *(against_stock(row) for row in rows if row.system == default),
    ]
    return "\n".join([table, "", *notes])


def as_json(rows: Sequence[Row]) -> str:
    def judged(row: Row) -> dict[str, object]:
        gaps = {"vs_stock": row.vs_stock, "vs_sweep": row.vs_sweep}
        return {name: gap._asdict() | {"verdict": gap.verdict(True)} for name, gap in gaps.items()}

    return json.dumps([asdict(row) | judged(row) for row in rows], indent=1)
