"""The step scripts without Kaldi: their options, stages and messages, and their folds.

Small stand-ins take the place of Kaldi's programs and scripts; every kaldi-mdl command is real.
"""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from made_up import Corpus, flat_model
from support import REPO, run

import kaldi_mdl as km
from kaldi_mdl.tree.speaker_folds import assign_folds
from kaldi_mdl.tree.stub_map import stub_map

STEPS = REPO / "kaldi_mdl/steps"
INPUTS = "data lang ali"
STAND_INS = {
    "utils/parse_options.sh": """while [[ ${1:-} == --* ]]; do
        name=${1#--}; name=${name//-/_}
        [ -n "${!name+set}" ] || { echo "invalid option $1" >&2; exit 1; }
        printf -v "$name" %s "$2"; shift 2; done""",
    "utils/split_data.sh": "",
    "utils/lang/check_phones_compatible.sh": "",
    "steps/train_deltas.sh": """echo "$@" >trained; dir=${*: -1}
        [ -z "${TRAINING_FAILS:-}" ] || { echo "ERROR (gmm-est) no luck" >$dir/log/z.log; exit 1; }
        mv $dir/1.mdl $dir/final.mdl""",
    "bin/run.pl": """jobs=1; [[ $1 != JOB=* ]] || { jobs=${1##*:}; shift; }; log=$1; shift
        for word; do [[ $word == *' '* ]] && line+=" \\"$word\\"" || line+=" $word"; done
        for job in $(seq $jobs); do
          bash -c ". ./path.sh; ${line//JOB/$job}" >${log//JOB/$job} 2>&1 || exit 1; done""",
    "bin/apply-cmvn": 'part=${1#*ark:}; cat "${part%/*}/feats.ark"',
    "bin/add-deltas": "cat",
    "bin/cluster-phones": 'echo "$@" >clustered; cp "${@: -2}"',
    "bin/compile-questions": 'cp "${@: -2}"',
    "bin/tree-info": """python -c "import kaldi_mdl as km
print('num-pdfs', km.read_tree('$2').num_leaves)" """,
    "bin/gmm-init-model": f"""PYTHONPATH={REPO}/tests python - "${{1#*=}}" "${{@:2}}" <<END
import sys, numpy, kaldi_mdl as km, made_up
occs, tree, stats, topo, model = sys.argv[1:]
tree, stats = km.read_tree(tree), km.read_tree_stats(stats)
km.write_model(made_up.flat_model(tree, km.read_topology(topo), stats.dim), model)
frames = numpy.bincount(tree.map_events(stats.events), stats.counts, tree.num_leaves)
print("[", *frames, "]", file=open(occs, "w"))
END""",
}


def emit(random, window, state, frames):
    return random.normal(3 * state + (window[0] == 2), 1, (frames, 2)) + 5 * window[1]


