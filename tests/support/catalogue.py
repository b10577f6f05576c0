"""Every element-wise distribution, at least once in each regime. Each row goes through the whole conformance kit."""

import zlib
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from tests.support import references
from tests.support.references import tabulated

INF = np.inf


@dataclass(frozen=True)
class Case:
    method: str
    args: tuple
    reference: object = field(compare=False)
    dtype: str | None = None

    def __str__(self):
        return f"{self.method}({', '.join(map(repr, self.args))})" + (f" {self.dtype}" if self.dtype else "")

    @property
    def distribution(self):
        """The reference distribution, with SciPy's interface."""
        return self.reference(*self.args)

    @property
    def seed(self):
        return zlib.crc32(str(self).encode())

    def draw(self, rng, size, args=None):
        options = {"dtype": self.dtype} if self.dtype else {}
        return getattr(rng, self.method)(*(self.args if args is None else args), size=size, **options)


def rows(method, reference, *argument_sets, float32=1):
    """Cases of one method; the first `float32` argument sets are run in float32 as well."""
    sets = [args if isinstance(args, tuple) else (args,) for args in argument_sets]
    doubles = [Case(method, args, reference) for args in sets]
    return doubles + [Case(method, args, reference, "float32") for args in sets[:float32]]


def counts(method, reference, *argument_sets):
    """Cases of a discrete distribution, which has no float32 form."""
    return rows(method, reference, *argument_sets, float32=0)


