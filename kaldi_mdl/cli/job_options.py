"""What the commands that run as JOB=1:nj pieces share."""

import logging
import re
from types import SimpleNamespace
from typing import NamedTuple

from kaldi_mdl.cli.options import Option
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.gmm import read_model, read_occupancies
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model import limits
from kaldi_mdl.model.arrays import Floats
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.tree import Tree

log = logging.getLogger(__name__)

JOB = (
    Option("job", int, 1, "Which job this is, from 1"),
    Option("num-jobs", int, 1, "How many jobs share the roots"),
)
SYSTEM_NAMES = "<tree> <model> <occs>"
CORPUS_NAMES = "<alignment-model> <features-rspecifier> <alignments-rspecifier>"


class System(NamedTuple):
    """A tree with what gmm-init-model made of it."""

    tree: Tree
    model: AcousticModel
    occupancies: Floats


def read_system(names: list[str]) -> System:
    tree, model = read_tree(names[0]), read_model(names[1])
    if len(model.mixtures) != tree.num_leaves:
        raise KaldiMdlError(
            f"{model.source}: has {len(model.mixtures)} pdfs, but {tree.source} has "
            f"{tree.num_leaves}; give the model that gmm-init-model made for this tree"
        )
    warn_of_mismatches(model.transitions.topology, tree)
    return System(tree, model, read_occupancies(names[2], tree.num_leaves))


def job_of(flags: SimpleNamespace) -> tuple[int, int]:
    limits.check_range("--num-jobs", flags.num_jobs, 1, 100_000)
    limits.check_range("--job", flags.job, 1, flags.num_jobs)
    return flags.job - 1, flags.num_jobs


def log_progress(done: int, total: int) -> None:
    """The step scripts read these lines."""
    log.info("Progress: %d of %d", done, total)


def phone_list(option: str, text: str) -> set[int]:
    """Ids between colons, as in a lang folder's .csl files."""
    if not re.fullmatch(r"([0-9]{1,9}(:|$))*", text):
        raise KaldiMdlError(f"{option} is {quoted(text)}; write ids such as 1:2:3")
    return {int(phone) for phone in text.split(":") if phone}
