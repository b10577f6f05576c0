"""Factors A of a covariance, A @ A.T == cov, that do not depend on which BLAS found them.

An eigenvector or singular vector is arbitrary wherever eigenvalues repeat. The Cholesky factor
and the symmetric square root are unique, so only those are used.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._native.sampling.small_factors import small_cholesky, small_transform
from mcx._util.arrays import real_array
from mcx._util.checks import rounding_of

Matrix = NDArray[np.float64]
_EPS = float(np.finfo(np.float64).eps)
# The least eigenvalue of correlations whose Cholesky factor does not magnify rounding too much.
_WELL_CONDITIONED = 1e-10
_TOLERANCE = 1e-8  # A matrix may be so far from a covariance, as by default in NumPy's multivariate_normal.
_BLOCK = 16384  # So many values are transformed at a time, because they stay in the cache.


def cholesky(cov: Matrix) -> Matrix:
    try:
        return np.asarray(np.linalg.cholesky(cov), np.float64)
    except np.linalg.LinAlgError:
        raise np.linalg.LinAlgError("cov is not positive definite") from None


def factor(cov: Matrix, tol: float, rounding: float, leftover: float | None = None) -> tuple[Matrix, str | None]:
    """Return a factor of a finite square matrix, and what keeps the matrix from being a covariance, if anything.

    `rounding` is the precision of the type that it came in. An invalid matrix is made symmetric, and
    its eigenvalues are taken without their signs.
    """
    # Rounding each correlation can move an eigenvalue by d times as much. The 4 allows for a few such roundings.
    noise = 4 * len(cov) * max(rounding, _EPS)
    if (lower := small_cholesky(cov, max(tol, noise), _WELL_CONDITIONED)) is not None:
        return lower, None
    if not cov.any():
        return np.zeros_like(cov), None

    # Working on correlations keeps every variable to its own precision, however their scales differ.
    varies = cov.diagonal() > 0
    scales = np.sqrt(np.where(varies, cov.diagonal(), 1))
    with np.errstate(over="ignore"):
        correlations = cov / scales / scales[:, None]
    if np.abs(correlations).max() < 2 and not (cov[~varies].any() or cov[:, ~varies].any()):
        root, fault = _root(correlations, max(tol, noise))
        if not fault:
            return root * (scales * varies)[:, None], None

    # Small variances that are left over from a subtraction, as in a posterior, have errors on the large
    # ones' scale. Those pass while they are within tol both relative to that scale and, as in NumPy, absolutely;
    # or, if `leftover` is given, within that share of the scale.
    largest = float(np.abs(cov).max())
    root, fault = _root(cov / largest, leftover or max(tol / max(largest, 1), noise))
    return root * np.sqrt(largest), fault


def rows_together(d: int) -> int:
    """Return how many rows of d values `transform` gives to BLAS at a time. Its rounding may depend on that."""
    return max(_BLOCK // max(d, 1), 256)  # A matrix product is inefficient on only a few rows, however long.


def transform(out: NDArray[Any], z: NDArray[Any], factor: Matrix, centre: Matrix) -> None:
    """Set each row of `out`, which may be z, to ``centre + factor @ z``."""
    if small_transform(out, z, factor, centre):
        return
    step, right = rows_together(len(centre)), factor.T.astype(out.dtype, copy=False)
    for first in range(0, len(out), step):
        block = out[first : first + step]
        np.matmul(z[first : first + step], right, out=block)
        if centre.any():
            block += centre.astype(out.dtype, copy=False)


def checked_factor(name: str, given: ArrayLike) -> tuple[Matrix, Matrix]:
    """Return a copy of a user's covariance, and a factor of it. Whether it is valid does not depend on its scale."""
    values = real_array(name, given)
    cov = np.array(values, np.float64, order="C", ndmin=2 * (values.ndim == 0))
    if cov.ndim != 2 or cov.shape[0] != cov.shape[1] or cov.size == 0:
        raise ValueError(f"{name} must be a square matrix, but has shape {values.shape}")
    if not np.isfinite(cov).all():
        raise ValueError(f"{name} contains NaN or infinity")
    # Beside the largest entry, only a subtraction's rounding is forgiven: 16 units for each entry of the matrix.
    root, fault = factor(cov, _TOLERANCE, rounding_of(values), min(16 * _EPS * cov.size, _TOLERANCE))
    if fault:
        raise ValueError(f"{name} {fault}")
    return cov, root


def _root(matrix: Matrix, tol: float) -> tuple[Matrix, str | None]:
    skew = matrix - matrix.T
    matrix = matrix - skew / 2
    least = np.linalg.eigvalsh(matrix)[0]
    fault = "is not symmetric" if skew.max() > tol else "has a negative eigenvalue" if least < -tol else None
    if least > _WELL_CONDITIONED:
        return cholesky(matrix), fault

    values, vectors = np.linalg.eigh(matrix)
    sizes = np.abs(values)
    sizes[sizes < (8 + np.sqrt(len(matrix))) * _EPS * sizes.max()] = 0  # rounding, which a root would magnify
    return (vectors * np.sqrt(sizes)) @ vectors.T, fault