CASES = [
    *rows("random", stats.uniform, ()),
    *rows("uniform", lambda low, high: stats.uniform(low, high - low), (-1, 3), (1e-300, 1e-299), (-8e307, 8e307)),
    *rows("standard_normal", stats.norm, ()),
    *rows("normal", stats.norm, (3, 2), (0, 1e-300), (-1e300, 1e299)),
    *rows("standard_exponential", stats.expon, ()),
    *rows("exponential", lambda scale: stats.expon(0, scale), 2.5, 1e-300, 1e300),
    *rows("standard_gamma", stats.gamma, 2.5, 0.5, 0.002, 0.999, 1, 1.001, 30, 1e5, float32=2),
    *rows("gamma", lambda shape, scale: stats.gamma(shape, 0, scale), (2.5, 3), (1, 0.5), (0.3, 7), (4, 1)),
    # 2^32 mod the count is largest, and so is the bias of a missed rejection, at the odd-looking ones.
    *counts("integers", stats.randint, (0, 1000), (0, 2), (-5, 2), (0, 66_076_420), (0, 2**26), (0, 2**26 + 1)),
    *counts("integers", stats.randint, (0, 3 * 2**30), (-(2**61), 2**62)),
    Case("integers", (-100, 100), stats.randint, "int8"),
    Case("integers", (0, 60_000), stats.randint, "uint16"),
    Case("integers", (0, 2**31), stats.randint, "int32"),
    *rows("laplace", stats.laplace, (1, 2), (0, 1e-300)),
    *rows("logistic", stats.logistic, (1, 2), (0, 1e300)),
    *rows("gumbel", stats.gumbel_r, (1, 2), (-1e6, 1e-3)),
    *rows("rayleigh", lambda scale: stats.rayleigh(0, scale), 2, 1e300, 1e-300),
    *rows("weibull", stats.weibull_min, 1.5, 0.02, 1, 1e6),
    *rows("pareto", stats.lomax, 3, 0.06, 1e15),
    *rows("power", stats.powerlaw, 3, 0.02, 1e6),
    *rows("standard_cauchy", stats.cauchy, ()),
    *rows("triangular", references.triangular, (0.1, 1, 3.3), (0, 0, 1), (-2, 5, 5), (-1e300, 0, 1e300)),
    *rows("lognormal", lambda mean, sigma: stats.lognorm(sigma, 0, np.exp(mean)), (1, 0.5), (0, 100), (-600, 1e-6)),
    *rows("standard_t", stats.t, 5, 0.12, 1, 1e4, 1e40, INF),
    *rows("wald", lambda mean, scale: stats.invgauss(mean / scale, 0, scale), (2, 3), (100, 0.1), (1, 1e4)),
    *rows("wald", lambda mean, scale: stats.levy(0, scale), (1e16, 1), (1e300, 1e-100), (INF, 2), float32=0),
    *rows("vonmises", references.vonmises, (1, 2), (0, 0), (-3, 1e-9), (3, 0.5), (100, 30), (0, 1e7), (0, 1e300)),
    *rows("beta", stats.beta, (2, 3), (0.5, 0.5), (0.02, 4), (3, 0.4), (1, 1), (1, 2.5), (0.01, 0.02), (1e6, 1e9)),
    *rows("beta", stats.beta, (0.75, 0.74), (0.75, 0.75), (0.05, 1.4), float32=0),
    *rows("chisquare", stats.chi2, 5, 1, 2, 0.01, 1e5),
    *rows("f", references.f, (5, 9), (1, 1), (0.3, 7), (7, 0.3), (2, 2), (1e6, 1e6)),
    *rows("noncentral_chisquare", stats.ncx2, (5, 2), (1.5, 7), (1, 3), (0.2, 0.5), (0.5, 1000), (3, 0), (4, 1e5)),
    *rows("noncentral_f", stats.ncf, (5, 9, 2), (1.5, 1, 7), (0.5, 6, 3), (1, 30, 500)),
    *rows(
        "truncated_normal",
        references.truncated_normal,
        *[(0.1, 3.3, 0, 1), (-INF, INF, 1, 2), (-0.48, INF, 0, 1), (-0.46, INF, 0, 1), (-1.2, 1.2, 0, 1)],
        *[(-1.3, 1.3, 0, 1), (60, 61, 0, 1), (6, 1e6, 0, 1), (-INF, -7, 5, 3), (-4.01, -4, 0, 1), (-3, 0.1, 0, 1)],
    ),
    # Each side of the limits between sequential search, alias tables and rejection.
    *counts(
        "poisson",
        lambda lam: tabulated(stats.poisson(lam)),
        4,
        0.01,
        15.99,
        16,
        37.5,
        100,
        191.9,
        192,
        3135.9,
        3136,
        1e7,
    ),
    *counts(
        "binomial",
        lambda n, p: tabulated(stats.binom(n, p)),
        *[(100, 0.3), (1, 0.5), (5, 0.9), (40, 0.5), (1023, 0.5), (1024, 0.5), (10**5, 0.997), (10**9, 0.3)],
        *[(10**15, 2e-15), (10**12, 1 - 2**-30)],
    ),
    *counts(
        "hypergeometric",
        references.hypergeometric,
        *[(100, 200, 50), (1, 3, 2), (10, 3, 11), (5, 900, 800), (2040, 2040, 2040), (2100, 2100, 2100)],
        *[(10**6, 20_000, 30_000), (999_999_999, 999_999_998, 10**9), (999_999_999, 3, 10**8)],
    ),
    *counts(
        "negative_binomial",
        lambda n, p: tabulated(stats.nbinom(n, p)),
        *[
            (5, 0.5),
            (0.3, 0.07),
            (2, 0.063),
            (2, 0.062),
            (31, 0.5),
            (33, 0.5),
            (0.5, 1e-3),
            (1e4, 0.2),
            (1e9, 1 - 1e-8),
        ],
    ),
    *counts("geometric", references.geometric, 0.3, 0.99, 0.02, 1e-4, 3e-10, 2e-10, 1e-17),
    *counts("logseries", references.logseries, 0.6, 0.01, 0.937, 0.938, 0.9999, 1 - 1e-15),
    *counts("zipf", references.zipf, 2.5, 7, 1.5, 1.1, 1.001),
    *counts("bernoulli", stats.bernoulli, 0.3, 0.01),
]


def mixtures():
    """For each method with parameters, its cases, and array parameters that jump among them at random."""
    for method in dict.fromkeys(case.method for case in CASES if case.args):
        cases = [case for case in CASES if case.method == method and case.dtype is None]
        which = np.arange(4000) * 2654435761 % 2**32 * len(cases) >> 32
        # In the later tiles one case is far the commonest.
        which[1300:] = np.where(np.arange(1300, 4000) % 7, np.repeat([0, len(cases) - 1], 1350), which[1300:])
        yield cases, which, [np.array(column)[which] for column in zip(*(case.args for case in cases), strict=True)]
