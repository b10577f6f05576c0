"""Cholesky factorisation of the matrix of a covariance function, with jitter if it is numerically singular."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mcx._generator import default_rng
from mcx._util.callbacks import point
from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._rounding import NEGLIGIBLE, is_rounding_error

_MAX_JITTER = NEGLIGIBLE  # A matrix that needs more than this fraction of the variance is refused as indefinite.
_JITTER_GROWTH = 30  # Each failure multiplies the jitter by this, which trades factorisations against needless noise.
_CHECKED_ROWS = 256  # The matrix is checked so many rows at a time, to keep the temporary arrays small.


class Cholesky(NamedTuple):
    """The Cholesky factorisation of a covariance matrix.

    ``lower @ lower.T`` is the matrix of the `free` points, with its rows and columns divided by `scales`, plus `jitter`
    times the identity.
    """

    free: NDArray[np.intp]  # the indices of the points that have any variance, in the order of the factor's rows
    scales: Floats  # the prior standard deviations at those points
    lower: Floats
    jitter: float

    def whitened(self, columns: Floats) -> Floats:
        """Apply the inverse of the factor to a matrix that has a row for each point."""
        rows = columns[self.free] / self.scales[:, None]
        return np.asarray(
            linalg.solve_triangular(self.lower, rows, lower=True, check_finite=False) if rows.size else rows
        )

    def weights(self, whitened: Floats, n: int) -> Floats:
        """Finish multiplying columns by the matrix's inverse, once they are `whitened`. There are n points in all."""
        out = np.zeros((n, whitened.shape[1]))
        if whitened.size:
            solved = linalg.solve_triangular(self.lower, whitened, trans=1, lower=True, check_finite=False)
            out[self.free] = solved / self.scales[:, None]
        return out

    def factor(self, n: int) -> Floats:
        """Return the factor in the field's own units, with a row for each of the n points in their original order."""
        out = np.zeros((n, len(self.free)))
        out[self.free] = self.lower * self.scales[:, None]
        return out


def check_dense(n: int, advice: str = "sample a stationary covariance on a regular grid, with on_grid") -> None:
    """Raise MemoryError, with this advice, if the dense method would not fit in memory for n points."""
    check_room(4 * n * n, f"the matrix of {n:,} points and its factor", f"{advice}, or use a KarhunenLoeve expansion")


def check_variances(variances: Floats, points: Floats) -> None:
    if variances.min() < 0:
        raise ValueError(
            f"covariance gives the negative variance {variances.min():g} at {point(points[variances.argmin()])}"
        )


def _standardise_and_check(covariance: Covariance, matrix: Floats, scales: Floats, points: Floats) -> Floats:
    """Divide the rows and columns of the matrix by the scales, in place, and return each row's largest absolute entry.

    It raises if the result is not symmetric, or holds a correlation beyond 1.
    """
    matrix /= scales
    matrix /= scales[:, None]
    sizes, accepted_asymmetry = np.empty(len(matrix)), NEGLIGIBLE
    for first in range(0, len(matrix), _CHECKED_ROWS):
        rows, here = matrix[first : first + _CHECKED_ROWS], points[first : first + _CHECKED_ROWS]
        sizes[first : first + _CHECKED_ROWS] = np.abs(rows).max(axis=1)
        asymmetries = np.abs(rows - matrix[:, first : first + _CHECKED_ROWS].T)
        i, j = divmod(int(asymmetries.argmax()), len(matrix))
        if asymmetries[i, j] > accepted_asymmetry and not is_rounding_error(
            covariance, here[i], points[j], asymmetries[i, j]
        ):
            raise ValueError(f"covariance is not symmetric between {point(here[i])} and {point(points[j])}")
        accepted_asymmetry = max(accepted_asymmetry, asymmetries[i, j])
        if (beyond := ~(np.abs(rows) <= 1 + NEGLIGIBLE)).any():
            i, j = np.argwhere(beyond)[0]
            raise ValueError(
                f"covariance is indefinite: the correlation is beyond 1 between {point(here[i])} and {point(points[j])}"
            )
    return sizes


def jittered_cholesky(covariance: Covariance, matrix: Floats, variances: Floats, points: Floats) -> Cholesky:
    """Factor a covariance matrix, adding as little jitter as is needed. The matrix is overwritten.

    Rounding errors are judged against `variances`. For a conditional covariance these must be the prior variances,
    since its entries are differences of numbers of that size.
    """
    check_variances(variances, points)
    # A point with no variance gets a tiny scale, so that any covariance with it shows as a correlation beyond 1. If no
    # point has any, the scale is 1e-160, whose square is still not 0.
    scales = np.where(variances > 0, np.sqrt(variances), 1e-50 * np.sqrt(variances.max()) or 1e-160)
    rounding = 2.0**-49 * max(len(matrix), 64)  # This allows 8 ULP for each term of a sum along a row.
    with np.errstate(all="ignore"):
        free = np.flatnonzero(_standardise_and_check(covariance, matrix, scales, points) > rounding)
    matrix = matrix if len(free) == len(matrix) else matrix[np.ix_(free, free)]
    work, jitter = np.empty_like(matrix, order="F"), 0.0
    while len(free):
        work[...] = matrix.T
        work[np.diag_indices(len(free))] += jitter
        work, failed = linalg.lapack.dpotrf(work, lower=True, overwrite_a=True)
        # A factor that exists only by luck would differ between machines, and magnify rounding in a conditional.
        if not failed and (jitter or linalg.lapack.dpocon(work, 1.0, "L")[0] > rounding):
            break
        if jitter >= _MAX_JITTER:
            raise ValueError(
                f"covariance is indefinite: its matrix has a negative eigenvalue, beyond {_MAX_JITTER:g} of the "
                "variance, at these points. Rounding to float32 is enough to cause that"
            )
        if not jitter:
            # In a shuffled order most points are interpolated from those before, which magnifies rounding far less.
            order = default_rng(0).permutation(len(free))
            free, matrix = free[order], matrix[np.ix_(order, order)]
        jitter = min(max(_JITTER_GROWTH * jitter, rounding), _MAX_JITTER)
    return Cholesky(free, scales[free], work, jitter)
