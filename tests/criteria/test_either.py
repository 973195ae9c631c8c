"""What `either` makes of folds of few speakers."""

import numpy as np
import pytest

import kaldi_mdl as km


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
    tree = km.build_tree(*inputs, criterion="either")
    assert [one.levelname for one in caplog.records if "folds are not" in one.msg] == ["WARNING"]
    pdfs = tree.map_events(np.column_stack((state, windows)))
    assert len(set(zip(own, pdfs, strict=True))) == tree.num_leaves == 5
    assert km.build_tree(*inputs, criterion="cv").num_leaves < 5
