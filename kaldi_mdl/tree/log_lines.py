"""What the log says of the inputs, the criterion and the finished tree."""

import logging

import numpy as np

from kaldi_mdl.criteria import AUTO, auto, options_of
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import some
from kaldi_mdl.model.stats import LOW_COUNT
from kaldi_mdl.options import line_for_path_sh
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions, CriterionOptions
from kaldi_mdl.tree.rules import MULTIPLE
from kaldi_mdl.tree.split_tree import BuildResult

log = logging.getLogger(__name__)

_MOST_NAMED = 200  # roots in one warning; more than most languages have phones
_FULL_NAMES = {
    "cv": " (cross-validation)", "mdl": " (minimum description length)",
    "ml": " (maximum likelihood)",
}  # fmt: skip


def log_start(
    inputs: BuildInputs, given: CriterionOptions, criterion: Criterion,
    also_used: Criterion | None = None,
) -> None:  # fmt: skip
    used = options_of(criterion.name) | options_of((also_used or criterion).name)
    idle = [keyword for keyword in given.criterion_options if keyword not in used]
    if given.penalty_scale != 1 and not criterion.chooses_size:
        idle.append("penalty_scale")
    for flag in (keyword.replace("_", "-") for keyword in idle):
        log.warning("--%s has no effect under --criterion=%s", flag, criterion.name)
    stats = inputs.stats
    log.info(
        "Read statistics of %.0f frames, in %d contexts of HMM states, with dimension %d",
        stats.counts.sum(), len(stats), stats.dim,
    )  # fmt: skip
    if stats.sentences:
        log.info(
            "The %d utterances are readings of %d sentences",
            stats.sentences.readings.sum(), stats.sentences.num_distinct,
        )  # fmt: skip
    _log_criterion(inputs, criterion, given.criterion == AUTO)


def _log_criterion(inputs: BuildInputs, criterion: Criterion, was_chosen: bool) -> None:
    stats, name = inputs.stats, criterion.name
    detail = f", over {len(stats.folds)} folds" * criterion.needs_folds
    if was_chosen:
        detail = f", chosen because {auto.choose(inputs.corpus, criterion.chooses_size)[1]}"
    log.info("Criterion: %s%s%s", name, _FULL_NAMES.get(name, ""), detail)
    if round(criterion.repeats, 1) > 1:
        log.info(
            "Repeated sentences make the speech %.1f times as long, so a split needs more frames",
            criterion.repeats,
        )
    if criterion.needs_folds and stats.has_folds and not stats.sentences:
        log.warning(
            "These folds are not from the acc-tree-stats of kaldi-mdl. If they share sentences or "
            "recordings, the tree will be too large"
        )
    if (weighted := inputs.stats_for(criterion)) is not stats:
        log.warning(
            "Some frames are outliers in their state, so the tree ignores %.2g%% of the speech. "
            "Look for corrupt files, digital silence or features of another scale",
            100 * (1 - weighted.counts.sum() / stats.counts.sum()),
        )


def log_result(
    inputs: BuildInputs, options: BuildOptions, result: BuildResult, ceiling: str
) -> None:
    """Log the tree's sizes and warnings. `ceiling` names the option behind `max_leaves`."""
    log_sizes(inputs, options, result, ceiling)
    chosen = result.provenance.chosen_leaves or 0
    if options.max_leaves and chosen > options.max_leaves:
        log.warning(
            "%s=%d holds the tree back, as the data chose %d leaves. To lift the "
            "ceiling in a recipe, add to path.sh: %s", ceiling, options.max_leaves, chosen,
            line_for_path_sh(f"{ceiling}=0"),
        )  # fmt: skip
    _log_low_counts(inputs, result)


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
    log.info(  # steps/info/gmm_dir_info.pl reads these words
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


def _log_low_counts(inputs: BuildInputs, result: BuildResult) -> None:
    frames = np.bincount(result.pdf_of_event, inputs.stats.counts, result.tree.num_leaves)
    low, empty = int(((frames > 0) & (frames < LOW_COUNT)).sum()), int((frames == 0).sum())
    if low:
        log.info("Leaves with under %d frames: %d", LOW_COUNT, low)
    if empty:
        unseen = [inputs.names.of_root(root.phones) for root in inputs.empty_roots]
        named = some(unseen, _MOST_NAMED, ", ")
        log.warning(
            "Empty leaves: %d%s. If phones.txt shows a speech sound, and not a noise such as SPN, "
            "move it to the line of a similar one in the dictionary's nonsilence_phones.txt",
            empty, f", for phones that training never saw: {named}" if unseen else "",
        )  # fmt: skip
