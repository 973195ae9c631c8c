"""What `auto` makes of few speakers, of uneven folds, and of recordings that recur in part."""

import logging
import re

import numpy as np
import pytest
from made_up import speech

import kaldi_mdl as km
from kaldi_mdl.model.overlap import Leak, fold_overlap


@pytest.mark.parametrize(
    "shares", [(0.5, 0.5), (0.9, 0.1), (0.33, 0.33, 0.33, 0.01), (0.1,) * 10, (0.025,) * 40]
)
@pytest.mark.parametrize(
    ("corpus", "leak"),
    [
        ({}, Leak.NONE),
        ({"repeats": 40}, Leak.CONTEXTS),
        ({"copies": 2, "noise": 0.5}, Leak.COPIES),
        ({"copies": 2, "copied": 0.3}, Leak.COPIES),
    ],
)
def test_the_verdict_does_not_depend_on_the_folds(corpus, leak, shares):
    assert fold_overlap(speech(1, 800, shares=shares, **corpus).stats).leak is leak


@pytest.mark.parametrize("copied", [0.2, 0.5])
def test_partial_copies_are_measured_and_do_not_grow_the_tree(copied):
    clean, partly = speech(1, 1500), speech(1, 1500, copies=2, copied=copied)
    assert fold_overlap(partly.stats).copied == pytest.approx(copied, abs=0.07)
    assert km.build_tree(*partly).num_leaves <= km.build_tree(*clean).num_leaves


def test_corrupt_frames_do_not_make_all_events_look_alike():
    stats = speech(1, 800).stats
    stats.sums[0, 13:] += 1e12
    assert fold_overlap(stats).leak is Leak.NONE


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.72, 0.24, 0.04)])
def test_few_speakers_keep_the_effects_that_are_their_own(caplog, shares):
    """Each speaker has an own way with each state of silence, and with a left neighbour."""
    random = np.random.default_rng(0)
    size, speakers = 20_000, len(shares)
    speaker, state = random.choice(speakers, size, p=shares), random.integers(3, size=size)
    windows = random.integers([1, 1, 1], [60, 3, 60], (size, 3))
    windows[windows[:, 1] == 1] = -1, 1, -1
    own = np.where(windows[:, 1] == 1, state, 3 + (windows[:, 0] < 30))
    x = random.normal(size=(size, 10)) + random.normal(0, 2, (speakers, 5, 10))[speaker, own]
    stats = km.TreeStats.from_frames(x, windows, state, folds=speaker)
    inputs = stats, [[1], [2]], [range(1, 30)], km.Topology.left_to_right({1: 3, 2: 3})
    with caplog.at_level(logging.INFO):
        tree = km.build_tree(*inputs)
    assert "Criterion: either" in caplog.text
    assert f"The folds hold {shares[0]:.0%}," in caplog.text
    pdfs = tree.map_events(np.column_stack((state, windows)))
    assert len(set(zip(own, pdfs, strict=True))) == tree.num_leaves == 5
    assert km.build_tree(*inputs, criterion="cv").num_leaves < 5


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
