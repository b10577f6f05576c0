"""The CDF of the bivariate normal and t distributions, with a small relative error even in the farthest tails.

Its derivative by the correlation r is known (Plackett, 1954; Genz, 2004), and positive. So the CDF is that at r = -1
plus an integral in which nothing cancels. With r = tanh(y), the integrand at the limits h and k is ``g(q) / (2 pi
cosh(y))``, where ``q = (h + k)**2 (1 + exp(-2 y)) / 4 + (h - k)**2 (1 + exp(2 y)) / 4``, and g is the probability that
the squared radius exceeds q. It is log-concave in y.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.copulas._logs import log_one_plus_exp
from mcx.copulas._margins import scaled_cdf

_REACH = 60.0  # The peak is at a smaller |y| than this, for any limits that come from floats.
_DEPTH = 38  # The integrand is followed until it has fallen by a factor of exp(-38), which is 3e-17.
# Each side of the peak has so many Gauss-Legendre panels, which are shortest beside it, of so many nodes.
_PANELS, _ORDER = 12, 12
_ROWS_AT_ONCE = 128  # Their values at all the nodes stay in the cache.
_LEAST_BY_OWEN = 1e-4  # Owen's formula is quicker, but its terms cancel to an error of about 1e-16.


def _rule() -> tuple[Floats, Floats]:
    nodes, weights = special.roots_legendre(_ORDER)
    edges = np.linspace(0, 1, _PANELS + 1)[:, None] ** 2
    widths = np.diff(edges, axis=0)
    return (edges[:-1] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


_NODES, _WEIGHTS = _rule()


def _last_where(holds: Callable[[Floats], np.ndarray], low: Floats, high: Floats, steps: int) -> Floats:
    """Bisect for the point at which a condition stops holding, and return the upper end of the last bracket."""
    for _ in range(steps):
        is_below = holds(middle := (low + high) / 2)
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return high


def _integral(h: Floats, k: Floats, log_scales: Floats, end: float, df: float) -> Floats:
    """Integrate from minus infinity to y = `end`. The arrays are columns."""
    a, b = np.square(h + k) / 4, np.square(h - k) / 4

    def log_integrand(y: Floats, rows: slice = slice(None)) -> Floats:
        growth = np.exp(2 * y)
        q = (a[rows] / growth + b[rows]) * (1 + growth)
        if df == math.inf:
            log_tail = q / -2
        elif log_scales[rows].any():
            log_tail = -df / 2 * log_one_plus_exp(np.log(q / df) + 2 * log_scales[rows])
        else:
            log_tail = -df / 2 * np.log1p(q / df)
        return np.asarray(log_tail - np.log(math.pi * (1 + growth)) + y)

    def rises(y: Floats) -> np.ndarray:
        growth = np.exp(2 * y)
        spread = np.exp(-2 * log_scales) + (a / growth + b) * (1 + growth) / df
        return np.asarray((a / growth - b * growth) / spread > np.tanh(y))

    # No peak whose height a float can hold is narrower than 1e-4, and these steps find it to 1e-5.
    peak = _last_where(rises, np.full(h.shape, -_REACH), np.full(h.shape, end), 23)
    top, total = log_integrand(peak), np.zeros(h.shape)
    for side in (-1, 1):

        def is_high(log_distance: Floats, side: int = side) -> np.ndarray:
            return log_integrand(peak + side * np.exp(log_distance)) > top - _DEPTH

        length = np.exp(_last_where(is_high, np.full(h.shape, -10.0), np.full(h.shape, math.log(2 * _REACH)), 8))
        length = length if side < 0 else np.minimum(length, end - peak)
        for first in range(0, len(h), _ROWS_AT_ONCE):
            if length[rows := slice(first, first + _ROWS_AT_ONCE)].any():
                values = np.exp(log_integrand(peak[rows] + side * length[rows] * _NODES, rows) - top[rows])
                total[rows] += length[rows] * (values @ _WEIGHTS)[:, None]
    return np.where(top > -800, np.exp(top + np.log(total)), 0)


def _by_owen(h: Floats, k: Floats, end: float) -> Floats:
    """Return the normal CDF through Owen's T function (1956), or NaN where a limit is 0."""
    total = (gaussian.cdf(h) + gaussian.cdf(k) - (h * k < 0)) / 2
    for one, other in ((h, k), (k, h)):
        # This is (other - r one) / (one sqrt(1 - r**2)), in a form that is accurate as r nears 1 or -1.
        total -= special.owens_t(one, ((other - one) * math.exp(end) + (other + one) * math.exp(-end)) / (2 * one))
    return np.where(h * k == 0, np.nan, total)


def bivariate_cdf(limits: Floats, log_scales: Floats, axes: Floats, df: float) -> Floats:
    """Return the CDF at finite rows of two limits. The correlation is the product of the two unit rows of `axes`."""
    h, k = limits.min(axis=1, keepdims=True), limits.max(axis=1, keepdims=True)
    end = float(np.log(np.linalg.norm(axes[0] + axes[1]) / np.linalg.norm(axes[0] - axes[1])))
    lower = scaled_cdf(df, h, log_scales)
    if end > _REACH:
        return lower[:, 0]
    values = np.maximum(lower - scaled_cdf(df, -k, log_scales), 0)
    if end > -_REACH:
        quick = _by_owen(h, k, end) if df == math.inf else np.zeros(h.shape)
        if (rows := ~(quick[:, 0] >= _LEAST_BY_OWEN)).any():
            quick[rows] = values[rows] + _integral(h[rows], k[rows], log_scales[rows], end, df)
        values = quick
    return np.asarray(np.minimum(values, lower)[:, 0])
