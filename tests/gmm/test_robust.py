"""A prior shares evidence between Gaussians, and must not spread outliers."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import kaldi_mdl as km
from kaldi_mdl.gmm import robust

GAUSSIANS, FRAMES, DIM = 240, 30, 12
PDFS = np.arange(GAUSSIANS) // 6


def speech(seed):
    """(gaussians, frames, dim). As real ones do, they differ in breadth and in two more ways."""
    random = np.random.default_rng(seed)
    ways = np.array([np.ones(DIM), np.linspace(-1, 1, DIM), np.cos(np.arange(DIM))])
    widths = np.exp(random.normal(0, 0.2, (GAUSSIANS, 3)) @ ways)
    means = random.normal(0, 2, (GAUSSIANS // 6, DIM))[PDFS] + random.normal(0, 0.7, widths.shape)
    return means[:, None] + widths[:, None] * random.normal(size=(GAUSSIANS, FRAMES, DIM))


def smoothed(frames, counts=FRAMES, **options):
    """Through single precision, as Kaldi's accumulators go."""
    counts = np.broadcast_to(counts, GAUSSIANS)
    sums = (counts[:, None] * part.mean(axis=1) for part in (frames, frames**2))
    return km.smooth_gaussians(PDFS, counts, *(s.astype(np.float32) for s in sums), **options)


def unweighted(*given):
    """The control, in which every Gaussian has a weight of 1."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(robust, "_BOUND", 1e120)
        return smoothed(*given)


def change(before, after, spared):
    """Give the spared Gaussians' largest shift in standard deviations, and ratio of variances."""
    (means, variances), (new_means, new_variances) = (
        [part[spared] for part in pair] for pair in (before, after)
    )
    ratio = np.exp(abs(np.log(new_variances / variances)).max())
    return (abs(new_means - means) / variances**0.5).max(), ratio


def with_outliers(frames, kind, size, hit):
    frames, counts = frames.copy(), np.full(GAUSSIANS, FRAMES)
    if kind == "corrupt frames":
        frames[hit, :3] = size
    elif kind == "one corrupt dimension":
        frames[hit, :3, 0] = size
    elif kind == "another scale":
        frames[hit] *= size
    elif kind == "another offset":
        frames[hit] += size
    elif kind == "digital silence":
        frames[hit], counts[hit] = -size, 100_000
    return frames, counts


KINDS = ["corrupt frames", "one corrupt dimension", "another scale", "another offset"]


@pytest.mark.parametrize("kind", [*KINDS, "digital silence"])
@pytest.mark.parametrize("size", [100.0, 1e4, 1e8])
@pytest.mark.parametrize("how_many", [1, 10, GAUSSIANS // 4])  # the last is one job in four
def test_the_others_are_as_if_the_outliers_had_no_frames(kind, size, how_many):
    seed = how_many
    frames = speech(seed)
    hit = np.random.default_rng(seed).permutation(GAUSSIANS) < how_many
    without = smoothed(frames, FRAMES * ~hit)
    found = smoothed(*with_outliers(frames, kind, size, hit))
    if kind == "one corrupt dimension":  # in the rest, they still speak for their leaves
        without, found = ([part[:, :1] for part in pair] for pair in (without, found))
    assert np.isfinite(found).all()
    shift, ratio = change(without, found, ~hit)
    assert shift < 0.5
    assert ratio < 1.25


@pytest.mark.parametrize("kind", KINDS[:3])
def test_without_the_weights_the_same_outliers_spread(kind):
    frames, hit = speech(0), np.arange(GAUSSIANS) == 7
    found = unweighted(*with_outliers(frames, kind, 1e4, hit))
    assert max(change(smoothed(frames), found, ~hit)) > 100


@given(st.integers(0, 99), st.sampled_from([0.0, 0.1, -37.3, 1e4]))
def test_a_constant_dimension_changes_no_other(seed, value):
    frames = speech(seed)
    means, variances = smoothed(np.dstack((frames, np.full((GAUSSIANS, FRAMES), value))))
    np.testing.assert_allclose((means[:, :-1], variances[:, :-1]), smoothed(frames), atol=1e-6)
    np.testing.assert_allclose(means[:, -1], value, rtol=1e-6)
    assert (variances[:, -1] == 0).all()


def test_clean_speech_is_smoothed_much_as_without_the_weights():
    frames = speech(0)
    shift, ratio = change(unweighted(frames), smoothed(frames), slice(None))
    assert shift < 0.2
    assert ratio < 1.2
