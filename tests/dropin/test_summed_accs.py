"""The sum of the jobs' accumulators, against Kaldi's gmm-sum-accs."""

from pathlib import Path

import pytest
from synthetic import trained_system, write_accs

import kaldi_mdl as km
from kaldi_mdl.dropin.summed_accs import read_summed_accs
from kaldi_mdl.formats.gmm_accs import read_gmm_accs

SUM = "gmm-sum-accs - 1.*.acc |"


@pytest.fixture(autouse=True)
def here(kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(kaldi("gmm-sum-accs").parent), prepend=":")


@pytest.mark.parametrize("flags", [4, 5, 15])
@pytest.mark.parametrize("text_job", [None, 0, 2])
def test_it_is_kaldis_sum_and_only_unusual_files_need_its_program(capfd, flags, text_job):
    for job in range(3):
        write_accs(trained_system(job, flags=flags)[1], f"1.{job}.acc", binary=job != text_job)
    write_accs(read_summed_accs(SUM), "ours")
    assert ("gmm-sum-accs.cc" in capfd.readouterr().err) == (text_job is not None)
    write_accs(read_gmm_accs(SUM), "theirs")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


@pytest.mark.parametrize("fault", ["other sizes", "cut short", "no files"])
def test_what_cannot_be_added_is_an_error(fault):
    if fault != "no files":
        write_accs(trained_system(sizes=(1, 2, 3))[1], "1.1.acc")
        write_accs(trained_system(sizes=(2, 1, 3))[1], "1.2.acc")
    if fault == "cut short":
        Path("1.2.acc").write_bytes(Path("1.1.acc").read_bytes()[:300])
    with pytest.raises(km.KaldiMdlError, match="the command failed"):
        read_summed_accs(SUM)
