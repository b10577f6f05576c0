"""`Moments`, the accumulator for the user's own data."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._native.estimators.sums import Sums, new_sums
from mcx._parallel import locks
from mcx._util.arrays import real_array
from mcx._util.labels import Labels, aligned, are_positions, labels_of, matching_order
from mcx._util.pickling import Pickled
from mcx._util.types import Floats
from mcx.estimators._estimate import Estimate
from mcx.estimators._summary import Summary, of_one_group, packed, parts_of, reordered, unpacked

_CHUNK = 2**20  # So many numbers are converted at a time, which bounds the memory and the wait for Ctrl-C.


class Moments(Pickled):
    """A streaming accumulator of the mean and covariance of data that arrive in pieces.

    It makes one pass in constant memory, and stays accurate where the mean is far larger than the spread.
    Accumulators can be pickled and merged, so each worker can keep its own.

    Parameters
    ----------
    values : array_like, optional
        The first observations, as for `add`.

    Raises
    ------
    TypeError
        If the values are not real numbers.
    ValueError
        If a value is NaN or infinite.

    Notes
    -----
    Pieces are combined by the pairwise formulas of Chan, Golub and LeVeque. Reading `mean` with no observations, or a
    spread with fewer than two, raises `ValueError`.

    References
    ----------
    .. [1] T. F. Chan, G. H. Golub and R. J. LeVeque, "Updating formulae and a pairwise algorithm for computing sample
           variances", 1979.

    Examples
    --------
    The variance is exact here, where the mean of the squares less the square of the mean would lose every digit:

    >>> moments = mcx.estimators.Moments([1e9 + 1, 1e9 + 2])
    >>> moments.merge(mcx.estimators.Moments([1e9 + 3])).variance
    1.0
    """

    __module__ = "mcx.estimators"  # the name that pickles hold
    _PICKLE_VERSION = 2  # Version 1 has neither third moments nor labels.
    __slots__ = ("_columns", "_shape", "_sums")

    def __init__(self, values: ArrayLike | None = None) -> None:
        self._sums: Sums | None = None
        self._shape: tuple[int, ...] = ()
        self._columns: list[Hashable] | None = None  # The column labels of the first piece that had any.
        if values is not None:
            self.add(values)

    def add(self, values: ArrayLike) -> Self:
        """Add observations to the accumulator.

        Parameters
        ----------
        values : array_like
            The observations along the first axis: shape (n,) for numbers, or (n, k) for vectors. The columns of a
            DataFrame are matched by label to those of the first one.

        Returns
        -------
        Moments
            This accumulator, so that calls can be chained.

        Raises
        ------
        TypeError
            If the values are not real numbers.
        ValueError
            If a value is NaN or infinite, or the observations differ in shape or labels from the earlier ones. None of
            them is then added.

        Examples
        --------
        Three observations of two variables arrive in two pieces:

        >>> moments = mcx.estimators.Moments().add([[1, 2], [3, 6]]).add([[5, 4]])
        >>> moments.n, moments.mean, moments.cov.round(9).tolist()
        (3, array([3., 4.]), [[4.0, 2.0], [2.0, 4.0]])
        """
        # A Series is a piece of single numbers, whose labels name the observations.
        values = aligned("values", values, "the first piece", self._columns, 1)
        data = np.atleast_1d(real_array("values", values))
        if data.size == 0:
            return self
        width = math.prod(data.shape[1:])
        piece, step = new_sums(1, width), max(1, _CHUNK // width)
        for first in range(0, len(data), step):
            rows = np.require(data[first : first + step], np.float64, ["C", "A"])
            if not piece.add(rows):
                at = int(np.isfinite(rows.reshape(len(rows), -1)).all(axis=1).argmin())
                raise ValueError(f"values[{first + at}] is {rows[at]}: values must be finite")
        return self._take("values", piece, data.shape[1:], labels_of(values, 1))

    def merge(self, other: Moments) -> Self:
        """Add all the observations that another accumulator has seen.

        Parameters
        ----------
        other : Moments
            The other accumulator, which is left as it is.

        Returns
        -------
        Moments
            This accumulator, so that calls can be chained.

        Raises
        ------
        TypeError
            If `other` is not a `Moments`.
        ValueError
            If its observations differ in shape or labels from these.

        Examples
        --------
        The result is that of the pooled values 1, 3 and 5:

        >>> moments = mcx.estimators.Moments([1, 3]).merge(mcx.estimators.Moments([5]))
        >>> round(moments.variance, 9), round(moments.std, 9)
        (4.0, 2.0)
        """
        if not isinstance(other, Moments):
            raise TypeError(f"other must be a Moments, not {type(other).__name__}")
        if other._sums is None:
            return self
        order = matching_order("other", other._columns, "this one", self._columns)
        if order is None or other._shape != self._shape:
            return self._take("other", other._sums.copy(), other._shape, other._columns)
        columns = np.arange(other._sums.columns).reshape(other._shape)[order].ravel()
        return self._take("other", reordered(other._sums, columns), other._shape, None)

    def _take(self, name: str, piece: Sums, shape: tuple[int, ...], labels: Labels | None) -> Self:
        with locks.counting:
            if self._sums is None:
                self._shape, self._sums = shape, piece
            elif shape != self._shape:
                raise ValueError(f"{name} has observations of shape {shape}, but those so far have {self._shape}")
            else:
                self._sums.merge(piece)
            if labels is not None and (self._columns is None or are_positions(self._columns)):
                self._columns = list(labels)
        return self

    def _enough(self, least: int) -> Sums:
        if self._sums is None or self.n < least:
            raise ValueError(f"that takes at least {least} observation{'s' * (least > 1)}, but there are {self.n}")
        return self._sums

    def _shaped(self, flat: Floats) -> Any:
        return flat.reshape(self._shape) if self._shape else float(flat[0])

    def _spread(self) -> Summary:
        """Return a summary that has standard deviations in place of standard errors."""
        sums = self._enough(2)
        _, means, moments = parts_of(sums)
        return Summary.scaled(sums, means[0], moments[0] / (self.n - 1), self.n - 1)

    @property
    def n(self) -> int:
        """The number of observations."""
        return 0 if self._sums is None else int(self._sums.state[0, 0])

    @property
    def mean(self) -> Any:
        """The sample mean, in the shape of one observation."""
        sums = self._enough(1)
        return self._shaped(np.ldexp(parts_of(sums)[1][0], sums.exponents))

    @property
    def std(self) -> Any:
        """The sample standard deviation, with the divisor n - 1. It is right even where `variance` overflows."""
        return self._shaped(self._spread().stderr)

    @property
    def variance(self) -> Any:
        """The sample variance, with the divisor n - 1, in the shape of one observation."""
        sums = self._enough(2)
        moments = parts_of(sums)[2][0]
        return self._shaped(
            np.ldexp((moments.diagonal() if sums.crossed else moments) / (self.n - 1), 2 * sums.exponents)
        )

    @property
    def cov(self) -> Floats:
        """The sample covariance matrix of the flattened observations, with the divisor n - 1.

        Covariances are kept for up to 512 values. For more, this raises `ValueError`.
        """
        spread = self._spread()
        return spread.correlations() * spread.stderr * spread.stderr[:, None]

    def estimate(self) -> Estimate:
        """Return the mean with its standard error, which assumes that the observations are independent.

        Returns
        -------
        Estimate
            The estimate of the mean. Its interval is widened for skewness, but no tail is checked.

        Raises
        ------
        ValueError
            If there are fewer than two observations.

        Examples
        --------
        The standard deviation is 2, so the standard error is 2 / sqrt(3):

        >>> mcx.estimators.Moments([1, 3, 5]).estimate()
        Estimate(3.0 ± 1.2, n=3)
        """
        return Estimate(of_one_group(self._enough(2)), self._shape, self.n, "crude")

    def __repr__(self) -> str:
        return f"Moments(n={self.n}" + (f", mean={self.mean}, std={self.std})" if self.n > 1 else ")")

    def _pack(self) -> dict[str, Any]:
        return {"sums": self._sums and packed(self._sums), "shape": self._shape, "columns": self._columns}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._sums, self._shape = stored["sums"] and unpacked(stored["sums"]), stored["shape"]
        self._columns = stored.get("columns")
