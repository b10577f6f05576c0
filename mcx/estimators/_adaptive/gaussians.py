"""Fit the Gaussian of a channel to weighted points."""

from typing import Any, NamedTuple

import numpy as np

from mcx._native.estimators.channels import untruncated
from mcx._util.shrinkage import shrunk_moments
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._weights import effective_size

# The previous fit counts as so many points. It keeps a fit to one or two points from collapsing onto them.
_PRIOR_POINTS = 2
_NARROWEST = 1e-12  # A standard deviation stays above this share of its mean, which is 4,500 roundings.


class Gaussian(NamedTuple):
    """The mean and the Cholesky factor of a channel's points, and the conditional distributions that draw them."""

    mean: Floats
    factor: Floats
    conditionals: tuple[Floats, Floats, Floats]  # Each axis' intercept, slopes and standard deviation.

    @classmethod
    def with_moments(cls, mean: Floats, factor: Floats, chart: Chart) -> "Gaussian":
        factor = factor * np.maximum(_NARROWEST * (np.abs(mean) + 1e-3) / factor.diagonal(), 1)
        residual = factor.diagonal()
        centre, deviation = untruncated(mean.clip(chart.low, chart.high), np.array(residual), chart.low, chart.high)
        # Truncation damps the effect of a centre on the mean, by the ratio of the variances.
        slopes = np.tril(np.linalg.inv(factor / residual), -1) * -np.square(deviation / residual)[:, None]
        return cls(mean, factor, (centre - slopes @ mean, np.ascontiguousarray(slopes), deviation))

    def scaled(self, scale: float, chart: Chart) -> "Gaussian":
        return Gaussian.with_moments(self.mean, scale * self.factor, chart)

    def scores(self, x: Floats) -> Floats:
        return np.asarray((x - self.mean) @ np.linalg.inv(self.factor).T)

    def packed(self) -> dict[str, Any]:
        return {"mean": self.mean, "factor": self.factor, "conditionals": self.conditionals}

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Gaussian":
        return cls(stored["mean"], stored["factor"], stored["conditionals"])


def refitted(previous: Gaussian, x: Floats, weights: Floats, chart: Chart, is_moving: bool = False) -> Gaussian:
    """Match the moments of weighted points, but depart from the previous fit only as far as they give reason to.

    A Gaussian that `is_moving` up a slope is stretched along its step, as in CMA-ES, so that it does not stall.
    """
    kept = weights > 1e-6 * weights.max() / len(weights)
    if not kept.any():
        return previous
    size, d = effective_size(weights), chart.dimension
    scores, weights = previous.scores(x[kept]), weights[kept] / weights[kept].sum()
    step = np.einsum("n,nj->j", weights, scores)  # BLAS would share this long sum among threads, and so vary its bits.
    scores -= step
    covariance = (size * (scores.T * weights) @ scores + _PRIOR_POINTS * np.eye(d)) / (size + _PRIOR_POINTS - 1)
    step, covariance = shrunk_moments(step, covariance, size)
    if is_moving:
        covariance += 0.5 * np.outer(step, step)
    mean = previous.mean + previous.factor @ step
    return Gaussian.with_moments(mean, previous.factor @ np.linalg.cholesky(covariance), chart)


def halves(whole: Gaussian, chart: Chart) -> list[Gaussian]:
    """Split a Gaussian along its longest axis into two, which together have its mean and covariance."""
    direction = np.linalg.svd(whole.factor)[2][0]
    narrower = whole.factor @ np.linalg.cholesky(np.eye(len(direction)) - 0.8**2 * np.outer(direction, direction))
    # A half of a normal distribution has its mean 0.8 standard deviations out.
    return [Gaussian.with_moments(whole.mean + s * whole.factor @ direction, narrower, chart) for s in (-0.8, 0.8)]


def layers(whole: Gaussian, chart: Chart) -> list[Gaussian]:
    """Split a Gaussian into a narrower and a wider one, which together suit a peak with heavy tails."""
    return [whole.scaled(0.6, chart), whole.scaled(1.7, chart)]


def separation(first: Gaussian, second: Gaussian) -> float:
    """Return the symmetric Kullback-Leibler divergence of two Gaussians."""
    total = -len(first.mean)
    for one, other in ((first, second), (second, first)):
        total += (
            np.square(np.linalg.solve(one.factor, np.column_stack([other.factor, other.mean - one.mean]))).sum() / 2
        )
    return float(total)
