"""The update that we finish ourselves, against Kaldi's gmm-est on the same accumulators."""

import numpy as np
import pytest
from made_up import trained_system, write_accs
from support import run

import kaldi_mdl as km
from kaldi_mdl.cli.option_syntax import flag_of
from kaldi_mdl.gmm.estimation import estimated, is_usual
from kaldi_mdl.gmm.sizes import MixUp


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "given",
    [{}, {"min_variance": 1.5}, {"min_gaussian_weight": 0.3}, {"min_gaussian_occupancy": 100.0},
     {"update_flags": "mvw"}],
)  # fmt: skip
def test_it_gives_kaldis_model(kaldi, tmp_path, monkeypatch, seed, given):
    monkeypatch.chdir(tmp_path)
    model, accs = trained_system(seed)
    accs.transition_counts[1:7] = 2, 2, 0, 900, 3, 2  # too few, a floor, and just enough
    km.write_model(model, "1.mdl")
    write_accs(accs, "1.acc")
    given = given | {"remove_low_count_gaussians": False}
    run([kaldi("gmm-est"), *map(flag_of, given, given.values()), "1.mdl", "1.acc", "2.mdl"])
    assert is_usual(model, accs, MixUp(**given))
    ours, theirs = estimated(km.read_model("1.mdl"), accs, MixUp(**given)), km.read_model("2.mdl")
    for part in ("gconsts", "weights", "means_invvars", "inv_vars"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), rtol=1e-5)
    np.testing.assert_allclose(ours.transitions.log_probs, theirs.transitions.log_probs, atol=1e-6)


@pytest.mark.parametrize(
    "given",
    [{"mix_up": 9}, {"mix_down": 9}, {"update_flags": "mw"}, {"remove_low_count_gaussians": True}],
)
def test_the_rest_is_kaldis(given):
    assert not is_usual(
        *trained_system(), MixUp(remove_low_count_gaussians=False)._replace(**given)
    )
