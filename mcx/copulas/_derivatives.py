"""The polynomials that appear in the derivatives of Archimedean generators, and so in the copulas' densities.

Each function returns the logarithms of the coefficients, constant term first. The results are cached, since they take
about d**2 / 2 operations.
"""

import functools

import numpy as np

from mcx._util.limits import MOST_COPULA_DIMENSIONS
from mcx._util.types import Floats


def _check_dimension(d: int) -> None:
    if d > MOST_COPULA_DIMENSIONS:
        raise ValueError(
            f"d must be at most {MOST_COPULA_DIMENSIONS:,} for the density, whose cost grows as d**2, not {d:,}. "
            "Sampling has no such limit"
        )


@functools.lru_cache(maxsize=128)
def log_eulerian(n: int) -> Floats:
    """Return the nth Eulerian polynomial, which appears in the density of Frank's copula in n + 1 dimensions."""
    _check_dimension(n + 1)
    terms = np.zeros(1)
    for m in range(2, n + 1):
        counts = np.log(np.arange(1, m))
        terms = np.logaddexp(np.append(terms + counts, -np.inf), np.append(-np.inf, terms + counts[::-1]))
    return terms


@functools.lru_cache(maxsize=16)
def log_gumbel(theta: float, d: int) -> Floats:
    """Return the P for which the dth derivative of ``g = exp(-s)`` by ``t = s**theta`` is ``g (-t)**-d P(s)``."""
    _check_dimension(d)
    terms = np.zeros(1)
    for n in range(d):
        powers = np.arange(n + 1)
        kept = terms + np.log(n - powers + powers * (theta - 1) / theta)  # This form is exact as theta nears 1.
        terms = np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, terms - np.log(theta)))
    return terms
