"""What the multivariate normal and t distributions share: a centre, a factor, and the algebra of conditioning."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.labels import aligned, aligned_matrix, labels_of, names_of
from mcx._util.types import Floats
from mcx.multivariate import _factors
from mcx.multivariate._mapped import Mapped, finite_rows
from mcx.multivariate._observed import observed_components

# Conditioning adds rounding errors of its own, so it decides a rank with a wider margin than the constructor does.
_CONDITIONAL_RANK_TOLERANCE = 100 * _factors.RANK_TOLERANCE
_MAX_FACTOR_ENTRY = 1e300  # This leaves room to multiply by normals and sum without overflow.


def read_only(array: Floats) -> Floats:
    """Make an array read-only, so that a property can return it without a copy."""
    array.flags.writeable = False
    return array


class Conditioning(NamedTuple):
    """The result of conditioning on some components Z, which leaves the others, Y. S is the joint matrix."""

    observed: dict[int, float]  # the values of Z, by position
    others: NDArray[np.intp]  # the positions of Y
    centre: Floats  # the conditional centre of Y
    gain: Floats  # the regression coefficients of Y on Z, S_yz S_zz^-1
    factor: Floats  # a factor of the Schur complement, S_yy - S_yz S_zz^-1 S_zy
    rank: int  # the rank of S_zz
    squared_distance: float  # the squared Mahalanobis distance of the observed values from their centre


class Elliptical(Mapped):
    """An elliptical distribution: that of ``centre + factor @ z``, for a spherically symmetric vector z."""

    def _set(self, centre: Floats, factor: Floats) -> None:
        self._centre, self._event_shape = read_only(centre), centre.shape
        self._factor = read_only(np.ascontiguousarray(factor))
        self._whitener = _factors.Whitener(self._factor, centre)

    def _set_from_arguments(
        self, centre_name: str, matrix_name: str, centre: Any, matrix: Any, factor: Any, precision: Any, method: str
    ) -> None:
        """Check a constructor's arguments, factor the matrix, and keep copies in `_arguments` for pickling.

        `centre_name` and `matrix_name` are what the subclass calls those two arguments.
        """
        given = {
            name: x
            for name, x in ((matrix_name, matrix), ("factor", factor), ("precision", precision))
            if x is not None
        }
        if len(given) != 1:
            raise TypeError(f"give exactly one of {matrix_name}, factor and precision")
        ((name, value),) = given.items()
        checks.one_of("method", method, ("cholesky", "spectral"))
        order = labels_of(centre)
        value = (aligned if name == "factor" else aligned_matrix)(name, value, centre_name, order)
        self._coordinates = names_of(centre) or names_of(value)
        if name == "factor":
            if np.ndim(value) != 2 or len(value) == 0:
                raise ValueError(
                    f"factor must be a matrix with a row for each component, not of shape {np.shape(value)}"
                )
            root = _factors.with_independent_columns(finite_rows(name, value, np.shape(value)[1])[0].copy())
        elif name == "precision":
            root = _factors.factor_precision(name, value)
        else:
            root = _factors.factor_covariance(name, value)[1]
        if not np.abs(root).max(initial=0) < _MAX_FACTOR_ENTRY:
            raise ValueError(f"{name} gives a spread that is beyond the range of a float")
        values = real_array(centre_name, centre).astype(np.float64)
        values = np.full(len(root), values) if values.ndim == 0 else values
        if values.shape != (len(root),):
            raise ValueError(
                f"{centre_name} must be a number or have shape ({len(root)},), as {name} says, not {values.shape}"
            )
        self._set(
            finite_rows(centre_name, values, len(root))[0][0],
            _factors.principal_axes(root) if method == "spectral" else root,
        )
        kept = value.copy() if hasattr(value, "toarray") else np.array(real_array(name, value))
        self._arguments = {centre_name: self._centre, name: kept, "method": method}

    @property
    def factor(self) -> Floats:
        """The read-only matrix A, of shape (d, rank), for which ``A @ A.T`` is the covariance or shape matrix.

        By default it is the lower Cholesky factor, unless the matrix is singular or nearly so.
        """
        return self._factor

    @property
    def rank(self) -> int:
        """The rank of the covariance or shape matrix.

        It is the dimension of the affine subspace in which the draws lie, and is less than d if the matrix is singular.
        """
        return int(self._factor.shape[1])

    def whiten(self, x: ArrayLike) -> Floats:
        """Transform points to uncorrelated, standardised coordinates.

        This solves ``x = centre + factor @ z`` for z, where the centre is the distribution's `mean` or `loc`. For draws
        from a normal distribution, the coordinates are independent standard normals.

        Parameters
        ----------
        x : array_like, shape (..., d)
            The points. If the distribution is singular, a point outside its support is first projected onto it.

        Returns
        -------
        ndarray, shape (..., rank)
            The coordinates z. The norm of each vector is the Mahalanobis distance of its point from the centre.

        Raises
        ------
        ValueError
            If the last axis of `x` does not have length d, or a value is not finite.
        TypeError
            If `x` does not hold real numbers.

        See Also
        --------
        Normal.from_normals : The inverse transform, for a normal distribution.

        Examples
        --------
        The point (3, 2) is the mean, plus the first column of the factor, minus the second:

        >>> normal = mcx.multivariate.Normal([1, 2], [[4, 2], [2, 2]])
        >>> normal.whiten([3, 2]).round(9)
        array([ 1., -1.])
        >>> normal.factor.round(9).tolist(), normal.rank
        ([[2.0, 0.0], [1.0, 1.0]], 2)
        """
        rows, shape = finite_rows("x", self._in_order("x", x), len(self._centre))
        return self._whitener(rows).reshape(*shape, self.rank)

    def _labels_at(self, positions: NDArray[np.intp]) -> list[Hashable] | None:
        return self._coordinates and [self._coordinates[k] for k in positions]

    def _condition_on(self, observed: Any) -> Conditioning:
        """Condition on the observed components.

        This projects the rows of the factor. Subtracting one covariance matrix from another would lose a small
        conditional variance to cancellation.
        """
        known = observed_components(observed, len(self._centre), self._coordinates)
        positions, values = np.array([*known], np.intp), np.array([*known.values()])
        others = np.setdiff1d(np.arange(len(self._centre)), positions)
        observed_rows, other_rows = self._factor[positions], self._factor[others]
        scales = _factors.row_norms(observed_rows)
        left, singular_values, right = np.linalg.svd(observed_rows / scales[:, None], full_matrices=False)
        rank = int((singular_values > _CONDITIONAL_RANK_TOLERANCE).sum())
        inverse = (right[:rank].T / singular_values[:rank]) @ left[:, :rank].T / scales
        with np.errstate(all="ignore"):
            z = inverse @ (values - self._centre[positions])
            centre, squared_distance = self._centre[others] + other_rows @ z, float(z @ z)
        if not np.isfinite([*centre, squared_distance]).all():
            raise ValueError("observed is too many standard deviations from the mean for a float")
        if (
            rank < len(positions)
            and not _factors.is_in_support(observed_rows, self._centre[positions], z[None], values[None])[0]
        ):
            raise ValueError("observed is impossible: it is outside the support of the singular covariance")
        residual = other_rows - (other_rows @ right[:rank].T) @ right[:rank]
        factor = _factors.with_independent_columns(
            residual, _CONDITIONAL_RANK_TOLERANCE, _factors.row_norms(other_rows)
        )
        return Conditioning(known, others, centre, other_rows @ inverse, factor, rank, squared_distance)
