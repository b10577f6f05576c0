"""Arithmetic in logarithms, which keeps the precision of numbers near 0 and near 1 alike."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mcx._util.types import Floats

# exp(-40) is 4e-18, which vanishes beside 1. So beyond this exponent, first-order expansions are exact to rounding.
ASYMPTOTIC_EXPONENT = 40


class Tails(NamedTuple):
    """Probabilities u, with their complements v = 1 - u. The smaller of each pair is exact."""

    u: Floats
    v: Floats

    @classmethod
    def of(cls, given: Floats, is_flipped: NDArray[np.bool_] | bool = False) -> "Tails":
        """Take the values of a copula's components. A flipped component is given by its complement."""
        return cls(np.where(is_flipped, 1 - given, given), np.where(is_flipped, given, 1 - given))

    @property
    def logs(self) -> Floats:
        return np.where(self.u < 0.5, np.log(self.u), np.log1p(-self.v))


def log_one_plus_exp(x: Any) -> Floats:
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))


def log_one_minus_exp(x: Any) -> Floats:
    """Return ``log(1 - exp(-x))`` for x >= 0, accurately at both ends, by the two formulas of Maechler (2012)."""
    return np.asarray(np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x))))


def log_exp_minus_one(x: Any) -> Floats:
    """Return ``log(exp(x) - 1)`` for x >= 0."""
    return np.asarray(x + log_one_minus_exp(x))


def log_polynomial(log_terms: Floats, log_x: Floats, sign: int = 1) -> Floats:
    """Return the logarithm of a polynomial at ``sign * exp(log_x)``, or -inf where the polynomial is not positive.

    `log_terms` holds the logarithms of its coefficients, which are positive, starting with the constant term.
    """
    powers = np.arange(len(log_terms))
    logs, signs = special.logsumexp(log_terms + powers * log_x[:, None], 1, float(sign) ** powers, return_sign=True)
    return np.where(signs > 0, logs, -np.inf)


def log_mean_decay(log_weights: Floats, rates: Floats, x: Floats, sign: int = 1) -> Floats:
    """Return the logarithm of the weighted mean of ``exp(-rates * x)``, for each x. It is accurate even as x nears 0.

    Each row of `log_weights` has an entry for each rate. If `sign` is -1, the weights alternate in sign.
    """
    log_weights = log_weights - log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights) * float(sign) ** np.arange(len(rates))
    weights, exponents = weights / weights.sum(axis=-1, keepdims=True), np.where(rates > 0, -rates * x[..., None], 0)
    change = (weights * np.expm1(exponents)).sum(axis=-1)
    return np.asarray(np.where(change > -0.5, np.log1p(change), np.log((weights * np.exp(exponents)).sum(axis=-1))))
