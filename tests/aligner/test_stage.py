"""A stage of the aligner's training, without the aligner."""

import shutil
from pathlib import Path

import pytest
from made_up import write_trained_system
from support import PROGRAM, run

import kaldi_mdl as km
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.gmm.sizes import MixUp


@pytest.fixture
def stage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_trained_system()
    mixtures = Path("1.mdl").read_bytes().partition(b"</TransitionModel> ")[2]
    Path("pdfs").write_bytes(b"\0B" + mixtures)
    return Stage("sat", tmp_path / "sat")


def resized_model():
    head, end, _ = Path("1.mdl").read_bytes().partition(b"</TransitionModel> ")
    Path("2.mdl").write_bytes(head + end + Path("pdfs").read_bytes().removeprefix(b"\0B"))
    return km.read_model("2.mdl")


def resize(stage, ceiling):
    stage.update(km.read_model("1.mdl").transitions, Path("pdfs"), Path("1.acc"), MixUp(ceiling))


def test_a_stage_remembers_that_the_ceiling_holds(stage):
    with stage.training():
        resize(stage, 20)
        resize(stage, 20)
    gaussians = resized_model().num_gaussians
    assert stage.sizes[:4] == ("sat", 6, gaussians, 20)
    assert stage.log_path.read_text().count("has stopped rising") == 1
    assert len(read_gmm_accs("1.acc").occupancies) == gaussians


def test_a_stage_that_ran_without_us_is_an_error(stage):
    with pytest.raises(km.KaldiMdlError, match="trained this stage without us"), stage.training():
        shutil.copy("1.mdl", stage.folder / "final.mdl")


def test_an_update_needs_nothing_that_windows_lacks(stage):
    program = """import os, signal, sys
from pathlib import Path
import numpy, scipy.sparse.csgraph
for name in "fcntl pwd grp resource termios subprocess".split():
    sys.modules[name] = None
for name in "fork execve symlink link getuid fchmod sched_getaffinity system popen".split():
    delattr(os, name)
for name in "SIGHUP SIGPIPE SIGQUIT SIGALRM SIGXFSZ".split():
    delattr(signal, name)
import kaldi_mdl.cli.main, kaldi_mdl.cli.mfa, kaldi_mdl.aligner.hooks
import kaldi_mdl.aligner.updates as hooks
with (stage := hooks.Stage("sat", Path("sat"))).training():
    stage.update(hooks.read_transitions("1.mdl"), Path("pdfs"), Path("1.acc"), hooks.MixUp(20))"""
    run([PROGRAM[0], "-c", program])
    assert resized_model().num_gaussians > km.read_model("1.mdl").num_gaussians
