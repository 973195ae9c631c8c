"""kaldi-mdl demo"""

import os
import shlex
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl.cli.console import say
from kaldi_mdl.cli.stats_options import StatsOptions
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats import pictures
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.options import Command, option
from kaldi_mdl.reports import comparison, plots
from kaldi_mdl.tree.options import SplitOptions

DATA = Path(__file__).resolve().parents[1] / "demo_data"
_FOLDER = "kaldi-mdl-demo"


@dataclass(kw_only=True)
class Demo(Command):
    """Build a tree from real speech statistics in the package, and show it beside stock sizes."""

    example = "--out=my-demo"
    echoes = False

    out: str = option(_FOLDER, "Folder to write the tree in")

    def run(self) -> None:
        folder = Path(self.out).absolute()
        if self.out == _FOLDER and not os.access(folder.parent, os.W_OK):
            folder = Path(tempfile.mkdtemp(prefix=f"{_FOLDER}-"))
        folder.mkdir(parents=True, exist_ok=True)
        files = [DATA / name for name in ("treeacc.gz", "roots.int", "questions.int", "topo")]
        inputs = StatsOptions().read_inputs(files, phones="", with_folds=True)
        stats, heldout = inputs.stats, read_tree_stats(DATA / "heldout.acc.gz")
        say(
            f"Russian speech from festvox-ru, (c) Nickolay V. Shmyrev: "
            f"{stats.counts.sum() / 6000:.0f} "
            f"minutes to build on, {heldout.counts.sum() / 6000:.0f} held out.\n",
            sys.stdout,
        )
        results, chosen = comparison.compare_criteria(inputs, heldout, SplitOptions(), ())
        rows = [row for row, _ in results]
        tree = next(tree for row, tree in results if row.system == chosen)
        if self.out != _FOLDER:
            _check_is_the_demos(folder, encode_tree(tree))
        write_files((folder / "tree", encode_tree(tree)))
        if pictures.available():
            write_files((folder / "compare.png", plots.held_out_likelihood(rows, "compare.png")))
        print(comparison.as_table(rows, chosen))
        print(
            f"\nBy default, kaldi-mdl uses {chosen} here. "
            f"Wrote its tree of {tree.num_leaves} leaves to {folder / 'tree'}"
        )
        if pictures.available():
            print(f"Wrote a plot to {folder / 'compare.png'}")
        report = ["report", f"--phones={DATA / 'phones.txt'}", f"--stats={DATA / 'treeacc.gz'}"]
        report += [str(folder / "tree"), str(folder / "tree.html")]
        print(f"To see into the tree:\n  kaldi-mdl {shlex.join(report)}")


def _check_is_the_demos(folder: Path, tree: bytes) -> None:
    """Refuse to replace a tree that is not the demo's, such as an experiment's."""
    taken = [path for path in (folder / "tree", folder / "compare.png") if path.exists()]
    if taken and not (taken[0].is_file() and taken[0].read_bytes() == tree):
        raise KaldiMdlError(f"{taken[0]}: is not the demo's, so it stays; give --out a new folder")
