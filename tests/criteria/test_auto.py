"""What `auto` makes of folds that leak, of tiny corpora, of chain statistics and of two levels."""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up import CHAIN, System, speech

import kaldi_mdl as km
from kaldi_mdl.criteria import make_criterion
from kaldi_mdl.model.overlap import Leak, fold_overlap
from kaldi_mdl.reports.holding_out import hold_out
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.rules import Rules


def held_out_likelihood(tree, system):
    fitted, test = np.zeros((2, tree.num_leaves, 25))
    unseen = speech(9, 5000).stats
    np.add.at(fitted, tree.map_events(system.stats.events), system.stats.sums)
    np.add.at(test, tree.map_events(unseen.events), unseen.sums)
    fitted, test = fitted[test[:, 0] > 0], test[test[:, 0] > 0]
    mean = fitted[:, 1:13] / fitted[:, :1]
    var = fitted[:, 13:] / fitted[:, :1] - mean**2
    spread = test[:, 13:] - 2 * mean * test[:, 1:13] + test[:, :1] * mean**2
    return -0.5 * (spread / var + test[:, :1] * np.log(var)).sum() / test[:, 0].sum()


@pytest.mark.parametrize(
    ("corpus", "leak", "scale"),
    [
        ({}, Leak.NONE, None),
        ({"repeats": 40}, Leak.CONTEXTS, 1.5),
        ({"copies": 3, "noise": 0.5}, Leak.COPIES, 2),
    ],
)
def test_leaks_are_told_apart_logged_and_guarded_against(caplog, corpus, leak, scale):
    system = speech(1, 800, **corpus)
    assert fold_overlap(system.stats).leak is leak
    with caplog.at_level(logging.INFO):
        guarded = km.build_tree(*system, round_num_leaves=False)
    plain = km.build_tree(*system, criterion="cv", round_num_leaves=False)
    if leak is Leak.NONE:
        assert guarded == km.build_tree(*system, criterion="either", round_num_leaves=False)
        assert "cannot test" not in caplog.text
    else:
        assert f"Using either with {scale:g} times the penalty of mdl" in caplog.text
        assert "The tree may be too large" in caplog.text, "cv, when asked for, only warns"
        assert guarded.num_leaves < plain.num_leaves
        assert held_out_likelihood(guarded, system) > held_out_likelihood(plain, system)


def test_the_overlap_of_a_worked_example():
    contexts = [[1, 1, 2]] * 3 + [[2, 1, 2]] * 6 + [[3, 1, 2]] + [[-1, 2, -1]] * 50
    folds = [0, 0, 0] + [0, 1] * 3 + [1] + [0] * 50
    classes = [0, 1, 2] + [0] * 57
    stats = km.TreeStats.from_frames(np.ones((60, 1)), contexts, classes, folds=folds)
    assert fold_overlap(stats) == (Leak.NONE, 0.4, 0)


def test_compare_holds_contexts_out_when_folds_leak(cli, tmp_path):
    system = speech(1, 800, copies=3)
    rest, heldout = hold_out(BuildInputs.checked(*system))
    built_on = {tuple(event) for event in rest.stats.events.tolist()}
    new = np.array([tuple(event) not in built_on for event in heldout.events.tolist()])
    assert heldout.counts[new].sum() == pytest.approx(heldout.counts.sum() / 2)
    outcome = cli("compare", "--json", "--sweep=30", *system.write(tmp_path)[:4])
    assert "WARNING (compare) The folds leak" in outcome.err
    sizes = {row["system"]: row["leaves"] for row in json.loads(outcome.out)}
    assert sizes["auto"] < sizes["cv"]


def test_a_tiny_corpus_gets_kaldis_tree_and_if_smoothed_its_states_apart(
    caplog,
):
    system = System.generate(1, frames=1500, dim=20)
    with caplog.at_level(logging.INFO):
        assert km.build_tree(*system) == km.build_tree(*system, criterion="ml")
    tree = km.build_tree(*system, smoothed=True)
    apart = [replace(root, shared=root.shared and not root.split) for root in system.roots]
    apart = [old if 9 in old.phones else new for old, new in zip(system.roots, apart, strict=True)]
    assert tree == km.build_tree(*replace(system, roots=apart), criterion="ml"), "9 is never said"
    assert tree != km.build_tree(*system, criterion="ml")
    assert km.build_tree(*system, smoothed=True, max_leaves=12).num_leaves <= 12
    assert "Criterion: ml, chosen by auto as a typical root has only" in caplog.text
    assert km.build_tree(*system, min_count=20) == km.build_tree(*system, criterion="either")


@pytest.mark.parametrize(
    ("frames", "chain", "expected"),
    [(300, False, 20), (1500, False, 50), (9000, False, 100), (9000, True, 33)],
)
def test_the_minimum_count_follows_the_data(frames, chain, expected):
    stats = km.TreeStats.from_sums(
        [[1], [2], [3]], [0] * 3, [frames, 9 * frames, 1], [[0]] * 3, [[1e6]] * 3
    )
    topology = CHAIN if chain else km.Topology.left_to_right({1: 1, 2: 1, 3: 1})
    task = BuildInputs.checked(stats, km.Roots([[1], [2], [3]]), km.Questions.of([[1]]), topology)
    assert Rules().default_min_count(task) == expected


def test_chain_statistics_get_half_the_guard(system):
    tasks = (
        BuildInputs.checked(*replace(system, topology=t, roots=km.Roots([range(1, 11)])))
        for t in (system.topology, CHAIN)
    )
    assert [make_criterion("auto", task.corpus).mdl_scale for task in tasks] == [2, 1]


def test_rounding_spares_a_small_tree_unless_asked(system):
    sizes = [
        km.build_tree(*system, criterion="mdl", max_leaves=23, round_num_leaves=asked).num_leaves
        for asked in (None, True)
    ]
    assert sizes == [23, 16]


def test_the_second_level_keeps_the_recipes_proportion(cli, files, system):
    sizes = ["--max-leaves-first=1000", "--max-leaves-second=2000", "--cluster-leaves=false"]
    cli("build-tree-two-level", "--binary=false", *sizes, *files, "fine", "map")
    mapping = np.array(Path("map").read_text().split()[1:-1], int)
    coarse = km.build_tree(*system, cluster_thresh=0)
    assert len(mapping) == 2 * coarse.num_leaves
    events = system.stats.events
    assert (mapping[km.read_tree("fine").map_events(events)] == coarse.map_events(events)).all()


def test_copies_give_about_the_size_that_speakers_do(shared):
    folder = shared / "faults/perturbed"
    rest = [folder / name for name in ("roots.int", "questions.qst", "topo")]
    by_speed, by_speaker = (
        km.build_tree(km.sum_tree_stats(sorted(folder.glob(jobs))), *rest, round_num_leaves=False)
        for jobs in ("speed?.acc", "speakers?.acc")
    )
    assert by_speed.num_leaves == pytest.approx(by_speaker.num_leaves, abs=2)
