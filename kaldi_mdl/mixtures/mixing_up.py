"""Growing one leaf's mixture, a Gaussian at a time, until a rule says stop.

Unlike the paper's, EM is short, as Kaldi trains the model afterwards. The halves of a split start
apart along the main axis of their frames, and are first fitted to those frames alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.options import option

RULES = ("bic", "occupancy", "likelihood")
_VAR_FLOOR = 0.001  # gmm-est's --min-variance
_LEAST_OCCUPANCY = 20.0  # gmm-est's --min-count for splitting
_EM_ITERATIONS = 4  # after a split; Kaldi trains the whole model afterwards
_SMALL_MIXTURE = 4  # Gaussians; a larger one gets half as many iterations
_SETTLED = 0.05  # of one Gaussian's BIC penalty: a smaller EM step ends the iterations
_POWER_ITERATIONS = 10  # a rough axis will do, as EM then corrects the split
_TWO_HUMPS = 1.5  # a kurtosis that no single hump has
_HALF_NORMAL_MEAN = math.sqrt(2 / math.pi)


@dataclass(kw_only=True)
class MixingUpRule:
    rule: str = option("bic", f"What stops growth: {', '.join(RULES)}")
    penalty_scale: float = option(1.0, "Multiplies BIC's penalty")
    frames_per_gaussian: float = option(180.0, "Frames for each Gaussian, under --rule=occupancy")
    min_increment: float = option(0.005, "Least relative gain, under --rule=likelihood")
    max_gaussians: int = option(128, "Most Gaussians in one leaf")

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise KaldiMdlError(f"--rule is {quoted(self.rule)}; choose {', '.join(RULES)}")
        limits.check_range("--penalty-scale", self.penalty_scale, 0, 1_000_000)
        limits.check_range(
            "--frames-per-gaussian", self.frames_per_gaussian, 1, limits.MAX_FRAME_COUNT
        )
        limits.check_range("--min-increment", self.min_increment, 0, 1)
        limits.check_range("--max-gaussians", self.max_gaussians, 1, 100_000)

    def bic(self, mixture: Mixture) -> float:
        """Compute L - c/2 (parameters) ln(frames): equation 1 of docs/other-methods.md's paper."""
        size, dim = map(int, mixture.means.shape)
        parameters = size * (2 * dim + 1) - 1
        return mixture.loglike - self.penalty_scale / 2 * parameters * math.log(mixture.frames)

    def accepts(self, smaller: Mixture, larger: Mixture) -> bool:
        if self.rule == "occupancy":
            return larger.frames / len(larger.weights) >= self.frames_per_gaussian
        if self.rule == "likelihood":
            return larger.loglike - smaller.loglike >= self.min_increment * abs(smaller.loglike)
        return self.bic(larger) > self.bic(smaller)


class Mixture(NamedTuple):
    """One leaf's GMM. weights: (gaussians,); means, variances: (gaussians, dim)."""

    weights: Floats
    means: Floats
    variances: Floats
    loglike: float
    frames: int


def grow_mixture(frames: Floats, rule: MixingUpRule) -> Mixture:
    """Split the heaviest Gaussian and re-estimate, for as long as the rule accepts the result."""
    centre = frames.mean(axis=0, dtype=np.float64)
    dim = frames.shape[1]
    terms = np.ones((1 + 2 * dim, len(frames)), np.float32)  # a column (1, x, x^2) for each frame
    np.subtract(frames.T, centre[:, None], out=terms[1 : 1 + dim], casting="same_kind")
    np.square(terms[1 : 1 + dim], out=terms[1 + dim :])
    posteriors: Floats = np.ones((1, len(frames)), np.float32)
    best, posteriors = _expect(terms, *_maximise(terms, posteriors))
    tolerance = _SETTLED * len(terms) / 2 * math.log(len(frames))
    while len(best.weights) < min(rule.max_gaussians, len(frames) / _LEAST_OCCUPANCY - 1):
        start = _split_heaviest(best, terms, posteriors, tolerance)
        trial, shares = _converge(terms, start, tolerance)
        if trial.weights.min() * len(frames) < _LEAST_OCCUPANCY or not rule.accepts(best, trial):
            break
        best, posteriors = trial, shares
    return best._replace(means=best.means + centre)


