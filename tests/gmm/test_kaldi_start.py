"""The small start inside steps/train_mono.sh, on one minute of speech that people have labelled."""

import json
import re
import shutil
import sys

import numpy as np
import pytest
from support import REPO, run

import kaldi_mdl as km
from kaldi_mdl.formats.archives import read_alignments, read_graphs

sys.path.append(str(REPO / "benchmarks/boundaries"))
from boundary_errors import errors_of
from labelled_corpora import Phone, Recording
from routes import through_kaldi

GRAPHS = "'ark:gunzip -c mono/fsts.1.gz|'"
FEATURES = "'ark,s,cs:add-deltas scp:data/split2/1/feats.scp ark:- |'"


@pytest.fixture(scope="module")
def trained(kaldi_scripts, shared, tmp_path_factory):
    """The folder, and each recording's boundary errors."""
    corpus, folder = shared / "corpora/timit-minute", tmp_path_factory.mktemp("minute")
    recordings = [
        Recording(*name.split("/"), np.empty(0), [Phone(*phone) for phone in phones])
        for name, phones in json.loads((corpus / "truth.json").read_text()).items()
    ]
    return folder, errors_of(recordings, through_kaldi(corpus, folder, True, "mono")["mono"])


def step(trained, command):
    return run(f"set +e; . ./path.sh; set -e; {command}", cwd=trained[0])


def test_one_minute_aligns_within_20_ms(trained):
    assert all(len(errors) for errors in trained[1])
    assert np.concatenate(trained[1]).mean() < 20


def test_each_job_learns_from_both_and_the_model_stays_small_and_then_grows(trained):
    logs = trained[0] / "mono/log"
    for job in (1, 2):
        assert "from 20 utterances" in (logs / f"align.0.{job}.log").read_text()
    is_small = ["early model small" in (logs / f"update.{n}.log").read_text() for n in range(8)]
    assert is_small == [True] * 6 + [False] * 2
    model = km.read_model(trained[0] / "mono/final.mdl")
    assert model.num_gaussians > model.num_pdfs


def test_graphs_are_read_as_kaldi_prints_them(trained):
    printed = step(trained, f"fstcopy {GRAPHS} ark,t:-").stdout.split("\n\n")[0].splitlines()
    name, graph = next(read_graphs(f"ark:{trained[0]}/mono/fsts.1.gz"))
    arcs = [[*line.split(), 0][:5] for line in printed if len(line.split()) > 3]
    assert name == printed[0].strip()
    np.testing.assert_allclose(
        np.column_stack(graph[1:5]), np.array(arcs, float)[:, [0, 1, 2, 4]], atol=1e-5
    )


def test_the_same_input_gives_the_same_alignment(trained):
    step(trained, f"for n in 1 2; do align-equal-compiled {GRAPHS} {FEATURES} ark:same$n; done")
    assert len(list(read_alignments(f"ark:{trained[0]}/same1"))) == 10
    assert (trained[0] / "same1").read_bytes() == (trained[0] / "same2").read_bytes()


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (f"--small-start=false {GRAPHS} {FEATURES}", "--small-start is false"),
        (f"ark:- {FEATURES}", "their model cannot be found"),
        (f"ark:alone/fsts.1 {FEATURES}", "alone/0.mdl: cannot be read"),
        (f"ark:text/fsts.1 {FEATURES}", "is not a training graph"),
        (f"ark:other/fsts.1 {FEATURES}", "compiled for another model"),
    ],
)
def test_what_it_does_not_understand_goes_to_kaldi_with_the_reason(trained, kaldi, words, reason):
    folder = trained[0]
    step(trained, f"mkdir -p alone text other; fstcopy {GRAPHS} ark,t:text/fsts.1")
    step(trained, f"cp mono/0.mdl text; fstcopy {GRAPHS} ark:- | tee alone/fsts.1 >other/fsts.1")
    km.write_topology(km.Topology.left_to_right({1: 3}), folder / "topo")
    step(trained, "gmm-init-mono topo 39 other/0.mdl other/tree")
    log = step(trained, f"align-equal-compiled {words} ark:ours <alone/fsts.1").stderr
    assert re.search(f"Leaving this to Kaldi's equal alignment: .*{reason}", log)
    step(trained, f"{kaldi('align-equal-compiled')} {GRAPHS} {FEATURES} ark:theirs")
    assert (folder / "ours").read_bytes() == (folder / "theirs").read_bytes()
    shutil.rmtree(folder / "other")
