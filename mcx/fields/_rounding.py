"""Tests that tell the effects of rounding from the real features of a user's covariance function, such as a nugget.

Each test evaluates the function only between the two points in question, so it never leaves a convex domain.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._points import is_float32

NEGLIGIBLE = 1e-8  # An error in a covariance of up to this fraction of the variance is accepted without explanation.
_MAX_ROUNDING_ERROR = 1e-2  # A function whose rounding errors exceed this fraction of the variance is of no use.
# These are the relative errors of a coordinate after a few operations in float64, and after one in float32.
_FLOAT64_ERROR, _FLOAT32_ERROR = 2.0**-49, 2.0**-23
_RUNNING_SUM_ERROR = 1e-12  # A running sum of thousands of steps can lose this fraction of the extent of the points.


def has_nugget(covariance: Covariance, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Return, for close pairs of points, whether the covariance drops at once as they part, as it does with a nugget.

    At half of the distance, a nugget has made all of its drop. A continuous covariance has made only about half, unless
    it is extremely rough. The threshold lies midway between the two.
    """
    halfway = x + (y - x) / 2
    halfway = np.where(halfway == x, y, halfway)
    variances = covariance._variances(x)
    full_drop, half_drop = (variances - covariance._pairs(x, other) for other in (y, halfway))
    return np.asarray((full_drop > NEGLIGIBLE * variances) & (half_drop > 0.75 * full_drop))


def _may_be_rounded_to_float32(values: Floats) -> NDArray[np.bool_]:
    """Return whether each value looks like the result of rounding to float32.

    Multiples of 1/256, such as integers and halves, are float32 numbers too, but are taken to be exact.
    """
    return np.asarray(is_float32(values) & (values * 256 % 1 != 0))


def snap_to_known(covariance: Covariance, x: Floats, known: Floats) -> Floats:
    """Return the points x, with each one that differs from a known point only by rounding moved onto that point.

    A point is moved only if the covariance has a nugget there, since otherwise the difference has no effect.
    """
    if not covariance._may_jump:
        return x
    rows, targets = x.reshape(len(x), -1), known.reshape(len(known), -1)
    low, high = np.minimum(rows.min(axis=0), targets.min(axis=0)), np.maximum(rows.max(axis=0), targets.max(axis=0))
    # The floor avoids dividing by 0 along an axis where every coordinate is 0.
    sizes = np.maximum(np.maximum(-low, high), 1e-300)
    tree = spatial.KDTree(targets / sizes)
    nearest = tree.query(rows / sizes, p=np.inf, distance_upper_bound=2 * _FLOAT32_ERROR)[1]
    close = np.flatnonzero(nearest < len(known))
    ours, theirs = rows[close], targets[nearest[close]]
    tolerance, is_same = _FLOAT64_ERROR * sizes + _RUNNING_SUM_ERROR * (high - low), (ours == theirs).all(axis=1)
    # If a known point is among x to the last bit, then its neighbours are not roundings of it to float32.
    is_coarse = _may_be_rounded_to_float32(ours) | _may_be_rounded_to_float32(theirs)
    # From 2**15 on, as in map coordinates, every float32 is such a multiple. A point is then taken for the rounding of
    # another if it is exactly that, and has a coordinate that is finer than halves.
    for one, other in ((ours, theirs), (theirs, ours)):
        with np.errstate(over="ignore", under="ignore"):
            is_coarse[
                (np.float32(other) == one).all(axis=1) & ((np.abs(one) >= 2**15) & (one % 0.5 != 0)).any(axis=1)
            ] = True
    is_coarse[np.isin(nearest[close], nearest[close[is_same]])] = False
    tolerance = tolerance + _FLOAT32_ERROR * np.abs(ours) * is_coarse
    close = close[(np.abs(ours - theirs) <= tolerance).all(axis=1) & ~is_same]
    if not close.size:
        return x
    close = close[has_nugget(covariance, known[nearest[close]], x[close])]
    moved = x.copy()
    moved[close] = known[nearest[close]]
    return moved


def is_rounding_error(covariance: Covariance, x: Floats, y: Floats, error: float) -> bool:
    """Return whether the function's own rounding explains an error, as a fraction of the variance, between two points.

    A formula that cancels large terms, as that of fractional Gaussian noise does, can lose ten digits at long lags.
    Over lags a millionth apart a function is a straight line, so its second differences there are its rounding errors
    (Moré and Wild, "Estimating computational noise", 2011).
    """
    if covariance._is_builtin or not error <= _MAX_ROUNDING_ERROR:
        return False
    fractions = 2.0**-20 * np.arange(1, 33).reshape(-1, *[1] * np.ndim(x))
    values = covariance._matrix(np.asarray(x)[None], y + fractions * (x - y))[0]
    scale = np.sqrt(covariance._variances(np.array([x, y]))).prod()
    # The factor of 8 allows for `error` being the greatest of very many, while these differences are only thirty.
    return bool(error * scale <= 8 * np.abs(np.diff(values, 2)).max())


def is_white_noise(covariance: Covariance, x: Floats) -> bool:
    """Return whether the covariance is a pure nugget, which vanishes a billionth of the way to the next point."""
    if covariance._is_builtin or not (variances := covariance._variances(x[:-1])).any():
        return False
    return bool((np.abs(covariance._pairs(x[:-1], x[:-1] + 1e-9 * np.diff(x, axis=0))) <= NEGLIGIBLE * variances).all())
