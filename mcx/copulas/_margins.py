"""The margins of the elliptical copulas: Student's t distribution, which is normal if its df is infinite.

With few degrees of freedom, a quantile overflows long before its probability underflows. So each row of values comes
with the logarithm of a *scale*, by which they are to be multiplied. It is 0 for all but such rows.
"""

import math

import numpy as np
from scipy import special

from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.copulas._conditional import TINY
from mcx.sampling._inversion.floats import corrected_quantiles

MAX_T_QUANTILE = 1e140  # Quantiles are clipped to this size, so that sums of their squares cannot overflow.
# Quantiles are checked in tails below this. SciPy 1.13 stops at a size of 1e100, which is a tail of 4e-11 at the least
# df, and SciPy 1.17 can be far off, or have the wrong sign, below 1e-150.
_CHECKED_TAIL = 1e-6
_LOG_FAR = math.log(1e100)  # Beyond this size, the tail is a pure power of the value, to rounding.
_NEVER_FAR_DF = 4  # With more degrees of freedom, the probability beyond that size underflows.


def t_quantiles(df: float, u: Floats) -> Floats:
    """Return the t quantile of each value of u, clipped to `MAX_T_QUANTILE`."""
    x: Floats = special.stdtrit(df, u)
    tails = np.minimum(u, 1 - u)
    # The CDF underflows before the least float, so there a finite quantile cannot be checked.
    if (far := (tails < _CHECKED_TAIL) & ((tails >= TINY) | ~(np.abs(x) < MAX_T_QUANTILE))).any():
        lower = corrected_quantiles(lambda t: special.stdtr(df, t), tails[far], -np.abs(x[far]), -MAX_T_QUANTILE, 0)
        x[far] = np.copysign(lower, u[far] - 0.5)
    return x


def _log_tail_factor(df: float) -> float:
    """Return log(c), where the probability beyond a huge x is ``c * x**-df``."""
    return float((df / 2 - 1) * math.log(df) - special.betaln(df / 2, 0.5))


def scaled_quantiles(df: float, u: Floats) -> tuple[Floats, Floats]:
    """Return the quantiles of rows of u, which are above 0, and a column of log-scales. That of 1 is infinite."""
    if df == math.inf:
        return gaussian.quantile(u), np.zeros((len(u), 1))
    if df > _NEVER_FAR_DF:
        return np.where(u == 1, np.inf, t_quantiles(df, np.where(u == 1, 0.5, u))), np.zeros((len(u), 1))
    log_sizes = np.where(u < 1, (_log_tail_factor(df) - np.log(np.minimum(u, 1 - u))) / df, 0)
    is_far, log_scales = log_sizes > _LOG_FAR, np.maximum(log_sizes.max(axis=1, keepdims=True) - _LOG_FAR, 0)
    near = t_quantiles(df, np.where(is_far | (u == 1), 0.5, u)) * np.exp(-log_scales)
    return np.where(
        u == 1, np.inf, np.where(is_far, np.copysign(np.exp(log_sizes - log_scales), u - 0.5), near)
    ), log_scales


def scaled_cdf(df: float, x: Floats, log_scales: Floats) -> Floats:
    if df == math.inf:
        return gaussian.cdf(x)
    if df > _NEVER_FAR_DF and not np.any(log_scales):
        return np.asarray(special.stdtr(df, x))
    log_sizes = np.log(np.abs(x)) + log_scales
    tails = np.exp(_log_tail_factor(df) - df * log_sizes)
    near = special.stdtr(df, np.where(log_scales > 0, np.copysign(np.exp(log_sizes), x), x))
    return np.where(log_sizes > _LOG_FAR, np.where(x < 0, tails, 1 - tails), near)
