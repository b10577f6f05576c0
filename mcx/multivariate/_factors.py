"""Factors A of a covariance matrix, ``A @ A.T == cov``, that have as many columns as its rank.

LAPACK may return any basis of an eigenspace. These functions choose one, so that seeded draws do not depend on the
BLAS.
"""

import functools
import itertools
from typing import Any

import numpy as np
from scipy import linalg

from mcx._generator import default_rng
from mcx._util.arrays import real_array
from mcx._util.checks import rounding_of
from mcx._util.linear_algebra import checked_factor
from mcx._util.types import Floats

# In a factor whose rows have norm 1, a smaller singular value counts as zero. It stands for 1e-18 of a variance.
RANK_TOLERANCE = 1e-9
# Eigenvalues that differ by less than this share of the greatest count as equal, because rounding would mix their
# eigenvectors.
_MIN_EIGENVALUE_GAP = 1e-6
# A point may miss the support of a singular distribution by this many standard deviations, since data is often float32.
_SUPPORT_TOLERANCE = 1e-6
# It may also miss by this share of its own coordinates, which allows for some hundreds of roundings in float64.
_COORDINATE_TOLERANCE = 1e-13


def canonical_rotation(values: Floats, vectors: Floats, min_gaps: Floats | None = None) -> Floats:
    """Return an orthogonal T such that ``vectors @ T`` does not depend on which eigenvectors LAPACK chose.

    The sign of an eigenvector is arbitrary, and so is the basis where eigenvalues repeat. In each eigenspace, this
    takes the Gram-Schmidt basis of the projections of some fixed vectors. The eigenvalues, `values`, must descend. Two
    neighbours count as equal unless they differ by more than `min_gaps`.
    """
    edges = [
        0,
        *(np.flatnonzero(-np.diff(values) > (_MIN_EIGENVALUE_GAP * values[:1] if min_gaps is None else min_gaps)) + 1),
        len(values),
    ]
    fixed, rotation = default_rng(0).standard_normal(vectors.shape[::-1]), np.zeros((len(values), len(values)))
    for first, end in itertools.pairwise(edges):
        q, r = np.linalg.qr(vectors[:, first:end].T @ fixed[: end - first].T)
        rotation[first:end, first:end] = q * np.where(r.diagonal() < 0, -1, 1)
    return rotation


def row_norms(rows: Floats) -> Floats:
    """Return the Euclidean norm of each row, without overflow. A row of zeros gets 1, so that it can be divided by."""
    sizes = np.abs(rows).max(axis=1, initial=0)
    sizes[sizes == 0] = 1
    return np.asarray(sizes * np.maximum(np.linalg.norm(rows / sizes[:, None], axis=1), 1))


def with_independent_columns(
    factor: Floats, rank_tolerance: float = RANK_TOLERANCE, scales: Floats | None = None
) -> Floats:
    """Return an equivalent factor with linearly independent columns: the factor itself, if it has them already.

    The rank is found after each row is divided by its entry in `scales`, which is by default its norm. So it does not
    depend on the units of the variables.
    """
    if factor.size == 0:
        return factor
    scales = row_norms(factor) if scales is None else scales
    left, sizes, _ = linalg.svd(factor / scales[:, None], full_matrices=False, lapack_driver="gesvd")
    rank = int((sizes > rank_tolerance * max(sizes[0], 1)).sum())
    if rank == factor.shape[1]:
        return factor
    left, sizes = left[:, :rank], sizes[:rank]
    return np.asarray((left * sizes * (scales * factor.any(axis=1))[:, None]) @ canonical_rotation(sizes**2, left))


def principal_axes(factor: Floats) -> Floats:
    """Rotate a factor so that its columns are the principal axes, longest first.

    Rotating the factor, instead of decomposing the covariance, keeps each variable accurate relative to its own scale.
    """
    if factor.size == 0:
        return factor
    return np.asarray(factor @ principal_rotation(factor))


