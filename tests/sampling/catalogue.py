"""A sampler of each kind and regime, with its exact distribution. The functions have names, so that they pickle."""

import functools
import zlib
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

from mcx import sampling as s


def bell(x):
    return np.exp(-x * x / 2)


def log_bell(x):
    return -x * x / 2


def wavy(x):
    return bell(x) * (np.sin(6 * x) ** 2 + 3 * np.cos(x) ** 2 * np.sin(4 * x) ** 2 + 1)


def parabola(x):
    return 1 - x * x / 2


def beta_kernel(x):
    return x**2 * (1 - x) ** 0.2


def inverse_square(k):
    return 1 / k**2


def poisson_kernel(k):
    return k * np.log(30) - special.gammaln(k + 1)


def in_disc(terms):
    return (terms**2).sum(axis=1) < 1


def first(terms):
    return terms[:, 0]


def semicircle(x):
    return np.sqrt(1 - x * x)


def tabulated(pdf, low, high):
    """A reference distribution, by Simpson's rule on a fine grid."""
    edges = np.linspace(low, high, 200_001)
    masses = np.diff(edges) * (pdf(edges[:-1]) + 4 * pdf(edges[:-1] / 2 + edges[1:] / 2) + pdf(edges[1:]))
    return stats.rv_histogram((masses, edges), density=False)


def integral(pdf, low, high):
    return integrate.quad(pdf, low, high, limit=500, epsabs=1e-13)[0]


def table(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, np.sum(weights))))


@dataclass(frozen=True)
class Row:
    name: str  # It also gives the seed, so rewording it changes the draws that are tested.
    build: object
    build_reference: object
    by_position: bool = False  # whether it keeps the whole reproducibility contract

    def __repr__(self):
        return self.name

    @functools.cached_property
    def sampler(self):
        return self.build()

    @functools.cached_property
    def reference(self):
        return self.build_reference()

    @property
    def seed(self):
        return zlib.crc32(self.name.encode())


_WEIGHTS = np.arange(300) % 7 * 0.97 ** np.arange(300)
_K = np.arange(400)
_CUT_NORMAL = s.Truncated(stats.norm(), -np.pi, np.pi)

