"""Quantiles of Student's t distribution. The usual ones need no SciPy, whose import would double a first call's time.

The formulas are 26.7.3 to 26.7.5 of Abramowitz and Stegun (1964).
"""

import functools
import math

import numpy as np

from mcx._native.sampling import gaussian
from mcx._util import lazy_scipy as scipy

# Between these tails, both formulas are good to 12 digits: the expansion from this many degrees of freedom on.
_LEAST_TAIL, _GREATEST_TAIL, _MANY_DF = 1e-4, 0.4, 1000


def _expanded(tail: float, df: float) -> float:
    """Return Fisher's expansion about the normal quantile, up to df**-4."""
    z = -float(gaussian.quantile(np.array([tail]))[0])
    s = z * z
    fourth = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160
    third, second = (((3 * s + 19) * s + 17) * s - 15) / 384, ((5 * s + 16) * s + 3) / 96
    return z * (1 + ((s + 1) / 4 + (second + (third + fourth / df) / df) / df) / df)


def _within(angle: float, df: int) -> tuple[float, float]:
    """Return P(|T| < sqrt(df) tan(angle)) and its derivative, from a finite sum of powers of the cosine."""
    cosine, is_odd = math.cos(angle), df % 2
    term, terms = cosine if is_odd else 1.0, []
    for power in range(is_odd, df - 1, 2):
        terms.append(term)
        term *= cosine * cosine * (power + 1) / (power + 2)
    scale = 2 / math.pi if is_odd else 1
    return scale * (is_odd * angle + math.sin(angle) * math.fsum(terms)), scale * df * term / cosine


@functools.lru_cache(maxsize=256)
def upper_quantile(tail: float, df: float) -> float:
    """Return the value that a t variable exceeds with probability `tail`. Infinite `df` means a normal variable."""
    is_usual = _LEAST_TAIL <= tail <= _GREATEST_TAIL
    if df == math.inf or (is_usual and df >= _MANY_DF):
        return _expanded(tail, df)
    if not (is_usual and df >= 1 and df % 1 == 0):
        return -float(scipy.special.stdtrit(df, tail))
    # The probability is concave in the angle, so Newton's method converges, and is done once a step is this small.
    angle, step = math.atan(_expanded(tail, df) / math.sqrt(df)), math.inf
    while abs(step) > 1e-10:
        within, slope = _within(angle, int(df))
        step = (1 - 2 * tail - within) / slope
        angle += step
    return math.sqrt(df) * math.tan(angle)
