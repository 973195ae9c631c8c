"""What the log says about a finished tree."""

import logging

import numpy as np

from kaldi_mdl.criteria import log_criterion, options_of
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import some
from kaldi_mdl.model.stats import THIN_FRAMES
from kaldi_mdl.options import line_for_path_sh
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions, OneCriterion
from kaldi_mdl.tree.rules import MULTIPLE
from kaldi_mdl.tree.split_tree import BuildResult

log = logging.getLogger(__name__)

_MOST_NAMED = 200  # roots in one warning; more than most languages have phones


def log_start(
    inputs: BuildInputs, given: OneCriterion, criterion: Criterion,
    also_used: Criterion | None = None,
) -> None:  # fmt: skip
    used = options_of(criterion.name) | options_of((also_used or criterion).name)
    idle = [keyword for keyword in given.criterion_options if keyword not in used]
    for keyword in idle + ["penalty_scale"] * (
        given.penalty_scale != 1 and not criterion.chooses_size
    ):
        log.warning(
            "--%s has no effect under --criterion=%s", keyword.replace("_", "-"), criterion.name
        )
    stats = inputs.stats
    log.info(
        "Read statistics of %.0f frames, in %d contexts of HMM states, with dimension %d",
        stats.counts.sum(), len(stats), stats.dim,
    )  # fmt: skip
    log_criterion(inputs.corpus, criterion, given.criterion)


def log_result(
    inputs: BuildInputs, options: BuildOptions, result: BuildResult, ceiling: str
) -> None:
    """`ceiling` names the option that gave `options.max_leaves`."""
    log_sizes(inputs, options, result, ceiling)
    chosen = result.provenance.chosen_leaves or 0
    if options.max_leaves and chosen > options.max_leaves:
        log.warning(
            "%s=%d holds the tree back, as the data chose %d leaves. That is safe. To lift the "
            "ceiling in a recipe, add to path.sh: %s", ceiling, options.max_leaves, chosen,
            line_for_path_sh(f"{ceiling}=0"),
        )  # fmt: skip
    _log_thin_leaves(inputs, result)


def log_sizes(
    inputs: BuildInputs, options: BuildOptions, result: BuildResult, ceiling: str
) -> None:
    split, final, chosen = result.split, result.tree.num_leaves, result.provenance.chosen_leaves
    log.info(
        "Grew from %d to %d leaves; stopped because %s",
        split.stub_map.num_leaves, split.num_leaves,
        _why_splitting_stopped(options, result, ceiling),
    )  # fmt: skip
    frames = float(inputs.stats.counts[inputs.splittable].sum())
    log.info(
        "Ignore this line, which only steps/info/gmm_dir_info.pl reads: "
        "Including just phones that were split, improvement is %.6g per frame over %.0f frames.",
        split.gains.sum() / frames if frames else 0.0, frames,
    )  # fmt: skip
    choice = f", so the data chose {chosen} leaves" if chosen else ""
    log.info("Merged away %d leaves that sound like others%s", result.merged, choice)
    forced = split.num_leaves - result.merged - final
    is_held_back = 0 < (options.max_leaves or 0) < split.num_leaves - result.merged
    aim = f"stay within {ceiling}={options.max_leaves}" if is_held_back else "reach a multiple of 8"
    after = f", after {forced} more merges to {aim}" * bool(forced)
    log.info("The tree has %d leaves%s", final, after)
    if chosen and options.round_leaves is None and final % MULTIPLE and final > MULTIPLE:
        log.info("Not rounded to a multiple of 8, which would undo much of so small a tree")


def _why_splitting_stopped(options: BuildOptions, result: BuildResult, ceiling: str) -> str:
    if result.split.leaves_wanted > result.split.num_leaves:
        return f"it reached {ceiling}={options.max_leaves}"
    failings = []
    if result.provenance.chosen_leaves:
        failings.append(options.criterion.failing)
    if options.min_gain or not failings:
        failings.append(f"gain no more than --thresh={options.min_gain:g}")
    if options.min_count:
        failings.append(f"leave a side with under {options.min_count:g} frames (--min-count)")
    return "any further split would " + ", or ".join(failings)


def _log_thin_leaves(inputs: BuildInputs, result: BuildResult) -> None:
    frames = np.bincount(result.pdf_of_event, inputs.stats.counts, result.tree.num_leaves)
    thin, empty = int(((frames > 0) & (frames < THIN_FRAMES)).sum()), int((frames == 0).sum())
    if thin:
        log.info("Leaves with under %d frames: %d. Rare phones have a few such", THIN_FRAMES, thin)
    if empty:
        unseen = [inputs.names.of_root(root.phones) for root in inputs.empty_roots]
        named = some(unseen, _MOST_NAMED, ", ")
        log.warning(
            "Empty leaves: %d%s. That is harmless if phones.txt shows a noise, such as SPN. If it "
            "shows a speech sound, move that to the line of a similar one in the dictionary's "
            "nonsilence_phones.txt, so that they share their leaves",
            empty, f", for phones that training never saw: {named}" if unseen else "",
        )  # fmt: skip
