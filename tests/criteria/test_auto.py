"""What `auto` makes of repeated sentences, tiny corpora, chain statistics and two levels."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from synthetic import CHAIN, System
from synthetic_readings import Reader

import kaldi_mdl as km
from kaldi_mdl.criteria.auto import choose
from kaldi_mdl.reports.likelihood import leaf_sums, per_frame
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.rules import Rules


@pytest.mark.parametrize("noise", [0.0, 0.5], ids=["exact", "perturbed"])
def test_copies_give_about_the_tree_of_the_originals(noise):
    reader = Reader()
    once = reader.read(reader.sentences(400))
    thrice = [*once, *reader.copies(once, noise), *reader.copies(once, noise)]
    system = reader.system(thrice)
    assert system.stats.repeats == pytest.approx(3)
    size = km.build_tree(*reader.system(once), round_num_leaves=False).num_leaves
    assert km.build_tree(*system, round_num_leaves=False).num_leaves == pytest.approx(
        size, rel=0.15
    )


def test_repeated_sentences_are_not_overfitted():
    reader = Reader()
    readings, unseen = reader.read(reader.sentences(120) * 12), reader.read(reader.sentences(400))
    system = reader.system(readings)
    tree, said = km.build_tree(*system), system.stats.sentences
    assert (said.readings.sum(), said.num_distinct, said.repeats) == (1440, 120, 12)
    jobs = (replace(reader.system(readings[at : at + 360]).stats, folds=(), sentences=None)
            for at in range(0, 1440, 360))  # fmt: skip
    by_job = replace(system, stats=km.sum_tree_stats(jobs))
    overfitted = km.build_tree(*by_job, criterion="cv")
    assert tree.num_leaves < overfitted.num_leaves / 2
    test = reader.system(unseen).stats
    fits = (
        per_frame(leaf_sums(t, system.stats), leaf_sums(t, test), 0.01) for t in (tree, overfitted)
    )
    assert next(fits) > next(fits)
    assert km.build_tree(*by_job) == km.build_tree(*by_job, criterion="mdl"), "jobs are not trusted"


def test_a_few_commands_keep_kaldis_tree_however_often_they_are_said():
    reader = Reader()
    system = reader.system(reader.read(reader.sentences(6) * 100))
    assert km.build_tree(*system) == km.build_tree(*system, criterion="ml")


def test_sentences_that_all_fall_in_one_fold_get_mdl_and_the_true_reason():
    reader = Reader()
    system = reader.system(reader.read(reader.sentences(1) * 20))
    assert km.build_tree(*system, min_count=10) == km.build_tree(
        *system, min_count=10, criterion="mdl"
    )
    assert "acc-tree-stats" not in choose(BuildInputs.checked(*system).corpus, tuned=True)[1]
    with pytest.raises(km.KaldiMdlError, match="all its sentences fell into one"):
        km.build_tree(*system, criterion="cv")


def test_a_tiny_corpus_gets_kaldis_tree_and_if_smoothed_its_states_apart(caplog):
    system = System.generate(1, frames=1500, dim=20)
    assert km.build_tree(*system) == km.build_tree(*system, criterion="ml")
    with caplog.at_level(logging.INFO):
        assert km.build_tree(*system, smoothed=True, max_leaves=12).num_leaves <= 12
        assert "apart" not in caplog.text, "the ceiling left no room"
        tree = km.build_tree(*system, smoothed=True)
    assert "apart in 4 shared roots" in caplog.text
    assert "Kaldi's own" not in caplog.text
    apart = [replace(root, shared=root.shared and not root.split) for root in system.roots]
    apart = [old if 9 in old.phones else new for old, new in zip(system.roots, apart, strict=True)]
    assert tree == km.build_tree(*replace(system, roots=apart), criterion="ml"), "9 is never said"
    assert tree != km.build_tree(*system, criterion="ml")
    assert km.build_tree(*system, min_count=20) == km.build_tree(*system, criterion="cv")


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
    assert Rules().default_min_count(task, 1.0) == expected


def test_rounding_spares_a_small_tree_unless_asked(system):
    sizes = [
        km.build_tree(*system, criterion="mdl", max_leaves=23, round_num_leaves=asked).num_leaves
        for asked in (None, True)
    ]
    assert sizes == [23, 16]


def test_the_second_level_keeps_the_recipes_proportion(cli, files, system):
    sizes = ["--max-leaves-first=1000", "--max-leaves-second=2000", "--cluster-leaves=false"]
    options = "--binary=false", "--penalty-scale=30", *sizes
    cli("build-tree-two-level", *options, *files, "fine", "map")
    mapping = np.array(Path("map").read_text().split()[1:-1], int)
    coarse = km.build_tree(*system, cluster_thresh=0, penalty_scale=30)
    assert len(mapping) == 2 * coarse.num_leaves
    events = system.stats.events
    assert (mapping[km.read_tree("fine").map_events(events)] == coarse.map_events(events)).all()


@pytest.mark.parametrize(
    ("states", "is_chain"),
    [
        (["0 <PdfClass> 0 > 1 > 2", "1 <PdfClass> 1 > 1 > 2"], True),
        (["0 > 1 > 2", "1 <PdfClass> 0 > 4", "2 <PdfClass> 2 > 3", "3 <PdfClass> 1 > 3 > 4"], True),
        (["0 <PdfClass> 0 > 0 > 1", "1 <PdfClass> 1 > 1 > 2"], False),
        (["0 <PdfClass> 0 > 0 > 1"], False),
    ],
)
def test_older_chain_topologies_are_known(tmp_path, states, is_chain):
    text = "".join(f"<State> {state} </State> " for state in [*states, len(states)])
    text = re.sub(r" > (\d)", r" <Transition> \1 0.5", text)
    entry = f"<TopologyEntry> <ForPhones> 1 2 </ForPhones> {text} </TopologyEntry>"
    (tmp_path / "topo").write_text(f"<Topology> {entry} </Topology>")
    assert km.read_topology(tmp_path / "topo").is_for_chain == is_chain