def lay_out(folder, utterances=24, states=3):
    """A recipe's folder with two jobs of alignments. Phone 4 is in the lang folder, never said."""
    (folder / "made").mkdir()
    corpus = Corpus(folder / "made", dict.fromkeys((1, 2, 3), states), emit, states, utterances)
    names = list(corpus.features)
    texts = {
        "path.sh": "export PATH=$PWD/bin:$PATH\n",
        "ali/num_jobs": "2",
        "data/feats.scp": "\n" * len(names),
        "data/cmvn.scp": "",
        "data/utt2spk": "".join(f"{name} s{n // 3}\n" for n, name in enumerate(names)),
        "lang/phones.txt": "<eps> 0\nsil 1\na 2\nb 3\nrare 4\n",
        "lang/phones/sets.int": "1\n2\n3\n",
        "lang/phones/roots.int": "".join(f"shared split {phone}\n" for phone in range(1, 5)),
        "lang/phones/context_indep.csl": "1",
        "lang/phones/silence.csl": "1",
        "lang/phones/extra_questions.int": "",
        **{name: f"#!/bin/bash\n{body}\n" for name, body in STAND_INS.items()},
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    km.write_topology(
        km.Topology.left_to_right(dict.fromkeys(range(1, 5), states)), folder / "lang/topo"
    )
    topology, roots = (
        km.read_topology(folder / "lang/topo"),
        [km.Root([p], False) for p in range(1, 5)],
    )
    mono = stub_map(km.Roots(roots), topology, 1, 0)
    km.write_model(flat_model(mono, topology, 2), folder / "ali/final.mdl")
    for job, _ in enumerate(corpus.jobs(2), 1):
        (folder / f"data/split2/{job}").mkdir(parents=True)
        shutil.copy(folder / f"made/feats.{job - 1}", folder / f"data/split2/{job}/feats.ark")
        run(f"gzip <made/ali.{job - 1} >ali/ali.{job}.gz", cwd=folder)
    return corpus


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
        (f"train_deltas_mdl.sh --context-opts --width=3 {INPUTS} exp", "ERROR (accumulate-folds)"),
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
    assert "WARNING (build-tree) Empty leaves: 1, for phones without frames: rare" in shown
    assert "saving 0.0%" in shown, "pruning is off unless asked for"
    assert "--stage -1 --num-iters 3 0 0 data lang ali exp" in Path("trained").read_text()
    assert "--pdf-class-list=1" in Path("clustered").read_text()
    stats = km.read_tree_stats("exp/tree_stats/treeacc")
    assert (len(stats.folds), stats.counts.sum()) == (4, corpus.stats.counts.sum())
    model = Path("exp/final.mdl").read_bytes()
    for stage in (-2, -1):
        assert "building the tree" not in run(f"{script} --stage {stage} {INPUTS} exp").stderr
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
    assert "3 folds" in (tmp_path / "exp/log/sum_tree_acc.log").read_text()


def test_max_states_holds_against_the_environment(corpus):
    with open("path.sh", "a") as path:
        path.write("export KALDI_MDL_OPTS='--max-leaves=0 --criterion=cv --num-folds=0'\n")
    run(f"{STEPS}/train_sss.sh --max-states 27 90 {INPUTS} new exp")
    assert km.read_tree("exp").num_leaves == 27
    assert len(km.read_tree_stats("exp/treeacc").folds) == 4


def test_folds_are_those_of_the_frames_however_jobs_cut_them(cli, corpus):
    Path("utt2spk").write_text(
        "".join(f"{name} s{n % 4}\n" for n, name in enumerate(corpus.features))
    )
    for job, inputs in enumerate(corpus.jobs(3)):
        cli("accumulate-folds", "utt2spk", *inputs, f"{job}.acc")
    cli("sum-tree-stats", "--match-folds", "sum", "0.acc", "1.acc", "2.acc")
    stats = km.read_tree_stats("sum")
    assert (stats.events == corpus.stats.events).all()
    for ours, expected in zip(stats.folds, corpus.stats.folds, strict=True):
        assert (ours.rows == expected.rows).all()
        np.testing.assert_allclose(ours.sums, expected.sums)


def test_statistics_are_kaldis(kaldi, cli, corpus):
    (inputs,) = corpus.jobs(1)
    options = ["--ci-phones=1", "--context-width=4", "--central-position=2"]
    run([kaldi("acc-tree-stats"), *options, *inputs, "theirs"])
    cli("accumulate-folds", *options, "data/utt2spk", *inputs, "ours")
    ours, theirs = map(km.read_tree_stats, ("ours", "theirs"))
    assert (ours.events == theirs.events).all()
    np.testing.assert_allclose(ours.sums, theirs.sums, rtol=1e-6)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(1, 6))
def test_no_fold_shares_a_speaker_or_a_recording(speakers, num_folds):
    copies = [
        (f"{speed}u{n}", f"{speed}s{s}", n) for n, s in enumerate(speakers) for speed in ("", "sp-")
    ]
    utt2uniq = {name: f"u{n}" for name, _, n in copies}
    folds = assign_folds({name: speaker for name, speaker, _ in copies}, utt2uniq, num_folds)
    units = speakers if len(set(speakers)) > 1 else range(len(speakers))
    assert len({(units[n], folds[name]) for name, _, n in copies}) == len(set(units))
    assert set(folds.values()) == set(range(min(num_folds, len(set(units)))))


@pytest.mark.parametrize(("given", "applied"), [("", True), ("--partition refined", False)])
def test_the_environment_holds_unless_the_script_was_told(corpus, given, applied):
    with open("path.sh", "a") as path:
        path.write("export KALDI_MDL_OPTS=--partition=chou\n")
    run(f"{STEPS}/train_sss.sh {given} 90 {INPUTS} new exp")
    log = Path("exp/log/build_tree.log").read_text()
    assert ("KALDI_MDL_OPTS: --partition=chou" in log) == applied


def test_copies_within_a_fold_are_left_to_cross_validation(corpus):
    recordings = "".join(f"{name} r{n // 3}\n" for n, name in enumerate(corpus.features))
    Path("data/utt2uniq").write_text(recordings)
    run(f"{STEPS}/choose_gaussians.sh {INPUTS} exp")
    assert "chosen by auto-cv" in Path("exp/log/build_tree.log").read_text()
