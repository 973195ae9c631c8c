"""Kaldi decision trees whose size the data chooses.

The names in `__all__` are the public interface. They load on first use, so that commands which
need no NumPy start quickly.
"""

import importlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from kaldi_mdl.api import build_tree, sum_tree_stats
    from kaldi_mdl.errors import KaldiMdlError
    from kaldi_mdl.formats.gmm import read_model, write_model
    from kaldi_mdl.formats.phones import read_phones
    from kaldi_mdl.formats.questions import read_questions, write_questions
    from kaldi_mdl.formats.roots import read_roots, write_roots
    from kaldi_mdl.formats.topology import read_topology, write_topology
    from kaldi_mdl.formats.tree import read_tree, write_tree
    from kaldi_mdl.formats.tree_stats import read_tree_stats, write_tree_stats
    from kaldi_mdl.model.gmm import AcousticModel
    from kaldi_mdl.model.questions import Questions
    from kaldi_mdl.model.roots import Root, Roots
    from kaldi_mdl.model.stats import TreeStats
    from kaldi_mdl.model.topology import Topology
    from kaldi_mdl.model.tree import Tree
    from kaldi_mdl.smoothing.api import smooth_gaussians

__version__ = "0.1.0"

__all__ = [
    "AcousticModel", "KaldiMdlError", "Questions", "Root", "Roots", "Topology", "Tree", "TreeStats",
    "build_tree", "read_model", "read_phones", "read_questions", "read_roots", "read_topology",
    "read_tree", "read_tree_stats", "smooth_gaussians", "sum_tree_stats", "write_model",
    "write_questions", "write_roots", "write_topology", "write_tree", "write_tree_stats",
]  # fmt: skip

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
    "smoothing.api": ["smooth_gaussians"],
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