ROWS = [
    Row(
        "inversion of a pdf",
        lambda: s.Inversion(pdf=wavy, domain=(-np.pi, np.pi)),
        lambda: tabulated(wavy, -np.pi, np.pi),
        True,
    ),
    Row("inversion of a logpdf", lambda: s.Inversion(logpdf=log_bell), stats.norm, True),
    Row("inversion of a cdf", lambda: s.Inversion(cdf=special.expit), stats.logistic, True),
    Row("inversion of a ppf", lambda: s.Inversion(ppf=special.ndtri), stats.norm, True),
    Row("inversion of a law", lambda: s.Inversion(stats.t(1.5)), lambda: stats.t(1.5), True),
    Row("inversion of steps", lambda: s.Inversion(cdf=stats.poisson(7).cdf), lambda: stats.poisson(7), True),
    Row("table", lambda: s.Tabulated([9, 5, 2, 1], [0, 3, 3, 0]), lambda: stats.trapezoid(1 / 8, 1 / 2, 1, 8), True),
    Row(
        "histogram",
        lambda: s.Tabulated.from_histogram(_WEIGHTS, np.arange(301) ** 1.5),
        lambda: stats.rv_histogram((_WEIGHTS, np.arange(301) ** 1.5), density=False),
        True,
    ),
    Row("alias", lambda: s.Alias(_WEIGHTS), lambda: table(range(300), _WEIGHTS), True),
    Row(
        "guide table",
        lambda: s.DiscreteInversion(_WEIGHTS, 5 - 2 * _K[:300]),
        lambda: table(5 - 2 * _K[:300], _WEIGHTS),
        True,
    ),
    Row("unbounded pmf", lambda: s.DiscreteInversion(logpmf=poisson_kernel), lambda: stats.poisson(30), True),
    Row(
        "rejection from a normal", lambda: s.AcceptReject(wavy, _CUT_NORMAL, 12), lambda: tabulated(wavy, -np.pi, np.pi)
    ),
    Row("rejection with a squeeze", lambda: s.AcceptReject(bell, stats.laplace(), squeeze=parabola), stats.norm),
    Row("rejection in logs", lambda: s.AcceptReject(logpdf=log_bell, proposal=stats.cauchy(0, 1.5)), stats.norm),
    Row(
        "rejection of counts",
        lambda: s.AcceptReject(logpmf=poisson_kernel, proposal=s.Geometric(0.03)),
        lambda: table(_K[1:], stats.poisson(30).pmf(_K[1:])),
    ),
    Row("box", lambda: s.Box(beta_kernel, (0, 1)), lambda: stats.beta(3, 1.2)),
    Row(
        "ratio of uniforms", lambda: s.RatioOfUniforms(stats.gamma(3, 50).pdf, (50, np.inf)), lambda: stats.gamma(3, 50)
    ),
    Row(
        "second rejection",
        lambda: s.SecondRejection(stats.norm(), stats.norm(), np.negative),
        lambda: stats.skewnorm(-1),
    ),
    Row(
        "its dual",
        lambda: s.SecondRejection(stats.expon(), stats.expon(0, 0.5), dual=True),
        lambda: stats.expon(0, 1 / 3),
    ),
    Row("descending run", lambda: s.DescendingRun(stats.uniform()), lambda: stats.truncexpon(1)),
    Row(
        "descending run of two laws",
        lambda: s.DescendingRun(stats.uniform(), s.Transformed(stats.uniform(), np.sqrt)),
        lambda: stats.truncnorm(0, 2**0.5, 0, 0.5**0.5),
    ),
    Row(
        "descending run of atoms",
        lambda: s.DescendingRun(s.Alias([1, 1, 1, 1]), s.Alias([3, 1, 0, 6])),
        lambda: table(range(4), np.exp([-0.3, -0.4, -0.4, -1])),
    ),
    Row(
        "general rejection",
        lambda: s.GeneralRejection(2, stats.uniform(-1, 2), in_disc, first, pdf=semicircle, domain=(-1, 1)),
        stats.semicircular,
    ),
    Row("mixture", lambda: s.Mixture([s.Exponential(), s.LocationScale(stats.expon(), 0, -1)]), stats.laplace),
    Row(
        "mixture of atoms",
        lambda: s.Mixture([7, s.Bernoulli(0.25), -2], [1, 4, 3]),
        lambda: table([-2, 0, 1, 7], [3, 3, 1, 1]),
    ),
    Row("location-scale", lambda: s.LocationScale(s.Normal(), 3, -2), lambda: stats.norm(3, 2), True),
    Row("reflected counts", lambda: s.LocationScale(s.Binomial(9, 0.3), 9, -1), lambda: stats.binom(9, 0.7), True),
    Row("rising transform", lambda: s.Transformed(s.Normal(), np.exp, np.log, np.exp), lambda: stats.lognorm(1), True),
    Row("falling transform", lambda: s.Transformed(stats.expon(), np.reciprocal), lambda: stats.invgamma(1), True),
    Row("truncation", lambda: s.Truncated(stats.expon(), high=2), lambda: stats.truncexpon(2), True),
    Row("far truncation", lambda: s.Truncated(stats.norm(), 60, 61), lambda: stats.truncnorm(60, 61), True),
    Row("truncated counts", lambda: s.Truncated(stats.geom(0.3), 500), lambda: stats.geom(0.3, 499), True),
    *(
        Row(f"normal {method}", lambda m=method: s.Normal(m), stats.norm, True)
        for method in ("box-muller", "polar", "rejection")
    ),
    *(
        Row(f"exponential {method}", lambda m=method: s.Exponential(m), stats.expon, True)
        for method in ("inversion", "descending-run")
    ),
    Row("bernoulli", lambda: s.Bernoulli(0.3), lambda: stats.bernoulli(0.3), True),
    *(
        Row(f"geometric {method}", lambda m=method: s.Geometric(0.02, m), lambda: stats.geom(0.02), True)
        for method in ("inversion", "recurrence")
    ),
    *(
        Row(f"poisson {rate}", lambda r=rate: s.Poisson(r), lambda r=rate: stats.poisson(r), True)
        for rate in (0.3, 20_000)
    ),
    Row("binomial", lambda: s.Binomial(10**6, 0.99), lambda: stats.binom(10**6, 0.99), True),
    Row("bernoulli sum", lambda: s.Binomial(13, 0.3, "bernoulli-sum"), lambda: stats.binom(13, 0.3), True),
]
