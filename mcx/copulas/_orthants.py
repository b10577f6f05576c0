"""The CDF of a multivariate normal or t distribution, with a small relative error even in the farthest tails.

Beyond two dimensions it is Genz's separation of variables (1992): each normal in turn is drawn below its limit, given
the earlier ones, and the product of those conditional probabilities is averaged by quasi-Monte Carlo. The normals, and
a t vector's chi-square variable, are tilted toward the most probable point of the region, as in Botev (2017).
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize, special

from mcx._native.estimators.sobol import Sobol
from mcx._native.sampling import gaussian
from mcx._util import checks
from mcx._util.limits import MOST_INTEGRATED_COMPONENTS
from mcx._util.types import Floats
from mcx.copulas._bivariate import bivariate_cdf
from mcx.copulas._conditional import TINY
from mcx.copulas._margins import scaled_cdf

_REPLICATES, _FIRST_LENGTH = 8, 512  # The length of each replicate doubles until the error is small enough.
# It ends when three standard errors are under one of these shares of the result, and so many uniforms have been used. A
# million take some 20 ms.
_ENDS = ((1e-5, 0), (2e-3, 2**19), (math.inf, 2**23))
_MOST_ERROR = 1e-2  # Beyond this there is a warning.
# A component that the earlier ones determine gets this standard deviation, so that its limit becomes a step.
_LEAST_DEVIATION = 1e-9
_NORMAL_DF = 1e17  # From here on, the chi-square variable is constant to within the error of the method.


def _ordered(limits: Floats, axes: Floats) -> tuple[np.ndarray, Floats]:
    """Return an order that takes the tightest limit first at each step, and the Cholesky factor in that order."""
    d, rest, gaps = len(limits), axes.copy(), limits.copy()
    order, lower, is_left = np.zeros(d, int), np.zeros((d, d)), np.ones(d, bool)
    for j in range(d):
        deviations = np.maximum(np.sqrt(np.einsum("ij,ij->i", rest, rest)), _LEAST_DEVIATION)
        order[j] = next_one = np.flatnonzero(is_left)[(gaps / deviations)[is_left].argmin()]
        is_left[next_one], direction = False, rest[next_one] / deviations[next_one]
        lower[:, j] = np.where(is_left & (deviations[next_one] > _LEAST_DEVIATION), rest @ direction, 0)
        rest -= np.outer(lower[:, j], direction)
        # The later limits are judged as if this normal were at its mean below its own.
        mean = -math.sqrt(2 / math.pi) / special.erfcx(gaps[next_one] / deviations[next_one] / -math.sqrt(2))
        gaps, lower[next_one, j] = gaps - lower[:, j] * max(mean, -1e3), deviations[next_one]
    return order, lower[order]


def _nearest_point(limits: Floats, lower: Floats) -> tuple[Floats, Floats]:
    """Return the shortest z for which ``lower @ z <= limits``, and the multipliers of those constraints."""
    if (size := -limits.min()) <= 0:
        return np.zeros(len(limits)), np.zeros(len(limits))
    # A limit that is far above the others cannot bind, and would only cost precision.
    target = linalg.solve_triangular(lower, np.minimum(limits / size, 1e3), lower=True, check_finite=False)
    try:
        multipliers = size * optimize.nnls(lower.T, -target)[0]
    except (RuntimeError, ValueError, linalg.LinAlgError):  # Any tilt is valid, and a poor one only adds variance.
        multipliers = np.zeros(len(limits))
    return -lower.T @ multipliers, multipliers


def _stage(d: int, df: float, number: int) -> tuple[Floats, Floats]:
    """Return one doubling's uniforms, with a row for each of d - 1 normals, and its chi-square variables over df."""
    first, count = (_FIRST_LENGTH << number >> 1) * (number > 0), _FIRST_LENGTH << max(number - 1, 0)
    is_normal = df >= _NORMAL_DF
    u = np.concatenate([Sobol(d - is_normal, seed).points(first, count) for seed in range(_REPLICATES)]).T.copy()
    return (u, np.ones(1)) if is_normal else (u[1:], special.gammaincinv(df / 2, u[0]) / (df / 2))