def _expect(
    terms: Floats, weights: Floats, means: Floats, variances: Floats
) -> tuple[Mixture, Floats]:
    """Take the E step: the mixture with its likelihood, and posteriors (gaussians, frames)."""
    linear = gaussian.linear_weights(means.T, variances.T)
    linear[0] += np.log(weights)
    shares = linear.T.astype(np.float32) @ terms
    peak = shares.max(axis=0)
    shares -= peak
    np.maximum(shares, -50, out=shares)  # denormal numbers are very slow
    np.exp(shares, out=shares)
    total = shares.sum(axis=0)
    shares /= total
    loglike = float((np.log(total) + peak).sum(dtype=np.float64))
    return Mixture(weights, means, variances, loglike, terms.shape[1]), shares


def _maximise(terms: Floats, posteriors: Floats) -> tuple[Floats, Floats, Floats]:
    """Take the M step: weights (gaussians,), then means and variances (gaussians, dim)."""
    sums = (terms @ posteriors.T).astype(np.float64)
    means, variances = gaussian.fit(sums, _VAR_FLOOR)
    return sums[0] / sums[0].sum(), means.T, variances.T


def _converge(
    terms: Floats,
    start: tuple[Floats, Floats, Floats],
    tolerance: float,
) -> tuple[Mixture, Floats]:
    mixture, posteriors = _expect(terms, *start)
    # One more Gaussian moves the rest of a large mixture little, and its iterations are dear.
    for _ in range(
        _EM_ITERATIONS if len(mixture.weights) <= _SMALL_MIXTURE else _EM_ITERATIONS // 2
    ):
        before = mixture.loglike
        mixture, posteriors = _expect(terms, *_maximise(terms, posteriors))
        if mixture.loglike - before < tolerance:
            break
    return mixture, posteriors


def _split_heaviest(
    mixture: Mixture, terms: Floats, posteriors: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """Fit two halves to the frames that the heaviest Gaussian owns, which is cheap.

    They start apart along those frames' main axis: EM is slow from any other start.
    """
    heaviest = int(mixture.weights.argmax())
    mean, var = mixture.means[heaviest], mixture.variances[heaviest]
    owned = np.flatnonzero(posteriors[heaviest] >= min(0.5, posteriors[heaviest].max()))
    own = terms.take(owned, axis=1)
    scaled = own[1 : 1 + len(mean)] - mean[:, None].astype(np.float32)
    scaled /= np.sqrt(var[:, None], dtype=np.float32)
    covariance = (scaled @ scaled.T).astype(np.float64) / len(owned) + 1e-6 * np.eye(len(mean))
    axis = covariance[np.abs(covariance).sum(axis=1).argmax()]
    for _ in range(_POWER_ITERATIONS):
        axis = covariance @ (axis / math.sqrt(axis @ axis))
    # Two humps along one dimension leave no trace in the correlations.
    scaled *= scaled
    spread = covariance.diagonal()
    flatness = np.einsum("ij,ij->i", scaled, scaled) / (len(owned) * spread**2)
    flatness[spread < 0.5] = np.inf
    if len(owned) >= 5 * _LEAST_OCCUPANCY and flatness.min() < _TWO_HUMPS:
        axis = covariance[flatness.argmin()]
    shift = _HALF_NORMAL_MEAN * np.sqrt(var) * axis / (axis @ axis) ** 0.25
    start = np.full(2, 0.5), np.stack((mean + shift, mean - shift)), np.stack((var, var))
    halves = start if len(mixture.weights) == 1 else _converge(own, start, tolerance)[0][:3]
    others = np.arange(len(mixture.weights)) != heaviest
    return (
        np.append(mixture.weights[others], mixture.weights[heaviest] * halves[0]),
        np.vstack((mixture.means[others], halves[1])),
        np.vstack((mixture.variances[others], halves[2])),
    )
