"""Gathering what the files show of a trained model, or of every stage of an experiment."""

import logging
import os
import re
from dataclasses import replace

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats import experiment as known
from kaldi_mdl.formats.gmm import count_gaussians
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.reports.aligner_meta import read_aligner_training
from kaldi_mdl.reports.decodes import read_decodes
from kaldi_mdl.reports.stage import Stage
from kaldi_mdl.reports.system_files import SystemFiles
from kaldi_mdl.reports.training_logs import read_last_alignment, read_last_update

log = logging.getLogger(__name__)


def read_stage(files: SystemFiles, name: str, frames: float | None = None) -> Stage:
    """Read one trained model. `frames` are the tree statistics', if the caller has read them."""
    folder, tree, build_log = files.experiment, files.tree, files.build_log
    model, meta = files.find(("final.mdl",)), files.find(known.ALIGNER_META)
    gaussians = None
    try:
        gaussians = count_gaussians(model) if model else None
    except KaldiMdlError as error:  # the rest of a report does not need the mixtures
        log.warning("Leaving out the Gaussians: %s", error)
    update = read_last_update(folder, gaussians) if folder and gaussians else None
    aligner = read_aligner_training(meta) if meta else None
    if update and update.frames:
        frames = update.frames
    elif frames is None and files.occupancies is not None:
        frames = float(files.occupancies.sum())
    elif frames is None and aligner and aligner.speech_seconds:
        frames = aligner.speech_seconds / aligner.frame_seconds
    until = update.iteration if update else None
    return Stage(
        name=name,
        leaves=tree.num_leaves,
        has_context=tree.context_width > 1,
        gaussians=gaussians,
        frames=frames,
        provenance=files.provenance,
        tree_is_ours=files.tree_is_ours,
        asked_leaves=build_log.asked_leaves if build_log else None,
        update=update,
        alignment=read_last_alignment(folder, until) if folder else None,
        decodes=read_decodes(folder) if folder else {},
        aligner=aligner,
        is_unfinished=bool(not model and files.find(known.UNFINISHED)),
    )


def read_stages(top: str) -> list[Stage]:
    """Read the stages of an experiment such as exp, or the one in a model's folder or archive.

    Many folders copy the tree that they were given. Those that only aligned with it are left out,
    and the others are told what is known of that tree.
    """
    if not (names := known.folders_with_trees(top)):
        return [read_stage(SystemFiles(top), os.path.basename(os.path.abspath(top)))]
    found = []
    for name in sorted(names, key=_in_recipe_order):
        files = SystemFiles(os.path.join(top, name))
        found.append((read_stage(files, name), files.tree))
    stages = []
    for stage, tree in found:
        source = _source_of(tree, found)
        if source is stage or stage.tree_is_ours is not None:
            stages.append(stage)
        elif stage.update or stage.decodes or not _holds_alignments(os.path.join(top, stage.name)):
            of_tree = ("provenance", "tree_is_ours", "asked_leaves")
            stages.append(replace(stage, **{key: getattr(source, key) for key in of_tree}))
    return stages


def _source_of(tree: Tree, found: list[tuple[Stage, Tree]]) -> Stage:
    """Give the first of the stages with this tree whose logs show that it built or trained it."""
    sharers = [stage for stage, other in found if other == tree]
    return min(sharers, key=lambda stage: (stage.tree_is_ours is None, not stage.update))


def _holds_alignments(folder: str) -> bool:
    return any(name.startswith(("ali.", "lat.")) for name in os.listdir(folder))


def _in_recipe_order(name: str) -> tuple[int, str]:
    """Sort as mono, tri2, tri10, and then subfolders such as chain/."""
    return name.count(os.sep), re.sub(r"\d+", lambda number: number[0].zfill(12), name)