def _log_weights(limits: Floats, lower: Floats, tilt: Floats, u: Floats, radii: Floats) -> Floats:
    """Return the logarithm of each point's estimate, when the limits are multiplied by its radius."""
    z, logs = np.empty(u.shape), np.zeros(u.shape[1])
    for j, shift in enumerate(tilt):
        shares = gaussian.cdf((limits[j] * radii - lower[j, :j] @ z[:j]) / lower[j, j] - shift)
        logs += np.log(shares)
        if j < len(z):
            z[j] = shift + gaussian.quantile(np.maximum(u[j] * shares, TINY))
            logs += shift * (shift / 2 - z[j])
    return logs


def _one_cdf(
    limits: Floats, log_scale: float, axes: Floats, df: float, stage: Callable[[int], tuple[Floats, Floats]]
) -> tuple[float, float]:
    """Return the CDF at one point, and three of its relative standard errors."""
    log_factor = growth = 0.0
    if df < _NORMAL_DF:
        # A t vector reaches far limits mostly through a small chi-square variable, which is therefore drawn smaller.
        order, lower = _ordered(limits / max(-limits.min(), 1), axes)
        distance = float(np.square(_nearest_point(limits[order], lower)[0]).sum())
        shrinking = max(math.exp(-2 * log_scale) + distance / df, TINY)
        log_factor = -df / 2 * (math.log(shrinking) + 2 * log_scale if log_scale else math.log1p(distance / df))
        limits, growth = limits / math.sqrt(shrinking), distance / shrinking / 2
    order, lower = _ordered(limits, axes)
    nearest, multipliers = _nearest_point(limits[order], lower)
    tilt = nearest + lower.diagonal() * multipliers  # Its own limit pulls each normal without any tilt.
    sums, count, number = np.full(_REPLICATES, -np.inf), 0, 0
    while True:
        u, squares = stage(number)
        logs = _log_weights(limits[order], lower, tilt, u, np.sqrt(squares)) + growth * squares
        logs, top = logs.reshape(_REPLICATES, -1), logs.max()
        if top > -np.inf:
            sums = np.logaddexp(sums, top + np.log(np.exp(logs - top).sum(axis=1)))
        count, number, means = count + logs.shape[1], number + 1, np.exp(sums - sums.max())
        value = float(np.exp(log_factor + sums.max()) * means.mean() / count) if sums.max() > -np.inf else 0.0
        error = 3 * float(means.std(ddof=1) / means.mean()) / math.sqrt(_REPLICATES) if value else 0.0
        if any(not error > allowed and count * _REPLICATES * len(limits) > used for allowed, used in _ENDS):
            return value, error


def _finite_cdf(limits: Floats, log_scales: Floats, axes: Floats, df: float) -> Floats:
    if len(axes) < 3:
        if len(axes) == 2:
            return bivariate_cdf(limits, log_scales, axes, df)
        return scaled_cdf(df, limits, log_scales)[:, 0] if len(axes) else np.ones(len(limits))
    if len(axes) > MOST_INTEGRATED_COMPONENTS:
        raise ValueError(f"cdf takes at most {MOST_INTEGRATED_COMPONENTS:,} components below 1, not {len(axes):,}")
    stage = functools.cache(functools.partial(_stage, len(axes), df))
    values, errors = np.transpose(
        [_one_cdf(row, scale, axes, df, stage) for row, (scale,) in zip(limits, log_scales, strict=True)]
    )
    if errors.max() > _MOST_ERROR:
        checks.warn(f"the integration has not converged: a value of the CDF may be off by {errors.max():.0%} of itself")
    return np.asarray(values)


def elliptical_cdf(limits: Floats, log_scales: Floats, axes: Floats, df: float) -> Floats:
    """Return the CDF at rows of limits, which may be infinite. `axes` is a factor of the correlation matrix."""
    values, rows = np.zeros(len(limits)), np.flatnonzero((limits > -np.inf).all(axis=1))
    while len(rows):  # Each round takes the rows that leave the same components free.
        is_bound = limits[rows[0]] < np.inf
        is_alike = ((limits[rows] < np.inf) == is_bound).all(axis=1)
        own, rows = rows[is_alike], rows[~is_alike]
        values[own] = _finite_cdf(limits[own][:, is_bound], log_scales[own], axes[is_bound], df)
    return values
