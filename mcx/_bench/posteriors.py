"""Posteriors with known moments, on which the benchmark and the tests compare MCMC samplers.

Every mean and standard deviation is a closed form or a quadrature. Functions take points in rows, in shape (n, d).
Constants that look random come from NumPy's legacy stream, which is the same in every release.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from mcx._util.types import Floats


class Posterior(NamedTuple):
    logpdf: Callable[[Floats], Floats]  # It is known up to a constant, and is -inf outside the support.
    gradient: Callable[[Floats], Floats]
    x0: Floats  # Zeros or ones, as a user who knows nothing of the answer would write.
    mean: Floats
    sd: Floats
    draw: Callable[[np.random.Generator, int], Floats]  # It makes n exact, independent draws.


class Entry(NamedTuple):
    """A posterior of the catalogue, and which samplers the benchmark runs on it."""

    make: Callable[[], Posterior]
    without_gradient: bool = True
    with_gradient: bool = True


def _dots(x: Floats, y: Floats) -> Floats:
    return np.asarray(np.vecdot(x, y))


def _rotation(d: int) -> Floats:
    return np.linalg.qr(np.random.RandomState(0).standard_normal((d, d)))[0].astype(np.float64)


def _autoregression(d: int, rho: float) -> Floats:
    """Return the correlation matrix of a first-order autoregression."""
    return np.asarray(linalg.toeplitz(rho ** np.arange(d)))


def _scales(d: int, decades: float) -> Floats:
    """Return scales in no order, that span so many powers of ten about 1."""
    return np.random.RandomState(d).permutation(np.logspace(-decades / 2, decades / 2, d))


def _offsets(d: int) -> Floats:
    """Return up to three standard deviations for each axis, so that a start at zero is outside the typical set."""
    return 3 * np.cos(np.arange(d))


def _multiplier(matrix: Floats) -> Callable[[Floats], Floats]:
    """Return the map from x to ``x @ matrix``. A vector stands for a diagonal matrix, which is much cheaper."""
    return (lambda x: x * matrix) if matrix.ndim == 1 else (lambda x: x @ matrix)


def _affine(base: Posterior, matrix: Floats, shift: Floats) -> Posterior:
    """Return the distribution of ``(y + shift) @ matrix``, where y follows `base` and has uncorrelated coordinates."""
    forward, inverse = _multiplier(matrix), 1 / matrix if matrix.ndim == 1 else np.asarray(linalg.inv(matrix))
    backward, pull_back = _multiplier(inverse), _multiplier(inverse.T)
    return Posterior(
        lambda x: base.logpdf(backward(x) - shift),
        lambda x: pull_back(base.gradient(backward(x) - shift)),
        np.zeros(len(shift)),
        forward(base.mean + shift),
        np.sqrt(_multiplier(matrix**2)(base.sd**2)),
        lambda rng, n: forward(base.draw(rng, n) + shift),
    )


def _standard_normal(d: int) -> Posterior:
    zeros = np.zeros(d)
    return Posterior(
        lambda x: -0.5 * _dots(x, x), np.negative, zeros, zeros, np.ones(d), lambda rng, n: rng.standard_normal((n, d))
    )


def rotated_gaussian(d: int) -> Posterior:
    """The ill-conditioned Gaussian of Levy, Hoffman and Sohl-Dickstein (2018), turned so that no axis is principal.

    Its principal standard deviations run from 0.1 to 10.
    """
    return _affine(_standard_normal(d), (_rotation(d) * np.logspace(-1, 1, d)).T, np.zeros(d))


def diagonal_gaussian(d: int) -> Posterior:
    """Independent normals, whose standard deviations run from 0.001 to 1,000."""
    return _affine(_standard_normal(d), _scales(d, 6), _offsets(d))


def correlated_gaussian(d: int) -> Posterior:
    """A latent time series: neighbours correlate by 0.9, and the standard deviations run from 0.01 to 100."""
    return _affine(_standard_normal(d), linalg.cholesky(_autoregression(d, 0.9)) * _scales(d, 4), _offsets(d))


def log_gamma(d: int, *, rotated: bool) -> Posterior:
    """Logarithms of gamma variables, as are the posteriors of log-rates after two to six Poisson events.

    Their skewness is -0.8 to -0.4. Their scales span two powers of ten if they are rotated, and otherwise four.
    """
    shapes = np.linspace(2, 6, d)
    base = Posterior(
        lambda y: y @ shapes - np.exp(y).sum(axis=1),
        lambda y: shapes - np.exp(y),
        np.zeros(d),
        special.digamma(shapes),
        np.sqrt(special.polygamma(1, shapes)),
        lambda rng, n: np.log(rng.standard_gamma(shapes, (n, d))),
    )
    return _affine(base, (_rotation(d) * _scales(d, 2)).T if rotated else _scales(d, 4), _offsets(d) * base.sd)


def student(d: int, df: float = 7.0) -> Posterior:
    """A correlated multivariate t. With over four degrees of freedom, a sample variance has a finite variance."""
    base = Posterior(
        lambda y: -(df + d) / 2 * np.log1p(_dots(y, y) / df),
        lambda y: -(df + d) * y / (df + _dots(y, y))[:, None],
        np.zeros(d),
        np.zeros(d),
        np.full(d, math.sqrt(df / (df - 2))),
        lambda rng, n: rng.standard_normal((n, d)) * np.sqrt(df / rng.chisquare(df, (n, 1))),
    )
    return _affine(base, linalg.cholesky(_autoregression(d, 0.8)) * _scales(d, 2), _offsets(d))


def weibull_copula(d: int) -> Posterior:
    """Positive, right-skewed Weibull marginals, joined by a Gaussian copula in which neighbours correlate by 0.7."""
    shapes, scales, correlation = np.linspace(1.5, 3, d), 3 * _scales(d, 2), _autoregression(d, 0.7)
    coupling, root = linalg.inv(correlation) - np.eye(d), linalg.cholesky(correlation)

    def hazards_and_scores(x: Floats) -> tuple[Floats, Floats]:
        """Return the cumulative hazards and the normal scores, which are accurate in both tails."""
        hazards = (x / scales) ** shapes
        return hazards, -special.ndtri_exp(-hazards)

    def logpdf(x: Floats) -> Floats:
        inside = np.asarray((x > 0).all(axis=1))
        safe = np.where(inside[:, None], x, 1)
        hazards, z = hazards_and_scores(safe)
        return np.where(inside, np.log(safe) @ (shapes - 1) - hazards.sum(axis=1) - _dots(z @ coupling, z) / 2, -np.inf)

    def gradient(x: Floats) -> Floats:
        safe = np.where(x > 0, x, 1)  # Outside the support, the gradient means nothing.
        hazards, z = hazards_and_scores(safe)
        mills_ratios = math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2))  # The slope of z in the hazard.
        return np.asarray((shapes - 1 - shapes * hazards * (1 + z @ coupling * mills_ratios)) / safe)

    def draw(rng: np.random.Generator, n: int) -> Floats:
        return np.asarray(scales * (-special.log_ndtr(rng.standard_normal((n, d)) @ root)) ** (1 / shapes))

    mean, square = (scales**k * special.gamma(1 + k / shapes) for k in (1, 2))
    return Posterior(logpdf, gradient, np.ones(d), mean, np.sqrt(square - mean**2), draw)


def regression(d: int, observations: int = 60) -> Posterior:
    """A linear model with the conjugate normal-inverse-gamma prior. A point is the coefficients, and then log sigma.

    The predictors are not centred, neighbours among them correlate by 0.95, and their units span four powers of ten.
    """
    data, p = np.random.RandomState(1), d - 1
    units = np.append(1, _scales(p - 1, 4))
    predictors = 3 + data.standard_normal((observations, p - 1)) @ linalg.cholesky(_autoregression(p - 1, 0.95))
    design = np.column_stack([np.ones(observations), predictors]) * units
    response = design @ (data.standard_normal(p) / units) + 0.5 * data.standard_normal(observations)
    # The variance is inverse gamma with shape 2 and rate 1. A coefficient is normal, with 10 sigma / unit as its sd.
    prior_shape, prior_rate, ridge = 2, 1, (units / 10) ** 2
    power = observations + p + 2 * prior_shape

    def misfit(beta: Floats) -> tuple[Floats, Floats]:
        residuals = response - beta @ design.T
        return residuals, _dots(residuals, residuals) + beta**2 @ ridge + 2 * prior_rate

    def logpdf(x: Floats) -> Floats:
        return np.asarray(-power * x[:, p] - misfit(x[:, :p])[1] * np.exp(-2 * x[:, p]) / 2)

    def gradient(x: Floats) -> Floats:
        residuals, squares = misfit(x[:, :p])
        slopes = np.empty_like(x)
        slopes[:, :p], slopes[:, p] = residuals @ design - x[:, :p] * ridge, squares
        slopes *= np.exp(-2 * x[:, p:])
        slopes[:, p] -= power
        return slopes

    cov = np.linalg.inv(design.T @ design + np.diag(ridge))
    centre, root = cov @ design.T @ response, linalg.cholesky(cov)
    shape, rate = prior_shape + observations / 2, misfit(centre[None])[1][0] / 2

    def draw(rng: np.random.Generator, n: int) -> Floats:
        sigma = np.sqrt(rate / rng.standard_gamma(shape, (n, 1)))
        return np.hstack([centre + sigma * (rng.standard_normal((n, p)) @ root), np.log(sigma)])

    mean = np.append(centre, (math.log(rate) - special.digamma(shape)) / 2)
    variances = np.append(np.diag(cov) * rate / (shape - 1), special.polygamma(1, shape) / 4)
    return Posterior(logpdf, gradient, np.zeros(d), mean, np.sqrt(variances), draw)


def banana(d: int, bend: float = 0.03) -> Posterior:
    """The moderately twisted Gaussian of Haario, Saksman and Tamminen (1999), whose first variance is 100."""

    def straightened(x: Floats) -> Floats:
        z = x.astype(np.float64)
        z[:, 1] += bend * (x[:, 0] ** 2 - 100)
        z[:, 0] /= 10
        return z

    def logpdf(x: Floats) -> Floats:
        z = straightened(x)
        return -0.5 * _dots(z, z)

    def gradient(x: Floats) -> Floats:
        slopes = -straightened(x)
        slopes[:, 0] = slopes[:, 0] / 10 + 2 * bend * x[:, 0] * slopes[:, 1]
        return slopes

    def draw(rng: np.random.Generator, n: int) -> Floats:
        x = rng.standard_normal((n, d))
        x[:, 0] *= 10
        x[:, 1] -= bend * (x[:, 0] ** 2 - 100)
        return x

    sd = np.append([10, math.sqrt(1 + 2 * (100 * bend) ** 2)], np.ones(d - 2))
    return Posterior(logpdf, gradient, np.zeros(d), np.zeros(d), sd, draw)


def funnel(d: int, spread: float = 3.0) -> Posterior:
    """Neal's (2003) funnel: the first coordinate is normal, and is the logarithm of the others' variance.

    Their tails are so heavy that even thousands of exact draws often miss their standard deviation by a third.
    """

    def logpdf(x: Floats) -> Floats:
        v, rest = x[:, 0], x[:, 1:]
        return np.asarray(-0.5 * (v * (v / spread**2 + d - 1) + _dots(rest, rest) * np.exp(-v)))

    def gradient(x: Floats) -> Floats:
        slopes: Floats = -x * np.exp(-x[:, :1])
        slopes[:, 0] = -x[:, 0] / spread**2 - (d - 1 + _dots(slopes[:, 1:], x[:, 1:])) / 2
        return slopes

    def draw(rng: np.random.Generator, n: int) -> Floats:
        v = rng.normal(0, spread, (n, 1))
        return np.hstack([v, np.exp(v / 2) * rng.standard_normal((n, d - 1))])

    sd = np.append(spread, np.full(d - 1, math.exp(spread**2 / 4)))
    return Posterior(logpdf, gradient, np.zeros(d), np.zeros(d), sd, draw)


# The effects of coaching in eight schools, and their standard errors, from Rubin (1981).
_EFFECTS, _ERRORS = np.array([[28.0, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]])
_PRIOR_SCALE = 5  # It is that of mu, which is normal, and of tau, which is half-Cauchy.


def _schools_moments() -> tuple[Floats, Floats]:
    """Integrate over log tau by the trapezoidal rule. Given tau, all the other coordinates are jointly normal."""
    log_tau = np.linspace(-30, 10, 801)[:, None]  # At both ends, the density is under 1e-12 of its peak.
    tau = np.exp(log_tau)
    precisions = 1 / (_ERRORS**2 + tau**2)  # Those of the observed effects, given mu and tau.
    mu_variance = 1 / (_PRIOR_SCALE**-2 + precisions.sum(axis=1, keepdims=True))
    mu = mu_variance * (precisions @ _EFFECTS)[:, None]
    deviance = (precisions * (_EFFECTS - mu) ** 2 - np.log(precisions)).sum(axis=1, keepdims=True)
    deviance += (mu / _PRIOR_SCALE) ** 2 - np.log(mu_variance)
    weights = special.softmax(log_tau - np.log1p((tau / _PRIOR_SCALE) ** 2) - deviance / 2).ravel()
    gains = tau * precisions
    means = np.hstack([gains * (_EFFECTS - mu), mu, log_tau])
    variances = np.hstack([1 - tau * gains + gains**2 * mu_variance, mu_variance, np.zeros_like(tau)])
    mean = weights @ means
    return mean, np.sqrt(weights @ (variances + (means - mean) ** 2))


def eight_schools() -> Posterior:
    """The model eight_schools_noncentered of posteriordb. A point is eight standardised effects, mu and log tau."""

    def residuals(x: Floats, tau: Floats) -> Floats:
        return np.asarray((_EFFECTS - x[:, 8:9] - tau[:, None] * x[:, :8]) / _ERRORS)

    prior_precisions = np.array([1] * 8 + [_PRIOR_SCALE**-2, 0])

    def logpdf(x: Floats) -> Floats:
        tau = np.exp(x[:, 9])
        r = residuals(x, tau)
        return np.asarray(x[:, 9] - np.log1p((tau / _PRIOR_SCALE) ** 2) - (x**2 @ prior_precisions + _dots(r, r)) / 2)

    def gradient(x: Floats) -> Floats:
        tau = np.exp(x[:, 9])
        pulls, slopes = residuals(x, tau) / _ERRORS, -x * prior_precisions
        slopes[:, :8] += tau[:, None] * pulls
        slopes[:, 8] += pulls.sum(axis=1)
        slopes[:, 9] = tau * _dots(pulls, x[:, :8]) - np.tanh(x[:, 9] - math.log(_PRIOR_SCALE))
        return np.asarray(slopes)

    def draw(rng: np.random.Generator, n: int) -> Floats:
        """Draw from the prior, and accept with the likelihood, which is at most 1."""
        kept, batch = np.empty((0, 10)), 50_000
        while len(kept) < n:
            x, tau = rng.standard_normal((batch, 10)), _PRIOR_SCALE * np.abs(rng.standard_cauchy(batch))
            x[:, 8], x[:, 9] = _PRIOR_SCALE * x[:, 8], np.log(tau)
            r = residuals(x, tau)
            kept = np.vstack([kept, x[_dots(r, r) / 2 < rng.standard_exponential(batch)]])
        return kept[:n]

    return Posterior(logpdf, gradient, np.zeros(10), *_schools_moments(), draw)


def two_modes(d: int, weight: float = 0.9, centre: float = 0.5, width: float = 0.1) -> Posterior:
    """The mixture in PyMC's example of sequential Monte Carlo: two narrow Gaussians, at +-centre on every axis.

    No local move crosses between them, so a sampler must get their weights some other way, or else give a warning.
    """

    def half_log_odds(x: Floats) -> Floats:
        return np.asarray(special.logit(weight) / 2 + centre / width**2 * x.sum(axis=1))

    def logpdf(x: Floats) -> Floats:
        half = half_log_odds(x)
        return np.asarray(np.logaddexp(half, -half) - _dots(x, x) / (2 * width**2))

    def gradient(x: Floats) -> Floats:
        return np.asarray((centre * np.tanh(half_log_odds(x))[:, None] - x) / width**2)

    def draw(rng: np.random.Generator, n: int) -> Floats:
        return rng.normal(np.where(rng.random((n, 1)) < weight, centre, -centre), width, (n, d))

    sd = math.sqrt(width**2 + 4 * weight * (1 - weight) * centre**2)
    return Posterior(logpdf, gradient, np.zeros(d), np.full(d, (2 * weight - 1) * centre), np.full(d, sd), draw)


# Beyond about 20 dimensions, samplers need the gradient. Bounded support is run without it, since a user of NUTS would
# first transform the bounds away.
POSTERIORS = {
    "eight-schools": Entry(eight_schools),
    "log-gamma-10": Entry(functools.partial(log_gamma, 10, rotated=True)),
    "log-gamma-20": Entry(functools.partial(log_gamma, 20, rotated=True)),
    "weibull-copula-10": Entry(functools.partial(weibull_copula, 10), with_gradient=False),
    "weibull-copula-20": Entry(functools.partial(weibull_copula, 20), with_gradient=False),
    "regression-12": Entry(functools.partial(regression, 12)),
    "student-10": Entry(functools.partial(student, 10)),
    "banana-8": Entry(functools.partial(banana, 8)),
    "funnel-10": Entry(functools.partial(funnel, 10)),
    "two-modes-4": Entry(functools.partial(two_modes, 4)),
    "rotated-gaussian-50": Entry(functools.partial(rotated_gaussian, 50), without_gradient=False),
    "diagonal-gaussian-200": Entry(functools.partial(diagonal_gaussian, 200), without_gradient=False),
    "correlated-gaussian-200": Entry(functools.partial(correlated_gaussian, 200), without_gradient=False),
    "diagonal-log-gamma-200": Entry(functools.partial(log_gamma, 200, rotated=False), without_gradient=False),
}
