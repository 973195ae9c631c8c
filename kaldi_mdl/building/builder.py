"""From statistics to a tree: grow, merge, meet the ceiling, round, and number."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kaldi_mdl.building.growth import Grown, Growth
from kaldi_mdl.building.merging import Merge, Merger, renumber
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.pooling import EventPooler, PoolTable
from kaldi_mdl.building.root_map import root_map
from kaldi_mdl.building.search import SplitSearch
from kaldi_mdl.building.task import Task
from kaldi_mdl.model.arrays import Ints
from kaldi_mdl.model.tree import Tree

_MULTIPLE = 8
_CHEAP_ROUNDING = 1 / 3  # the share of its splits that a tree gives up for rounding, unless asked


@dataclass(frozen=True)
class Built:
    """A tree, and how it came to have its size."""

    tree: Tree
    grown: Grown
    pdf_of_leaf: Ints
    merged: int  # leaves merged away by the criterion or a threshold

    @property
    def pdf_of_event(self) -> Ints:
        return self.pdf_of_leaf[self.grown.leaf_of_event]

    @property
    def chosen_leaves(self) -> int:
        """The size before any ceiling or rounding, under a criterion that chooses one."""
        return self.grown.leaves_wanted - self.merged


def build(task: Task, options: BuildOptions, base: Tree | None = None) -> Built:
    """Grow from the root map, or from the leaves of `base`; merges stay within one of those."""
    stats, criterion = task.stats, options.criterion
    criterion.check_folds(stats)
    pooler = EventPooler(stats, criterion.needs_folds)
    start = root_map(task.roots, task.topology, stats.context_width, task.central_position)
    origins = start.map_events(stats.events)
    roots = EventPooler(stats, False).table_by_group(origins, start.num_leaves)
    if base is not None:
        root_of_event, start, origins = origins, base, base.map_events(stats.events)
        root_of_origin = np.zeros(base.num_leaves, np.int64)
        root_of_origin[origins] = root_of_event
        roots = PoolTable(roots.sums[root_of_origin], roots.folds[root_of_origin])

    search = SplitSearch(pooler, task.questions, options)
    growth = Growth(search, start, origins, task.splittable, roots)
    growth.explore(None if criterion.chooses_size else options.max_leaves)
    grown = growth.select(None if criterion.chooses_size and options.merge else options.max_leaves)
    del growth, search

    merges, merged = _choose_merges(
        grown, _all_merges(grown, pooler, roots, options), task, options
    )
    pdf_of_leaf = renumber(grown.origin_of_leaf, merges)
    return Built(replace(grown.tree(pdf_of_leaf), source="tree"), grown, pdf_of_leaf, merged)


def _merge_threshold(grown: Grown, options: BuildOptions) -> float:
    if options.criterion.chooses_size or options.merge_below is not None:
        return 0.0
    return float(grown.gains.min()) if len(grown.gains) else 0.0


def _all_merges(
    grown: Grown, pooler: EventPooler, roots: PoolTable, options: BuildOptions
) -> Iterator[Merge]:
    leaves = pooler.table_by_group(grown.leaf_of_event, grown.num_leaves)
    merger = Merger(leaves, grown.origin_of_leaf, roots, options, pooler.stats.var_floor)
    yield from merger.merges(_merge_threshold(grown, options))


def _choose_merges(
    grown: Grown, offered: Iterator[Merge], task: Task, options: BuildOptions
) -> tuple[list[Merge], int]:
    """All the merges to make, and how many of them were not forced by ceiling or rounding."""
    merges: list[Merge] = []
    threshold = _merge_threshold(grown, options)
    for merge in offered if options.merge else ():
        # At exactly the threshold, Kaldi merges only leaves that have not been merged before.
        if merge.cost > threshold or (merge.cost == threshold and merge.age):
            offered = itertools.chain([merge], offered)
            break
        merges.append(merge)
    willing, size = len(merges), grown.num_leaves - len(merges)
    target = min(size, options.max_leaves or size)
    if options.round_leaves is not False:
        rounded = target // _MULTIPLE * _MULTIPLE
        least = grown.base.num_leaves
        if not options.criterion.chooses_size:
            overlooked, least = _kaldi_rounding(grown, task)
            target = size if rounded < least else min(rounded + overlooked, size)
        elif rounded >= least and (
            options.round_leaves or target - rounded <= _CHEAP_ROUNDING * (target - least)
        ):
            target = rounded
    merges += itertools.islice(offered, size - target)
    return merges, willing


def _kaldi_rounding(grown: Grown, task: Task) -> tuple[int, int]:
    """How many empty roots Kaldi's rounding overlooks, and how many roots it sees.

    It misses those after the last root with events, and those whose records are all blank.
    """
    origins = grown.origin_of_leaf[grown.leaf_of_event]
    seen = int(origins.max()) + 1
    overlooked = grown.base.num_leaves - seen
    if task.stats.blank is not None:
        overlooked += len(np.setdiff1d(origins, origins[~task.stats.blank]))
    return overlooked, seen
