"""Finding files in what users have: a Kaldi experiment folder, or an aligner's model archive."""

from __future__ import annotations

import os
from pathlib import Path

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import FileName, PackedFile

KEPT_FOLDER = "tree_stats"  # which build-tree --keep-stats writes beside the tree

# The names that each kind of file goes by, the likeliest first.
TREE = ("tree",)
MODEL = ("final.mdl", "final.alimdl", "0.trans_mdl", "1.mdl", "0.mdl")
TOPOLOGY = (*MODEL, "topo", f"{KEPT_FOLDER}/topo")
PHONES = ("phones.txt", "graph/phones.txt")
OCCUPANCIES = ("final.occs",)
STATS = (f"{KEPT_FOLDER}/treeacc", "treeacc")
ROOTS = (f"{KEPT_FOLDER}/roots.int", "roots.int")
QUESTIONS = (f"{KEPT_FOLDER}/questions.qst", "questions.qst", "questions.int")
RECORD = (f"{KEPT_FOLDER}/record.json",)
BUILD_LOG = ("log/build_tree.log",)
ALIGNER_META = ("meta.json", "meta.yaml")

_TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")


class Experiment:
    """What is found is always a plain file, never a command, whatever its name holds."""

    def __init__(self, path: FileName, packed: dict[str, PackedFile] | None) -> None:
        self.name, self._packed = os.fsdecode(path), packed

    @classmethod
    def at(cls, path: FileName) -> Experiment | None:
        """None if `path` is any other kind of file name."""
        if not isinstance(path, str | os.PathLike) or isinstance(path, PackedFile):
            return None
        if os.path.isdir(path):
            return cls(path, None)
        if not (os.path.isfile(path) and os.access(path, os.R_OK)) or str(path).startswith("/dev/"):
            return None
        with open(path, "rb") as stream:
            is_zip = stream.read(2) == b"PK" or os.fspath(path).endswith(".zip")
        if not is_zip and not os.fspath(path).endswith(_TAR_SUFFIXES):
            return None
        from kaldi_mdl.formats.packed import model_files  # slow to import, and seldom needed

        return cls(path, model_files(os.fspath(path), is_zip))

    def find(self, names: tuple[str, ...]) -> FileName | None:
        if self._packed is not None:
            return next((self._packed[name] for name in names if name in self._packed), None)
        return next((path for name in names if (path := Path(self.name, name)).is_file()), None)

    def require(self, names: tuple[str, ...]) -> FileName:
        if (found := self.find(names)) is None:
            raise KaldiMdlError(
                f"{self.name}: has no file named {names[0]}; give a trained experiment folder, "
                "such as exp/tri3, or a model archive"
            )
        return found


def file_within(path: FileName, names: tuple[str, ...]) -> FileName:
    """`path` itself, unless it is a folder or an archive."""
    experiment = Experiment.at(path)
    return experiment.require(names) if experiment else path
