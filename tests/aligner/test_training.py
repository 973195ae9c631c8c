"""kaldi-mdl mfa. The tests that train need the real aligner: its `mfa` on PATH, or in MFA_BIN."""

import importlib.util
import json
import re
import shutil
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from synthetic import mixtures_of
from synthetic_speech import write_tone_corpus

import kaldi_mdl as km

# These are the fewest iterations that the aligner takes.
CONFIG = """training:
  - monophone: {num_iterations: 12, max_gaussians: 100}
  - sat: {num_iterations: 11, num_leaves: 60, max_gaussians: 9000}
"""
TRAIN = ["train", "corpus", "my words", "model.zip", "--config_path", "config.yaml"]


def test_only_train_is_taken(cli):
    assert "run the aligner's own mfa" in cli("mfa", "adapt", "corpus", ok=False).error


def test_without_the_aligner_it_says_where_to_install(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "activate the aligner's environment" in cli("mfa", *TRAIN, ok=False).error


@pytest.fixture
def aligner(mfa, tmp_path, monkeypatch):
    """Runs `mfa` or our command in a new folder, which has the shortest configuration."""
    monkeypatch.chdir(tmp_path)
    Path("config.yaml").write_text(CONFIG)
    return partial(mfa, tmp_path)


@pytest.mark.parametrize("jobs", ["--use_threading", "--no_use_threading", "--single_speaker"])
def test_the_plain_aligner_reads_our_model_and_finds_the_boundaries(aligner, tmp_path, jobs):
    made = write_tone_corpus(tmp_path, utterances=70)
    trained = aligner(*TRAIN, jobs)
    assert trained.returncode == 0, trained.stderr[-2000:]
    zipfile.ZipFile("model.zip").extractall()
    model, first_pass = (km.read_model(f"model/final.{end}") for end in ("mdl", "alimdl"))
    assert f"sat: {model.num_gaussians:,} Gaussians of the 9,000 allowed" in trained.stdout
    sizes = [[len(one.weights) for one in mixtures_of(each)] for each in (model, first_pass)]
    assert sizes[0] == sizes[1]
    assert model.num_gaussians < 100 * sum(seconds for *_, seconds in made) / 25
    assert Path("a/corpus_kaldi_mdl/work/sat_ali/log/align.1.fmllr.log").exists(), (
        "its own TextGrids need SAT"
    )

    aligned = aligner("align", "corpus", "my words", "model.zip", "grids", "--clean", ours=False)
    assert aligned.returncode == 0, aligned.stderr[-2000:]
    errors = []
    for name, _, phones, _ in made:
        found = textgrid.openTextgrid(f"grids/{name}.TextGrid", False).getTier("phones").entries
        # The plain aligner's tokenizer does not know the first word.
        errors += [
            abs(one.start - own[0]) for one, own in zip(found[-7:], phones[-7:], strict=True)
        ]
    assert np.median(errors) < 0.025


@pytest.mark.parametrize("zeros", [0, 1], ids=["as recorded", "in digital silence"])
def test_one_minute_aligns_within_20_ms(aligner, shared, zeros):
    minute = shared / "corpora/timit-minute"
    for path in minute.glob("corpus/*/*.wav"):
        (copy := path.relative_to(minute)).parent.mkdir(parents=True, exist_ok=True)
        samples, rate = soundfile.read(path, dtype="int16")
        soundfile.write(copy, np.pad(samples, zeros * rate), rate)
        shutil.copyfile(path.with_suffix(".lab"), copy.with_suffix(".lab"))
    inputs = "corpus", shutil.copyfile(minute / "words.dict", "words.dict"), "model.zip"
    trained = aligner("train", *inputs, "--config_path", "config.yaml", "--output_directory", "out")
    assert trained.returncode == 0, trained.stderr[-2000:]
    errors = []
    for name, phones in json.loads((minute / "truth.json").read_text()).items():
        found = textgrid.openTextgrid(f"out/{name}.TextGrid", False).getTier("phones").entries
        starts = [start + 1000 * zeros for phone, start in phones if phone != "sil"]
        errors += [abs(1000 * one.start - start) for one, start in zip(found, starts, strict=True)]
    assert np.mean(errors) < 20
    assert "The whole ranking is in out/recordings_to_check.tsv" in trained.stdout


STOP_IN_SAT = """import os, signal
from montreal_forced_aligner.acoustic_modeling import SatTrainer
own = SatTrainer.train_iteration
def stopping(self):
    if self.iteration == 3:
        os.kill(os.getpid(), signal.SIGTERM)
    own(self)
SatTrainer.train_iteration = stopping"""


def test_the_same_command_resumes_and_notices_changes(aligner, cli, tmp_path):
    write_tone_corpus(tmp_path, utterances=12)
    Path("config.yaml").write_text(CONFIG + "  - pronunciation_probabilities: {}\n")
    words = Path("my words").rename("words.dict").read_bytes()
    command = [*TRAIN[:2], "words.dict", *TRAIN[3:], "--output_directory", "out"]

    def train():
        done = aligner(*command)
        assert done.returncode == 0, done.stderr[-2000:]
        assert "should be checked" in done.stdout or "none stands out" in done.stdout
        said = " ".join((done.stdout + done.stderr).split())
        with zipfile.ZipFile("model.zip") as archive:
            return re.findall(r"finished the stage (\w+)", said), archive.read("model/final.mdl")

    assert aligner(*command, before=STOP_IN_SAT).returncode == 143
    reused, model = train()
    assert reused == ["monophone"]
    assert train() == (["monophone", "sat"], model)
    assert Path("words.dict").read_bytes() == words
    assert Path("words.trained.dict").exists()
    assert "kaldi-mdl trained it" in cli("report", "model.zip", "page.html").err
    next(Path("corpus").glob("*/*.lab")).write_text("na na knee")
    reused, new_model = train()
    assert not reused
    assert new_model != model


def test_a_users_own_topology_stays(aligner, tmp_path):
    write_tone_corpus(tmp_path, utterances=12)
    Path("topology.yaml").write_text("a: {min_states: 2, max_states: 4}")
    trained = aligner(*TRAIN, "--topology_path", "topology.yaml")
    assert trained.returncode == 0, trained.stderr[-2000:]
    entries = km.read_topology("model.zip").entries
    assert sorted(len(entry.states) - 1 for entry in entries) == [3, 4, 5]
    assert not any(entry.is_left_to_right for entry in entries)


@pytest.mark.parametrize(
    "change",
    ["SatTrainer.train = lambda self: None", "del MonophoneTrainer.mono_align_equal",
     "LdaTrainer.acc_stats = lambda self: None"],
)  # fmt: skip
def test_a_place_that_has_moved_stops_it_before_any_training(aligner, change):
    done = aligner(
        *TRAIN, before=f"from montreal_forced_aligner.acoustic_modeling import *\n{change}"
    )
    assert done.returncode == 1
    assert done.stderr.startswith("ERROR (mfa) this aligner differs")
    assert change.removeprefix("del ").split()[0] in done.stderr
