"""The step scripts without Kaldi: their options, stages and messages.

Small stand-ins take the place of Kaldi's programs and scripts; every kaldi-mdl command is real.
tests/egs/test_comparison.py runs the same scripts under real Kaldi.
"""

import os
import re
import sys
from pathlib import Path

import pytest
from support import run
from synthetic_recipe import INPUTS, STEPS, lay_out

import kaldi_mdl as km


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lay_out(tmp_path)


@pytest.mark.parametrize("script", ["train_deltas_mdl.sh", "train_sss.sh", "choose_gaussians.sh"])
def test_help_works_anywhere_and_nothing_else_does(tmp_path, script):
    assert "Usage:" in run(f"{STEPS}/{script} --help", cwd=tmp_path).stderr
    assert (
        "run this in a Kaldi recipe's folder" in run(f"! {STEPS}/{script} a b", cwd=tmp_path).stderr
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"train_deltas_mdl.sh {INPUTS}", "Usage:"),
        (f"train_deltas_mdl.sh --stage x {INPUTS} exp", "--stage is 'x'"),
        (f"train_deltas_mdl.sh --stage -2 {INPUTS} exp", "run again from an earlier --stage"),
        (f"train_deltas_mdl.sh {INPUTS} ali", "holds the alignments"),
        ("train_deltas_mdl.sh data nowhere ali exp", "no such file nowhere/topo"),
        (f"train_deltas_mdl.sh --context-opts --width=3 {INPUTS} exp", "ERROR (acc-tree-stats)"),
        (f"train_sss.sh many {INPUTS} new exp", "<tot-gauss> is 'many'"),
        (f"train_sss.sh 90 {INPUTS} lang exp", "will not be changed"),
        (f"train_sss.sh --stage -4 90 {INPUTS} new exp", "run again from an earlier --stage"),
    ],
)
def test_mistakes_are_named(corpus, words, cause):
    assert cause in run(f"! {STEPS}/{words}").stderr


def test_a_whole_run_shows_warnings_and_resumes(corpus):
    script = f"{STEPS}/train_deltas_mdl.sh --num-iters 3"
    shown = run(f"{script} --tree-opts --keep-stats {INPUTS} exp").stderr
    assert re.search(r"^WARNING \(build-tree\) .*\brare\b", shown, re.M), "the unseen phone"
    unpruned = km.read_tree("exp/mixtures/tree")
    assert km.read_tree("exp").num_leaves == unpruned.num_leaves, "pruning is off by default"
    assert "--stage -1 --num-iters 3 0 0 data lang ali exp" in Path("trained").read_text()
    assert "--pdf-class-list=1" in Path("clustered").read_text()
    stats = km.read_tree_stats("exp/tree_stats/treeacc")
    assert (len(stats.folds), stats.counts.sum()) == (4, corpus.stats.counts.sum())
    assert stats.sentences.readings.sum() == len(corpus.features)
    model = Path("exp/final.mdl").read_bytes()
    os.remove("exp/log/build_tree.log")
    for stage in (-2, -1):
        run(f"{script} --stage {stage} {INPUTS} exp")
        assert not Path("exp/log/build_tree.log").exists()
        assert Path("exp/final.mdl").read_bytes() == model
    assert (
        "ERROR (gmm-est) no luck"
        in run(f"! TRAINING_FAILS=1 {script} --stage 0 {INPUTS} exp").stderr
    )
    os.remove("bin/cluster-phones")
    assert (
        "cluster-phones: command not found"
        in run(f"! PATH={Path(sys.executable).parent}:/usr/bin:/bin {script} {INPUTS} exp").stderr
    )


def test_three_one_state_utterances(tmp_path):
    lay_out(tmp_path, utterances=3, states=1)
    assert int(run(f"{STEPS}/choose_gaussians.sh {INPUTS} exp", cwd=tmp_path).stdout) >= 4
    assert "--pdf-class-list=0" in (tmp_path / "clustered").read_text()


def test_max_states_holds_against_the_environment(corpus):
    with open("path.sh", "a") as path:
        path.write("export KALDI_MDL_OPTS='--max-leaves=0 --criterion=cv --num-folds=0'\n")
    run(f"{STEPS}/train_sss.sh --max-states 27 90 {INPUTS} new exp")
    assert km.read_tree("exp").num_leaves == 27
    assert len(km.read_tree_stats("exp/treeacc").folds) == 4


@pytest.mark.parametrize(("given", "applied"), [("", True), ("--partition refined", False)])
def test_the_environment_holds_unless_the_script_was_told(corpus, given, applied):
    with open("path.sh", "a") as path:
        path.write("export KALDI_MDL_OPTS=--partition=chou\n")
    run(f"{STEPS}/train_sss.sh {given} 90 {INPUTS} new exp")
    log = Path("exp/log/build_tree.log").read_text()
    assert ("KALDI_MDL_OPTS: --partition=chou" in log) == applied
