"""What the log says about a finished tree."""

import logging

import numpy as np

from kaldi_mdl.building.builder import Built
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.task import Task
from kaldi_mdl.criteria import AUTO
from kaldi_mdl.criteria.auto import GuardedCrossValidation
from kaldi_mdl.errors import some
from kaldi_mdl.model.overlap import Leak
from kaldi_mdl.model.provenance import Provenance
from kaldi_mdl.model.stats import THIN_FRAMES

log = logging.getLogger(__name__)

_MOST_NAMED = 200


def log_start(task: Task, options: BuildOptions, asked_for: str) -> None:
    stats, criterion = task.stats, options.criterion
    folds = f"{len(stats.folds)} folds" if stats.folds else "no folds"
    log.info(
        "Statistics: %d events, %.0f frames, dimension %d",
        len(stats), stats.counts.sum(), stats.dim,
    )  # fmt: skip
    if asked_for == AUTO and not criterion.chooses_size:
        log.info(
            "Criterion: %s, chosen by %s as a typical root has only %.0f frames, too few to judge "
            "splits by. This is Kaldi's own tree", criterion.name, AUTO, task.typical_root_frames,
        )  # fmt: skip
    elif asked_for == AUTO:
        log.info(
            "Criterion: %s, chosen by %s as the statistics have %s", criterion.name, AUTO, folds
        )
    else:
        log.info("Criterion: %s%s", criterion.name, f", over {folds}" * criterion.needs_folds)
    if not (criterion.needs_folds and task.overlap):
        return
    if task.overlap.leak is Leak.NONE:
        log.info("The folds test new contexts too: %s", task.overlap)
    elif asked_for == AUTO:
        log.info("The folds cannot test new contexts: %s. Using %s", task.overlap, criterion)
    else:
        log.warning(
            "The folds cannot test new contexts: %s. The tree may be too large; "
            "--criterion=%s guards against that", task.overlap, AUTO,
        )  # fmt: skip


def log_result(
    task: Task,
    options: BuildOptions,
    built: Built,
    ceiling: str = "--max-leaves",
    warn: bool = True,
) -> None:
    grown, final, name = built.grown, built.tree.num_leaves, options.criterion.name
    log.info(
        "Grew from %d to %d leaves; stopped because %s",
        grown.base.num_leaves, grown.num_leaves, _why_growth_stopped(options, built, ceiling),
    )  # fmt: skip
    frames = float(task.stats.counts[task.splittable].sum())
    # steps/info/gmm_dir_info.pl looks for these words.
    log.info(
        "Including just phones that were split, improvement is %.6g per frame over %.0f frames.",
        grown.gains.sum() / frames if frames else 0.0, frames,
    )  # fmt: skip
    if options.criterion.chooses_size:
        log.info(
            "Merged away %d leaves; %s chose %d leaves", built.merged, name, built.chosen_leaves
        )
        if warn and options.max_leaves and built.chosen_leaves > options.max_leaves:
            log.warning(
                "%s=%d binds: %s chose %d leaves. To lift the ceiling, put "
                "export KALDI_MDL_OPTS=%s=0 in path.sh",
                ceiling, options.max_leaves, name, built.chosen_leaves, ceiling,
            )  # fmt: skip
    else:
        log.info("Merged away %d leaves", built.merged)
    forced = grown.num_leaves - built.merged - final
    log.info(
        "The tree has %d leaves%s",
        final,
        f", after {forced} more merges for the ceiling or a multiple of 8" if forced else "",
    )
    if options.round_leaves is None and final % 8 and final > 8:
        log.info("Not rounded to a multiple of 8, which would undo much of so small a tree")
    if warn:
        _log_thin_leaves(task, built)


def provenance(options: BuildOptions, built: Built) -> Provenance:
    criterion = options.criterion
    return Provenance(
        criterion.name,
        guarded=isinstance(criterion, GuardedCrossValidation),
        max_leaves=options.max_leaves,
        thresh=options.min_gain,
        chosen_leaves=built.chosen_leaves if criterion.chooses_size else None,
    )


def _why_growth_stopped(options: BuildOptions, built: Built, ceiling: str) -> str:
    if built.grown.leaves_wanted > built.grown.num_leaves:
        return f"it reached {ceiling}={options.max_leaves}"
    needs = []
    if options.criterion.chooses_size:
        needs.append(f"improves the {options.criterion.name} criterion")
    if options.min_gain or not needs:
        needs.append(f"gains more than --thresh={options.min_gain:g}")
    if options.min_count:
        needs.append(f"leaves --min-count={options.min_count:g} frames on each side")
    return "no further split " + " and ".join(needs)


def _log_thin_leaves(task: Task, built: Built) -> None:
    frames = np.bincount(built.pdf_of_event, task.stats.counts, built.tree.num_leaves)
    thin, empty = int(((frames > 0) & (frames < THIN_FRAMES)).sum()), int((frames == 0).sum())
    if thin:
        log.info("Thin leaves, with under %d frames: %d", THIN_FRAMES, thin)
    if empty:
        unseen = [task.names.of_root(root.phones) for root in task.empty_roots]
        named = some(unseen, _MOST_NAMED, ", ")
        log.warning(
            "Empty leaves: %d%s. That is harmless for phones which decoding never needs; "
            "otherwise put each on the roots line of a similar phone",
            empty, f", for phones without frames: {named}" if unseen else "",
        )  # fmt: skip
