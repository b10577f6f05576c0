"""Bayesian models whose evidence (marginal likelihood) and mode weights have closed forms, for `mcx.mcmc.smc`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

from mcx._util.types import Floats


class Model(NamedTuple):
    loglikelihood: Callable[[Floats], Floats]
    prior: list[Any]  # It has an independent SciPy distribution for each coordinate.
    log_evidence: float
    weights: Floats  # The posterior probability of each mode.
    mode_of: Callable[[Floats], NDArray[np.intp]]  # It gives each point's index into the weights.


def mixture(prior: str, scale: float, shares: Sequence[float], centres: ArrayLike, widths: Sequence[float]) -> Model:
    """A likelihood that is a mixture of spherical Gaussians, so far apart that each is a mode of its own.

    On every axis the prior is "uniform" between -scale and scale, or "normal" with that standard deviation.
    """
    means, sds = np.asarray(centres, np.float64), np.array(widths)[:, None]
    d = means.shape[1]
    log_heights = np.log(shares) - d * np.log(math.sqrt(2 * math.pi) * sds[:, 0])

    def terms(x: Floats) -> Floats:
        z = (x[:, None] - means) / sds
        return np.asarray(log_heights - np.vecdot(z, z) / 2)

    if prior == "uniform":
        marginal = stats.uniform(-scale, 2 * scale)
        overlaps = (special.ndtr((scale - means) / sds) - special.ndtr((-scale - means) / sds)) / (2 * scale)
    else:
        marginal, overlaps = stats.norm(0, scale), stats.norm.pdf(means, 0, np.hypot(scale, sds))
    masses = overlaps.prod(axis=1) * shares
    return Model(
        lambda x: np.logaddexp.reduce(terms(x), axis=1),
        [marginal] * d,
        math.log(masses.sum()),
        masses / masses.sum(),
        lambda x: terms(x).argmax(axis=1),
    )


def conjugate_regression(d: int, observations: int = 50, noise: float = 0.5, scale: float = 3.0) -> Model:
    """A linear model with correlated predictors, known noise and a normal prior. It has one mode."""
    data = np.random.RandomState(0)  # NumPy's legacy stream is the same in every release.
    design = data.standard_normal((observations, d)) + 2 * data.standard_normal((observations, 1))
    response = design @ data.standard_normal(d) + noise * data.standard_normal(observations)
    log_height = -observations * math.log(math.sqrt(2 * math.pi) * noise)

    def loglikelihood(x: Floats) -> Floats:
        z = (response - x @ design.T) / noise
        return np.asarray(log_height - np.vecdot(z, z) / 2)

    predictive = stats.multivariate_normal(cov=scale**2 * design @ design.T + noise**2 * np.eye(observations))
    log_evidence, prior = float(predictive.logpdf(response)), [stats.norm(0, scale)] * d
    return Model(loglikelihood, prior, log_evidence, np.ones(1), lambda x: np.zeros(len(x), np.intp))


# Modes of unequal width are the harder ones: their weights change as the likelihood is tempered.
MODELS: dict[str, Callable[[], Model]] = {
    # This one is the mixture in PyMC's example of sequential Monte Carlo.
    "equal-widths-uniform-4": lambda: mixture("uniform", 2, [0.9, 0.1], [[0.5] * 4, [-0.5] * 4], [0.1, 0.1]),
    "unequal-widths-uniform-2": lambda: mixture(
        "uniform", 10, [0.4, 0.3, 0.2, 0.1], [[-6, -5], [7, -4], [5, 6], [-4, 7]], [0.03, 0.3, 0.1, 0.05]
    ),
    "equal-widths-normal-10": lambda: mixture("normal", 2, [0.7, 0.3], [[1] * 10, [-1] * 10], [0.1, 0.1]),
    "unequal-widths-normal-6": lambda: mixture(
        "normal", 3, [0.5, 0.3, 0.2], [[2.0] * 6, [-1.5] * 6, [2.0, -1.0] * 3], [0.1, 0.2, 0.15]
    ),
    "conjugate-10": lambda: conjugate_regression(10),
}
