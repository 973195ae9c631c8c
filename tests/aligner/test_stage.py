"""A stage of the aligner's training, without the aligner."""

import pytest
from support import PROGRAM, run
from synthetic import trained_system, write_trained_system

import kaldi_mdl as km
from kaldi_mdl.aligner.stage import Stage
from kaldi_mdl.gmm.schedule import UpdateOptions


def test_a_stage_remembers_that_the_ceiling_holds(tmp_path):
    with (stage := Stage("sat", tmp_path)).training():
        grown, held = (stage.update(*trained_system(), UpdateOptions(mix_up=20)) for _ in range(2))
    assert held.num_gaussians < trained_system()[0].num_gaussians < grown.num_gaussians
    assert stage.sizes[:4] == ("sat", 6, held.num_gaussians, 20)


def test_a_stage_that_ran_without_us_is_an_error(tmp_path):
    stage = Stage("sat", tmp_path)
    with pytest.raises(km.KaldiMdlError, match="trained this stage without us"), stage.training():
        (tmp_path / "final.mdl").touch()


def test_an_update_needs_nothing_that_windows_lacks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_trained_system()
    program = """import os, signal, sys
from pathlib import Path
import numpy, numba, scipy.ndimage
for name in "fcntl pwd grp resource termios subprocess".split():
    sys.modules[name] = None
for name in "fork execve symlink link getuid fchmod sched_getaffinity system popen".split():
    delattr(os, name)
for name in "SIGHUP SIGPIPE SIGQUIT SIGALRM SIGXFSZ".split():
    delattr(signal, name)
import kaldi_mdl as km, kaldi_mdl.cli.commands, kaldi_mdl.cli.mfa, kaldi_mdl.aligner.hooks
from kaldi_mdl.aligner.updates import Stage, UpdateOptions
with (stage := Stage("sat", Path("sat"))).training():
    old, accs = km.read_model("1.mdl"), km.read_gmm_accs("1.acc")
    model = stage.update(old, accs, UpdateOptions(mix_up=20))
km.write_model(model, "2.mdl")"""
    run([PROGRAM[0], "-c", program])
    assert km.read_model("2.mdl").num_gaussians > km.read_model("1.mdl").num_gaussians
