"""Convergence diagnostics for one quantity, whose draws are an array of shape (chain, draw).

These are the estimators of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC" (2021), with the details that ArviZ uses.
Values are halved before they are subtracted, so that the difference of two huge ones cannot overflow.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from mcx._util.types import Floats

LEAST_DRAWS = 4  # Each half of a chain needs two draws to have a variance.
_MOST_CACHED_SCORES = 2**14  # The table of normal scores is kept between calls only while it is small.


def halves(x: Floats) -> Floats:
    """Split each chain in two, so that a drift within a chain shows as a difference between chains."""
    half = x.shape[1] // 2
    return np.concatenate([x[:, :half], x[:, x.shape[1] - half :]])


@functools.lru_cache(maxsize=1)
def _scores(n: int) -> Floats:
    """Return the normal scores of the ranks 1, 1.5, 2, ... n, with Blom's offset of 3/8."""
    scores: Floats = special.ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
    return scores


def normal_scores(x: Floats) -> Floats:
    """Replace each value with the normal quantile of its rank. Equal values share the mean of their ranks."""
    order = np.argsort(x, axis=None)
    ordered, scores = x.ravel()[order], np.empty(x.size)
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    doubled = edges[:-1] + edges[1:] - 1
    if x.size <= _MOST_CACHED_SCORES:
        shared = _scores(x.size)[doubled]
    else:
        # These are Blom's scores too: the ranks here count from 0, so the offset is 1 - 3/8.
        shared = special.ndtri((doubled / 2 + 5 / 8) / (x.size + 1 / 4))
    scores[order] = np.repeat(shared, np.diff(edges))
    return scores.reshape(x.shape)


def standardized(x: Floats) -> tuple[Floats, float]:
    """Shift x by its first value and scale it into [-1, 1], so that it is safe to square. Also return the scale."""
    shifted = x / 2 - x.flat[0] / 2
    size = float(np.abs(shifted).max())
    return shifted / (size or 1), 2 * size


def _plain_rhat(z: Floats) -> float:
    """Return Gelman and Rubin's R-hat, which compares the variance between chains with that within them."""
    if (z == z[:, :1]).all():
        return 1.0 if (z == z[0, 0]).all() else math.inf
    n, means = z.shape[1], z.mean(axis=1)
    within = np.square(z - means[:, None]).sum() / (z.size - len(z))
    return math.sqrt(np.square(means - means.mean()).sum() / (len(z) - 1) / within + (n - 1) / n)


def rhat(x: Floats) -> float:
    """Return the greater of the R-hats for location and for spread. It is infinite if no chain has moved."""
    split = halves(x)
    if (split == split[:, :1]).all():
        return math.inf
    folded = np.abs(split / 2 - np.median(split / 2))
    return max(_plain_rhat(normal_scores(split)), _plain_rhat(normal_scores(folded)))


def autocovariances(x: Floats) -> Floats:
    """Return the autocovariance at every lag, about each chain's own mean, averaged over the chains."""
    n = x.shape[1]
    length = fft.next_fast_len(2 * n, real=True)
    spectra = fft.rfft(x - x.mean(axis=1, keepdims=True), length)
    result: Floats = fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), length)[:n] / n
    return result


def _ess(split: Floats) -> float:
    """Return the effective sample size of split chains, by Geyer's initial monotone sequence estimator (1992)."""
    split, size = standardized(split)
    if size == 0:
        return float(split.size)
    n, covariances = split.shape[1], autocovariances(split)
    total = covariances[0] + split.mean(axis=1).var(ddof=1)
    correlations = 1 - (covariances[0] * n / (n - 1) - covariances) / total
    correlations[0] = 1
    pairs = correlations[: 2 * (max(n - 3, 0) // 2 + 1)].reshape(-1, 2).sum(axis=1)
    end = int((pairs <= 0).argmax()) if (pairs <= 0).any() else len(pairs) - 1
    last = correlations[2 * end] if correlations[2 * end] > 0 or pairs[end] >= 0 else 0
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + last
    # Antithetic chains can make the estimated time tiny. As in ArviZ, the result is capped at N log10(N).
    return float(split.size / max(time, 1 / math.log10(split.size)))


def ess_mean(x: Floats) -> float:
    """Return the effective sample size for the mean."""
    return _ess(halves(x))


def ess_bulk(x: Floats) -> float:
    """Return the effective sample size of the normal scores, which exists even if the target has no variance."""
    return _ess(normal_scores(halves(x))) if np.ptp(x / 2) else 1.0


def ess_tail(x: Floats) -> float:
    """Return the lesser of the effective sample sizes for the 5% and the 95% quantile."""
    limits = 2 * np.quantile(x / 2, [0.05, 0.95])
    return min(_ess(halves(x <= limit).astype(np.float64)) for limit in limits) if np.ptp(x / 2) else 1.0


def moments(x: Floats) -> tuple[float, float]:
    """Return the mean and the standard deviation."""
    units, size = standardized(x)
    return float(x.flat[0] + units.mean() * size), float(units.std(ddof=1) * size)


def mcse(x: Floats) -> float:
    """Return the Monte Carlo standard error of the mean. It is infinite if the draws are all equal."""
    return moments(x)[1] / math.sqrt(ess_mean(x)) if np.ptp(x / 2) else math.inf


class ByCoordinate:
    """Draws of shape (chain, draw, dimension), whose diagnostics are computed for each coordinate on first use."""

    def __init__(self, draws: NDArray[Any]) -> None:
        self.draws, self._cache = draws, dict[Callable[[Floats], Any], list[Any]]()

    def adopt(self, other: "ByCoordinate") -> None:
        """Take over what has been computed from an equal array of draws."""
        self._cache.update(other._cache)

    def check_length(self) -> None:
        if self.draws.shape[1] < LEAST_DRAWS:
            raise ValueError(f"that takes at least {LEAST_DRAWS} draws a chain, not {self.draws.shape[1]}")

    def each(self, measure: Callable[[Floats], Any]) -> Floats:
        self.check_length()
        if measure not in self._cache:
            self._cache[measure] = [measure(x.astype(np.float64)) for x in np.moveaxis(self.draws, 2, 0)]
        return np.array(self._cache[measure])
