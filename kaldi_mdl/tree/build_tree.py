"""From statistics to a tree. This is the counterpart of Kaldi's BuildTree; start reading here.

1. `inputs` checks the files against each other, `outliers` weights down outlying frames, and
   `stub_map` makes the stubs: the leaves before any split.
2. `splitting` hands a whole level of nodes to `best_split`. For each key, `cells` sums a node's
   events by phone, drops questions that split the node alike, and pads like nodes into blocks that
   fit the cache. One matrix product gives every yes side, and subtraction gives every no side.
3. `splitting` then replays the splits best first, to number the leaves as Kaldi does.
4. `merging` yields merges in order of cost, and we take those that the criterion, the ceiling and
   the rounding ask for. In large stubs, `neighbours` skips pairs by a bound on their loss.

Wherever Kaldi's own program would act differently, the builder asks its `rules`. Work is cut into
pieces by size alone, and gains are ranked in single precision, so the number of threads changes
nothing. Trees are flat lists in pre-order, and no walk recurses.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kaldi_mdl.criteria import AUTO
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.model.records import Provenance
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Ints
from kaldi_mdl.tree import log_lines
from kaldi_mdl.tree.best_split import SplitSearch
from kaldi_mdl.tree.cluster_sums import ClusterTable, EventSummer
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.merging import Merge, Merger, renumber
from kaldi_mdl.tree.options import BuildOptions, TreeOptions
from kaldi_mdl.tree.split_tree import BuildResult, SplitTree
from kaldi_mdl.tree.splitting import Splitter
from kaldi_mdl.tree.stub_map import stub_map, with_states_apart


def build_tree(
    inputs: BuildInputs, given: TreeOptions, also_used: Criterion | None = None
) -> BuildResult:
    """Build and log the tree that a user asks for. Options of `also_used` count as used."""
    criterion = given.make_criterion(
        given.criterion, inputs, has_thresh=given.sizes.thresh is not None
    )
    options = given.build_options(criterion, inputs, given.sizes)
    log_lines.log_start(inputs, given, criterion, also_used)
    if given.smoothed and given.criterion == AUTO and not criterion.chooses_size:
        inputs = replace(inputs, roots=with_states_apart(inputs, options.max_leaves))
    result = build(inputs, options)
    log_lines.log_result(inputs, options, result, "--max-leaves")
    return result


def build(inputs: BuildInputs, options: BuildOptions, coarse: Tree | None = None) -> BuildResult:
    """Split and merge. Given a `coarse` tree, its leaves take the place of the stubs."""
    inputs = replace(inputs, stats=inputs.stats_for(options.criterion))
    stats, rules = inputs.stats, options.rules
    options.criterion.check_folds(stats)
    summer = EventSummer(stats, options.criterion.needs_folds)

    # 1. Start with one leaf, a stub, for each root (Kaldi: GetStubMap).
    stubs, stub_of_event, root_sums = _stubs(inputs, coarse)

    # 2. Split leaves by their likeliest questions, best first, for as long as the criterion
    #    accepts them (Kaldi: SplitDecisionTree).
    search = SplitSearch(summer, inputs.questions, options)
    splitter = Splitter(search, stubs, stub_of_event, inputs.splittable, root_sums)
    splitter.explore(rules.leaves_to_explore(options.max_leaves))
    split = splitter.select(rules.leaves_to_split(options.max_leaves, options.merge))
    del splitter, search  # merging needs the memory

    # 3. Merge leaves of the same stub, cheapest first, while that costs no more than the
    #    threshold (Kaldi: ClusterEventMapRestrictedByMap).
    threshold = rules.merge_threshold(split, options.merge_below)
    offered = _offered_merges(split, summer, root_sums, options, threshold)
    merges, offered = _merges_within(offered, threshold) if options.merge else ([], offered)
    merged, size = len(merges), split.num_leaves - len(merges)

    # 4. Merge on, to meet the ceiling and reach a multiple of 8
    #    (Kaldi: ClusterEventMapToNClustersRestrictedByMap).
    ceiling = min(size, options.max_leaves or size)
    final_size = rules.rounded_size(size, ceiling, split, inputs, options.round_leaves)
    merges += itertools.islice(offered, size - final_size)

    # 5. Number the leaves that remain (Kaldi: RenumberEventMap).
    pdf_of_leaf = renumber(split.stub_of_leaf, merges)
    tree = replace(split.tree(pdf_of_leaf), source="tree")
    provenance = Provenance(
        options.criterion.name, max_leaves=options.max_leaves, thresh=options.min_gain,
        chosen_leaves=rules.chosen_leaves(split, merged),
    )  # fmt: skip
    return BuildResult(tree, split, pdf_of_leaf, merged, provenance)


def _stubs(inputs: BuildInputs, coarse: Tree | None) -> tuple[Tree, Ints, ClusterTable]:
    """Give the tree to split, each event's leaf of it, and for each leaf the sums of its root."""
    stats = inputs.stats
    stubs = stub_map(inputs.roots, inputs.topology, stats.context_width, inputs.central_position)
    stub_of_event = stubs.map_events(stats.events)
    sums = EventSummer(stats, False).table_by_group(stub_of_event, stubs.num_leaves)
    if coarse is None:
        return stubs, stub_of_event, sums
    leaf_of_event = coarse.map_events(stats.events)
    stub_of_leaf = np.zeros(coarse.num_leaves, np.int64)
    stub_of_leaf[leaf_of_event] = stub_of_event
    return coarse, leaf_of_event, ClusterTable(sums.sums[stub_of_leaf], sums.folds[stub_of_leaf])


def _offered_merges(
    split: SplitTree, summer: EventSummer, root_sums: ClusterTable, options: BuildOptions,
    threshold: float,
) -> Iterator[Merge]:  # fmt: skip
    """Yield every merge in order, working them out only once one is asked for."""
    leaves = summer.table_by_group(split.leaf_of_event, split.num_leaves, options.threads)
    merger = Merger(leaves, split.stub_of_leaf, root_sums, options, summer.stats.var_floor)
    yield from merger.merges(threshold)


def _merges_within(
    offered: Iterator[Merge], threshold: float
) -> tuple[list[Merge], Iterator[Merge]]:
    """Part the merges up to the threshold from the rest."""
    accepted: list[Merge] = []
    for merge in offered:
        # At exactly the threshold, only leaves that have not been merged before qualify.
        if merge.cost > threshold or (merge.cost == threshold and merge.earlier_merges):
            return accepted, itertools.chain([merge], offered)
        accepted.append(merge)
    return accepted, offered
