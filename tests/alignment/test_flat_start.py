"""The small start inside steps/train_mono.sh, on one minute of speech that people have labelled."""

import json
import re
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


def test_the_model_grows_and_knows_that_it_began_flat(trained):
    model = km.read_model(trained[0] / "mono/final.mdl")
    assert model.num_gaussians > model.num_pdfs
    assert model.note.since_flat == 40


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


@pytest.fixture
def odd_graphs(trained):
    step(trained, f"mkdir -p alone text other cut; fstcopy {GRAPHS} ark,t:text/fsts.1")
    step(trained, f"fstcopy {GRAPHS} ark:- | tee alone/fsts.1 >other/fsts.1")
    step(
        trained, "cp mono/0.mdl text; cp mono/0.mdl cut; head -c -900 mono/fsts.1.gz >cut/fsts.1.gz"
    )
    km.write_topology(km.Topology.left_to_right({1: 3}), trained[0] / "topo")
    step(trained, "gmm-init-mono topo 39 other/0.mdl other/tree")


@pytest.mark.parametrize(
    "graphs", [f"--small-start=false {GRAPHS}", "ark:-", "ark:alone/fsts.1", "ark:text/fsts.1"]
)
def test_what_is_not_laid_out_as_a_flat_start_goes_to_kaldi(trained, odd_graphs, kaldi, graphs):
    log = step(trained, f"align-equal-compiled {graphs} {FEATURES} ark:ours <alone/fsts.1").stderr
    assert "Running Kaldi's program, as" in log
    step(trained, f"{kaldi('align-equal-compiled')} {GRAPHS} {FEATURES} ark:theirs")
    assert (trained[0] / "ours").read_bytes() == (trained[0] / "theirs").read_bytes()


@pytest.mark.parametrize(
    ("graphs", "named"),
    [("ark:gunzip -c cut/fsts.1.gz|", "cut/fsts.1.gz"), ("ark:other/fsts.1", "other/0.mdl")],
)
def test_bad_graphs_are_named_and_the_old_alignments_stay(trained, odd_graphs, graphs, named):
    (trained[0] / "old").write_text("u 1 2 3\n")
    log = step(trained, f"! align-equal-compiled '{graphs}' {FEATURES} ark:old").stderr
    assert named in re.search("^ERROR .align-equal-compiled. .*", log, re.M)[0]
    assert (trained[0] / "old").read_text() == "u 1 2 3\n"
