import logging
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from support import REPO, unavailable
from synthetic import System

from kaldi_mdl.cli.commands import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("KALDI_MDL_SHARED", REPO.parent / "shared")).resolve()
    if not (folder / "cases").is_dir():
        unavailable(f"no reference data in {folder}; set KALDI_MDL_SHARED")
    return folder


@pytest.fixture(scope="session")
def kaldi():
    """Gives the path of one of Kaldi's programs, from a built KALDI_ROOT or else from PATH."""
    root = os.environ.get("KALDI_ROOT")
    built = Path(root).resolve().glob("src/*bin") if root else []
    folders = os.pathsep.join([*map(str, built), os.environ["PATH"]])
    # Ours may stand in front of build-tree or gmm-est, so those are looked for beside another.
    beside = dict.fromkeys(("acc-tree", "build-tree", "sum-tree"), "cluster-phones")
    beside["gmm-est"] = "gmm-copy"

    def program(name):
        other = next((beside[start] for start in beside if name.startswith(start)), name)
        return Path(shutil.which(other, path=folders)).absolute().with_name(name)

    if not all(shutil.which(name, path=folders) for name in beside.values()):
        unavailable("needs Kaldi's programs; put them on PATH, or set KALDI_ROOT to a built Kaldi")
    return program


@pytest.fixture(scope="session")
def kaldi_scripts(request):
    if not Path(os.environ.get("KALDI_ROOT") or "/nowhere", "egs/wsj/s5/steps").is_dir():
        unavailable("needs Kaldi's steps/ and utils/; set KALDI_ROOT to a checkout, built or not")
    request.getfixturevalue("kaldi")
    return Path(os.environ["KALDI_ROOT"], "egs/wsj/s5").resolve()


@pytest.fixture(scope="session")
def system():
    return System.generate(seed=1)


@pytest.fixture
def files(system, tmp_path, monkeypatch):
    """The synthetic system's files in the current folder, in the order build-tree takes them."""
    monkeypatch.chdir(tmp_path)
    return system.write(Path())


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def error(self):
        """The one ERROR line of a failed command."""
        lines = [line for line in self.err.splitlines() if line.startswith("ERROR")]
        assert self.status == 1, self.err
        assert len(lines) == 1, self.err
        assert "; " in lines[0], "a message ends with the cure"
        return lines[0]


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs kaldi-mdl in this process, and demands success unless told otherwise."""
    monkeypatch.delenv("KALDI_MDL_OPTS", raising=False)

    def run(*words, ok=True):
        capfd.readouterr()
        outcome = Outcome(main([str(word) for word in words]), *capfd.readouterr())
        logging.getLogger("kaldi_mdl").handlers = []
        assert not ok or outcome.status == 0, outcome.err
        return outcome

    return run


def pytest_addoption(parser):
    parser.addoption("--fuzz", type=int, default=100, help="damaged copies to try of each format")
