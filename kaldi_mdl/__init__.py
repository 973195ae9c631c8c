"""Kaldi decision trees whose size the data chooses.

The names in `__all__` are the public interface. They load on first use, so that commands which
need no NumPy start quickly.
"""

import importlib

# Type checkers and editors read these imports, and Python reads _HOMES. A test keeps them alike.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from kaldi_mdl.api import build_tree as build_tree, sum_tree_stats as sum_tree_stats
    from kaldi_mdl.errors import KaldiMdlError as KaldiMdlError
    from kaldi_mdl.formats.gmm import read_model as read_model, write_model as write_model
    from kaldi_mdl.formats.phones import read_phones as read_phones
    from kaldi_mdl.formats.questions import (
        read_questions as read_questions,
        write_questions as write_questions,
    )
    from kaldi_mdl.formats.roots import read_roots as read_roots, write_roots as write_roots
    from kaldi_mdl.formats.topology import (
        read_topology as read_topology,
        write_topology as write_topology,
    )
    from kaldi_mdl.formats.tree import read_tree as read_tree, write_tree as write_tree
    from kaldi_mdl.formats.tree_stats import (
        read_tree_stats as read_tree_stats,
        write_tree_stats as write_tree_stats,
    )
    from kaldi_mdl.gmm.api import smooth_gaussians as smooth_gaussians
    from kaldi_mdl.model.gmm import AcousticModel as AcousticModel
    from kaldi_mdl.model.questions import Questions as Questions
    from kaldi_mdl.model.roots import Root as Root, Roots as Roots
    from kaldi_mdl.model.stats import TreeStats as TreeStats
    from kaldi_mdl.model.topology import Topology as Topology
    from kaldi_mdl.model.tree import Tree as Tree

__version__ = "0.8.0"

_HOMES = {
    "api": ["build_tree", "sum_tree_stats"],
    "errors": ["KaldiMdlError"],
    "formats.gmm": ["read_model", "write_model"],
    "formats.phones": ["read_phones"],
    "formats.questions": ["read_questions", "write_questions"],
    "formats.roots": ["read_roots", "write_roots"],
    "formats.topology": ["read_topology", "write_topology"],
    "formats.tree": ["read_tree", "write_tree"],
    "formats.tree_stats": ["read_tree_stats", "write_tree_stats"],
    "model.gmm": ["AcousticModel"],
    "model.questions": ["Questions"],
    "model.roots": ["Root", "Roots"],
    "model.stats": ["TreeStats"],
    "model.topology": ["Topology"],
    "model.tree": ["Tree"],
    "gmm.api": ["smooth_gaussians"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
