"""The update, against Kaldi's gmm-est on the same accumulators, and against the prior's formula."""

from dataclasses import replace

import naive
import numpy as np
import pytest
from support import run
from synthetic import flat_monophones, trained_system, write_accs

import kaldi_mdl as km
from kaldi_mdl.cli.option_syntax import flag_of


def updated(model, accs, **options):
    return km.update_model(model, accs, km.plan_update(model, **options))


@pytest.mark.parametrize("dim", [3, 5], ids=["same features", "two kinds of features"])
@pytest.mark.parametrize("removes", [True, False])
@pytest.mark.parametrize(
    "given",
    [{}, {"min_variance": 1.5}, {"min_gaussian_weight": 0.3}, {"min_gaussian_occupancy": 100.0}],
)
def test_without_a_prior_it_gives_kaldis_model(kaldi, tmp_path, monkeypatch, dim, removes, given):
    monkeypatch.chdir(tmp_path)
    model, accs = trained_system()[0], trained_system(len(given), dim=dim)[1]
    accs.transition_counts[1:7] = 2, 2, 0, 900, 3, 2  # too few, a floor, and just enough
    km.write_model(model, "1.mdl")
    write_accs(accs, "1.acc")
    given = given | {"remove_low_count_gaussians": removes}
    run([kaldi("gmm-est"), *map(flag_of, given, given.values()), "1.mdl", "1.acc", "2.mdl"])
    ours = updated(model, km.read_gmm_accs("1.acc"), smoothing_frames=0, **given)
    theirs = km.read_model("2.mdl")
    for part in ("mixture_sizes", "gconsts", "weights", "means_invvars", "inv_vars"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), rtol=1e-4)
    np.testing.assert_allclose(ours.transitions.log_probs, theirs.transitions.log_probs, atol=1e-6)


@pytest.mark.parametrize("dim", [3, 5])
def test_it_gives_the_map_estimates(dim):
    model, accs = trained_system()[0], trained_system(dim=dim)[1]
    new, used = updated(model, accs, remove_low_count_gaussians=False), accs.occupancies > 0
    wanted = np.array([one for one in naive.smoothed(*naive.arrays(accs)) if one]).swapaxes(0, 1)
    found = new.means_invvars / new.inv_vars, 1 / new.inv_vars
    np.testing.assert_allclose(np.array(found)[:, used], wanted, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"mix_up": 40}, {"mix_up": 6, "min_count": 200}])
def test_its_inputs_are_not_changed(options):
    model, accs = trained_system()
    updated(model, accs, **options)
    for now, before in zip((model, accs), trained_system(), strict=True):
        for name, value in vars(before).items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(getattr(now, name), value)


@pytest.mark.parametrize(
    ("part", "change"), [("occupancies", 0.5), ("occupancies", -400), ("squares", -1e5)]
)
def test_what_is_not_a_plain_sum_gets_no_prior(part, change):
    model, accs = trained_system()
    getattr(accs, part)[0] += change
    np.testing.assert_array_equal(
        updated(model, accs).inv_vars, updated(model, accs, smoothing_frames=0).inv_vars
    )


def test_the_small_start_follows_its_formula_and_keeps_outliers_out():
    topology = km.Topology.left_to_right(dict.fromkeys(range(1, 5), 3))
    model, accs = flat_monophones(topology, 3), trained_system(sizes=[1] * 12)[1]
    n, sums, squares = (part.astype(float) for part in naive.arrays(accs)[1:])
    centre = np.median(sums[n >= np.median(n)] / n[n >= np.median(n), None], axis=0)
    n, phones = n[:, None], np.arange(12) // 3
    of_phone = [
        (sums[phones == p].sum(0) + 20 * centre) / (n[phones == p].sum() + 20) for p in phones
    ]
    means = (sums + 40 * np.array(of_phone)) / (n + 40)
    variance = (squares - 2 * means * sums + n * means**2).sum(axis=0) / n.sum()
    corrupt = replace(accs, squares=accs.squares + 1e12 * (np.arange(12) == 7)[:, None])
    for one, tolerance in ((accs, 0.01), (corrupt, 0.3)):
        new = updated(model, one, mix_up=12, flat_start=True)
        np.testing.assert_allclose(new.means_invvars / new.inv_vars, means, atol=tolerance)
        np.testing.assert_allclose(1 / new.inv_vars, [variance] * 12, rtol=tolerance + 0.1)


def test_sums_that_overflow_are_refused():
    model, accs = trained_system()
    accs.sums[0, 0] = 1e29
    with pytest.raises(km.KaldiMdlError, match=r"gives pdf 0 a huge mean.*; check"):
        updated(model, accs)


@pytest.mark.parametrize(
    ("call", "words"),
    [(lambda m, a: km.plan_update(m, mixup=3), "has no keyword mixup"),
     (lambda m, a: km.plan_update(m, mix_up="3"), "a whole number"),
     (lambda m, a: km.plan_update("1.mdl"), "model is '1.mdl'"),
     (lambda m, a: km.update_model(a, m, km.plan_update(m)), "accs is a AcousticModel"),
     (lambda m, a: km.update_model(m, a, {}), "plan is a dict"),
     (lambda m, a: updated(m, trained_system(flags=5)[1]), "no sums of squares")],
)  # fmt: skip
def test_mistaken_calls(call, words):
    with pytest.raises(km.KaldiMdlError, match=words):
        call(*trained_system())
