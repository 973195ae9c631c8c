"""Finding files in what users have: a Kaldi experiment folder, or an aligner's model archive."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_mdl.errors import KaldiMdlError, quoted, some
from kaldi_mdl.formats.streams import FileName, PackedFile

if TYPE_CHECKING:
    from kaldi_mdl.formats.packed import Unpacked

log = logging.getLogger(__name__)

SAVED_STATS = "tree_stats"  # which build-tree --keep-stats writes beside the tree

# The names that each kind of file goes by, the likeliest first.
TREE = ("tree",)
UNFINISHED = ("1.mdl", "0.mdl")
MODEL = ("final.mdl", "final.alimdl", "0.trans_mdl", *UNFINISHED)
TOPOLOGY = (*MODEL, "topo", f"{SAVED_STATS}/topo")
PHONES = ("phones.txt", "graph/phones.txt")
OCCUPANCIES = ("final.occs",)
STATS = (f"{SAVED_STATS}/treeacc", "treeacc")
ROOTS = (f"{SAVED_STATS}/roots.int", "roots.int")
QUESTIONS = (f"{SAVED_STATS}/questions.qst", "questions.qst", "questions.int")
RECORD = (f"{SAVED_STATS}/record.json",)
BUILD_LOG = ("log/build_tree.log",)
ALIGNER_META = ("meta.json", "meta.yaml")

_TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_LEVELS = ("*/tree", "*/*/tree")
_VOSK_MODEL, _VOSK_PHONES = "am", "../graph/phones.txt"


class Experiment:
    """Finds a model's files. Each is a plain file, never a command, whatever its name holds."""

    def __init__(self, path: FileName, tree_folder: str, unpacked: Unpacked | None = None) -> None:
        self.name, self._folder, self._unpacked = os.fsdecode(path), tree_folder, unpacked

    @staticmethod
    def is_at(path: FileName) -> bool:
        if not isinstance(path, str | os.PathLike) or isinstance(path, PackedFile):
            return False
        return os.path.isdir(path) or _is_zip(path) or _is_tar(path)

    @classmethod
    def at(cls, path: FileName) -> Experiment | None:
        """Open a folder or an archive. None if `path` is any other kind of file name."""
        if not cls.is_at(path):
            return None
        if os.path.isdir(path):
            return cls(path, _folder_of_tree(os.fspath(path)))
        from kaldi_mdl.formats.packed import Unpacked  # slow to import, and seldom needed

        unpacked = Unpacked(os.fspath(path), _is_zip(path))
        return cls(path, _folder_of_only_tree(os.fspath(path), unpacked.folder), unpacked)

    def find(self, names: tuple[str, ...]) -> FileName | None:
        """Find the first of `names` that is there. A broken link is skipped, with a warning."""
        folder = os.path.abspath(self._folder)
        if names == PHONES and os.path.basename(folder) == _VOSK_MODEL:
            names = (*names, _VOSK_PHONES)
        for name in names:
            if found := self._file(name):
                return found
            if Path(self._folder, name).is_symlink():
                log.warning("%s: %s is a link to a file that is not there", self.name, name)
        return None

    def require(self, names: tuple[str, ...]) -> FileName:
        """Find the first of `names`, or raise. No later name stands in for a broken link."""
        for name in names:
            if found := self._file(name):
                if names == MODEL and name in UNFINISHED:
                    log.warning("%s has no final.mdl; reading the untrained %s", self.name, name)
                return found
            if Path(self._folder, name).is_symlink():
                raise KaldiMdlError(
                    f"{self.name}: {name} is a link to a file that is not there; copy that file "
                    "in, or pack the folder again with tar -h"
                )
        raise KaldiMdlError(
            f"{self.name}: has no file named {names[0]}; give a trained experiment folder, "
            "such as exp/tri3, or a model archive"
        )

    def names_in(self, subfolder: str) -> list[str]:
        """List a subfolder, sorted. `find` then gives each file."""
        folder = Path(self._folder, subfolder)
        return sorted(os.listdir(folder)) if _is_listable(folder) else []

    def _file(self, name: str) -> FileName | None:
        if not os.path.isfile(path := Path(self._folder, name)):
            return None
        if not self._unpacked:
            return path
        inside = os.path.relpath(path, self._unpacked.folder)
        if inside.startswith(".."):
            return None
        shown = f"{self.name}:{inside if inside.isprintable() else quoted(inside)}"
        return PackedFile(path, shown, self._unpacked)


def _is_zip(path: FileName) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)) or str(path).startswith("/dev/"):
        return False
    with open(path, "rb") as stream:
        return stream.read(2) == b"PK" or os.fspath(path).endswith(".zip")


def _is_tar(path: FileName) -> bool:
    return os.path.isfile(path) and os.fspath(path).endswith(_TAR_SUFFIXES)


def _is_listable(folder: Path) -> bool:
    return folder.is_dir() and os.access(folder, os.R_OK | os.X_OK)


def _folder_of_only_tree(archive: str, top: Path) -> str:
    """Find the folder of an archive's highest tree, and refuse several."""
    trees = sorted(path.relative_to(top) for path in top.rglob("tree") if os.path.isfile(path))
    if not trees:
        raise KaldiMdlError(
            f"{archive}: has no file named tree; give an acoustic model's archive, packed with "
            "tar -h if the tree is a link"
        )
    depth = min(len(path.parts) for path in trees)
    first, *more = names = [os.fspath(path) for path in trees if len(path.parts) == depth]
    if more:
        raise KaldiMdlError(
            f"{archive}: has several trees, {some(map(quoted, names), 3)}; unpack it and give "
            "the folder"
        )
    return os.fspath((top / first).parent)


def _holds_a_model(folder: str) -> bool:
    return any(os.path.lexists(os.path.join(folder, name)) for name in (*TREE, *TOPOLOGY))


def _folder_of_tree(top: str) -> str:
    """Find the model's folder: `top`, or the only one with a tree a level or two down."""
    if not _holds_a_model(top):
        for pattern in _LEVELS:
            if trees := [path for path in Path(top).glob(pattern) if path.is_file()]:
                return os.fspath(trees[0].parent) if len(trees) == 1 else top
    return top


def folders_with_trees(top: str) -> list[str]:
    """List the stages of an experiment such as exp, relative to it; none for a single model."""
    if not os.path.isdir(top) or _holds_a_model(top):
        return []
    trees = (path for pattern in _LEVELS for path in Path(top).glob(pattern) if path.is_file())
    return sorted(os.fspath(path.parent.relative_to(top)) for path in trees)


def file_within(path: FileName, names: tuple[str, ...]) -> FileName:
    """Find one of `names` in a folder or an archive. Any other `path` is returned as it is."""
    experiment = Experiment.at(path)
    return experiment.require(names) if experiment else path
