"""The saved statistics: the folder that --keep-stats leaves by a tree. See docs/contributing.md."""

import os
import tempfile
import zlib
from pathlib import Path

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.experiment import SAVED_STATS
from kaldi_mdl.formats.questions import write_questions
from kaldi_mdl.formats.records import encode_record, parse_record
from kaldi_mdl.formats.roots import write_roots
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, is_stream, write_files
from kaldi_mdl.formats.topology import write_topology
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.formats.tree_stats import write_tree_stats
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.records import Provenance
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree

_RECORD, _FILES = "record.json", ("treeacc", "roots.int", "questions.qst", "topo")
_LONGEST_RECORD = 4096  # bytes; ours take about 200


def folder_beside(tree_name: str) -> Path:
    if is_stream(tree_name):
        raise KaldiMdlError("--keep-stats keeps files beside the tree; write the tree to a file")
    folder = Path(os.path.dirname(tree_name), SAVED_STATS)
    if not (folder / _RECORD).exists() and any((folder / name).exists() for name in _FILES):
        raise KaldiMdlError(
            f"{folder}: holds files that --keep-stats did not write, and would replace; move them"
        )
    return folder


def save_stats(
    folder: Path, tree: Tree, provenance: Provenance,
    stats: TreeStats, roots: Roots, questions: Questions, topology: Topology,
) -> None:  # fmt: skip
    """Save the builder's inputs. They are written aside first, so a failure spoils nothing."""
    folder.mkdir(exist_ok=True)
    record = encode_record(provenance, tree_crc32=_checksum(tree))
    with tempfile.TemporaryDirectory(prefix=".kaldi-mdl-", dir=folder) as aside:
        stats_out, roots_out, questions_out, topology_out = (Path(aside, name) for name in _FILES)
        write_tree_stats(stats, stats_out)
        write_roots(roots, roots_out)
        write_questions(questions, questions_out)
        write_topology(topology, topology_out)
        write_files((Path(aside, _RECORD), record.encode() + b"\n"))
        # The record names a tree that is not written yet, so a stop from here on is noticed.
        for name in (_RECORD, *_FILES):
            os.replace(Path(aside, name), folder / name)


def read_record(path: FileName, tree: Tree) -> Provenance | None:
    """Read how `tree` was built. None if the record is of another, as after a later run."""
    with open_source(path) as source:
        text = source.read(_LONGEST_RECORD)
    return parse_record(text, Provenance, source.name, tree_crc32=_checksum(tree))


def _checksum(tree: Tree) -> int:
    return zlib.crc32(encode_tree(tree))