def principal_rotation(factor: Floats) -> Floats:
    """Return the orthogonal matrix by which `principal_axes` multiplies a factor that is not all zero."""
    _, sizes, right = np.linalg.svd(factor / np.abs(factor).max(), full_matrices=False)
    return np.asarray(right.T @ canonical_rotation(sizes**2, right.T))


def _is_cholesky(factor: Floats) -> bool:
    return len(factor) == factor.shape[1] and bool(factor.diagonal().all()) and not np.triu(factor, 1).any()


def factor_covariance(name: str, given: Any) -> tuple[Floats, Floats]:
    """Check a user's covariance matrix, and return a copy of it and a factor with independent columns.

    The factor is the Cholesky factor, unless the matrix is singular or nearly so.
    """
    cov, root = checked_factor(name, given)
    rounding = rounding_of(np.asarray(given))
    if _is_cholesky(root) and rounding < 1e-15:  # A matrix in float32 may be singular but for its own rounding.
        return cov, root
    return cov, with_independent_columns(root, np.sqrt((2 + np.sqrt(len(cov))) * rounding))


def factor_precision(name: str, given: Any) -> Floats:
    """Check a user's precision matrix, and return the lower Cholesky factor of its inverse.

    Reversing the order of the variables before and after makes that the inverse of a triangular matrix, so the
    covariance is never formed.
    """
    matrix = real_array(name, given.toarray() if hasattr(given, "toarray") else given)
    lower = checked_factor(name, np.flip(matrix))[1]
    if not _is_cholesky(lower):
        if with_independent_columns(lower).shape != lower.shape:
            raise ValueError(f"{name} is singular, so some direction would have an infinite variance")
        lower = linalg.qr(lower.T, mode="r")[0].T
        lower = lower * np.sign(lower.diagonal())
    return np.ascontiguousarray(np.flip(linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T))


class Whitener:
    """The inverse of the map from z to ``centre + factor @ z``, for a factor with independent columns."""

    def __init__(self, factor: Floats, centre: Floats) -> None:
        self._factor, self._centre, self._scales = factor, centre, row_norms(factor)

    @functools.cached_property
    def _inverse(self) -> Floats:
        q, r = np.linalg.qr(self._factor / self._scales[:, None])
        return np.asarray(linalg.solve_triangular(r, q.T) if r.size else q.T)

    @functools.cached_property
    def log_volume(self) -> float:
        """The logarithm of the volume to which the factor maps the unit cube: half the log pseudo-determinant."""
        if len(self._factor) == self._factor.shape[1]:
            return float(np.linalg.slogdet(self._factor / self._scales[:, None])[1] + np.log(self._scales).sum())
        longest_first = self._factor[np.argsort(-self._scales)]
        return float(np.log(np.abs(linalg.qr(longest_first, mode="r", pivoting=True)[0].diagonal())).sum())

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(((x - self._centre) / self._scales) @ self._inverse.T)

    def squared_distances(self, x: Floats) -> Floats:
        """Return the squared Mahalanobis distance of each row of x, which is infinite outside the support."""
        with np.errstate(all="ignore"):
            z = self(x)
            squared_distances = np.einsum("ij,ij->i", z, z)
            if z.shape != x.shape:
                squared_distances[~is_in_support(self._factor, self._centre, z, x)] = np.inf
        return np.where(np.isnan(squared_distances), np.inf, squared_distances)


def is_in_support(factor: Floats, centre: Floats, z: Floats, x: Floats) -> Any:
    """Return, for each row, whether x equals ``centre + factor @ z`` to about the precision of float32."""
    spread = row_norms(factor) * factor.any(axis=1) * (1 + np.abs(z).max(axis=1, initial=0, keepdims=True))
    largest = np.abs(x / row_norms(factor)).max(axis=1, keepdims=True)
    tolerance = (
        _SUPPORT_TOLERANCE * spread + _COORDINATE_TOLERANCE * np.abs(x) + spread * _COORDINATE_TOLERANCE * largest
    )
    return (np.abs(x - centre - z @ factor.T) <= tolerance).all(axis=1)
