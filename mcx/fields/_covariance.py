"""The base class of covariance functions, their sums and multiples, and the wrapper of a plain function."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._util import checks
from mcx._util.callbacks import Callback, point, shape_advice
from mcx._util.labels import aligned, labels_of, shown
from mcx._util.limits import check_room
from mcx._util.pickling import Rebuilt
from mcx._util.signatures import takes
from mcx._util.types import Floats, Function
from mcx.fields._points import points_from

_BLOCK = 32768  # A matrix is filled so many entries at a time, to keep the temporary arrays small.
# Covariances of pairs are read from the diagonals of blocks of this order, which trades wasted entries against calls.
_PAIRS_PER_BLOCK = 64


class Covariance(Rebuilt):
    """The base class of the covariance functions, or kernels, of random fields.

    Use it for `isinstance` and annotations. It is not meant to be constructed or subclassed. Calling an instance, as
    ``covariance(x)`` or ``covariance(x, y)``, gives the matrix of covariances between arrays of points.

    See Also
    --------
    Exponential : Rough fields.
    Matern : Fields of any chosen smoothness.
    Gaussian : Infinitely smooth fields.
    Brownian : Brownian motion and the Brownian sheet.
    Nugget : White noise.
    Stationary : Your own function of the lag.

    Notes
    -----
    Wherever a covariance is an argument, you may pass your own function of two arrays of points instead. It must return
    either one value for each pair of corresponding rows, or the whole matrix, as scikit-learn's kernels do.

    Covariances can be added, and multiplied or divided by a positive number. The result is sampled by the same fast
    methods as its terms.

    For a stationary covariance C, the variance ``C(0)`` is the sill, and the semivariogram is ``C(0) - C(h)``.

    Examples
    --------
    The result has a row for each point of the first array, and a column for each point of the second:

    >>> mcx.fields.Brownian()([1, 2, 3], [2.5])
    array([[1. ],
           [2. ],
           [2.5]])

    A nested model, with a short range, a long range and a nugget:

    >>> nested = 0.5 * mcx.fields.Exponential(1, 2) + mcx.fields.Gaussian(0.3, 50) + mcx.fields.Nugget(0.2)
    >>> nested([0], [0, 0.001, 10]).round(2)
    array([[1. , 0.8, 0.3]])
    """

    __module__ = "mcx.fields"
    _PICKLE_VERSION = 1
    __array_ufunc__ = None  # This makes NumPy's numbers leave their products with a covariance to `__rmul__`.
    _is_builtin = True  # whether it is known to be symmetric and positive semi-definite
    _may_jump = False  # whether it may have a nugget
    _is_stationary = False  # whether it has `_on_lags`
    _is_even = False  # whether it is stationary, and known to be even in each coordinate of the lag separately
    _columns: list[Hashable] | None = None  # the labels of the coordinates, if its parameters have any

    @classmethod
    def _of_function(cls, function: Function) -> Covariance:
        """Wrap a plain function. Pickles of sums name this method, so it must stay."""
        return _UserCovariance(function)

    def _block(self, x: Floats, y: Floats) -> Floats:
        """Return the covariance matrix between x and y, which are few enough to be evaluated at once."""
        raise NotImplementedError

    def _variances(self, x: Floats) -> Floats:
        """Return the variance at each point."""
        raise NotImplementedError

    def _on_lags(self, lags: Sequence[Floats]) -> Floats:
        """Return a stationary covariance on a grid of lags, given as one vector for each axis."""
        raise NotImplementedError

    def _on_many_lags(self, lags: Sequence[Floats]) -> Floats:
        """Do as `_on_lags`, a block of the first axis at a time."""
        values = np.empty([len(axis) for axis in lags])
        step = max(_BLOCK // values[0].size, 1)
        for first in range(0, len(values), step):
            values[first : first + step] = self._on_lags([lags[0][first : first + step], *lags[1:]])
        return values

    @property
    def _terms(self) -> list[tuple[float, Covariance]]:
        """The covariances that this is a sum of, each with its weight."""
        return [(1.0, self)]

    def _times(self, factor: float) -> Covariance:
        """Return a multiple. That of a model which has a `variance` is the same model."""
        if "variance" in self._arguments:
            return type(self)(**{**self._arguments, "variance": factor * self._arguments["variance"]})
        ((weight, term),) = self._terms
        return Sum.of([(checks.real("the factor of a covariance", weight * factor, 1e-300, 1e300), term)])

    def __add__(self, other: Covariance | Function) -> Covariance:
        if isinstance(other, int) and other == 0:  # The built-in `sum` starts from that.
            return self
        if isinstance(other, type) or not callable(other):
            raise TypeError(
                f"only a covariance can be added to a covariance, not {other!r}: for white noise, add Nugget(variance)"
            )
        return Sum([*self._terms, *covariance_from(other)._terms])

    def __radd__(self, other: Function | int) -> Covariance:
        return self + other

    def __mul__(self, factor: float) -> Covariance:
        if isinstance(factor, Covariance):
            raise TypeError(
                "a covariance can be multiplied only by a number: for a product, write a function of your own"
            )
        return self._times(checks.real("the factor of a covariance", factor, 1e-300))

    def __rmul__(self, factor: float) -> Covariance:
        return self * factor

    def __truediv__(self, divisor: float) -> Covariance:
        return self * (1 / checks.real("the divisor of a covariance", divisor, 1e-300))

    def _matrix(self, x: Floats, y: Floats) -> Floats:
        """Return the covariance matrix between any numbers of points, a block of rows at a time."""
        out, step = np.empty((len(x), len(y))), max(1, _BLOCK // len(y))
        for first in range(0, len(x), step):
            out[first : first + step] = self._block(x[first : first + step], y)
        return out

    def _pairs(self, x: Floats, y: Floats) -> Floats:
        """Return the covariance of ``x[k]`` with ``y[k]``, for each k."""
        blocks = (slice(first, first + _PAIRS_PER_BLOCK) for first in range(0, len(x), _PAIRS_PER_BLOCK))
        return np.concatenate([self._block(x[rows], y[rows]).diagonal() for rows in blocks])

    def __call__(self, x: ArrayLike, y: ArrayLike | None = None) -> Floats:
        """Return the matrix of covariances between two arrays of points.

        Parameters
        ----------
        x : array_like, shape (n,) or (n, d)
            The points of the rows.
        y : array_like, shape (m,) or (m, d), optional
            The points of the columns. By default they are `x`.

        Returns
        -------
        ndarray, shape (n, m)
            The covariance of each point of `x` with each point of `y`.

        Raises
        ------
        ValueError
            If the points are empty or not finite, or their dimensions disagree.
        """
        x = aligned("x", x, "length", self._columns, 1)
        first, columns = points_from("x", x), self._columns or labels_of(x, 1)
        second = first if y is None else points_from("y", aligned("y", y, "x", columns, 1), first)
        check_room(len(first) * len(second), "the matrix", "give fewer points")
        return self._matrix(first, second)


class Sum(Covariance):
    """A weighted sum of covariances. It is pickled as the arithmetic that makes it, so it needs no public name."""

    def __init__(self, terms: list[tuple[float, Covariance]]) -> None:
        self._own_terms, parts = terms, [term for _, term in terms]
        self._is_builtin, self._may_jump = (
            all(part._is_builtin for part in parts),
            any(part._may_jump for part in parts),
        )
        self._is_stationary, self._is_even = (
            all(part._is_stationary for part in parts),
            all(part._is_even for part in parts),
        )
        self._arguments, labels = {"terms": terms}, [part._columns for part in parts if part._columns]
        if other := next((each for each in labels if each != labels[0]), None):
            raise ValueError(
                f"the terms' lengths have the labels {shown(labels[0])} and {shown(other)}: give them the same "
                "labels in the same order"
            )
        self._columns = labels[0] if labels else None

    @classmethod
    def of(cls, terms: list[tuple[float, Covariance]]) -> Covariance:
        return terms[0][1] if len(terms) == 1 and terms[0][0] == 1 else cls(terms)

    @property
    def _terms(self) -> list[tuple[float, Covariance]]:
        return self._own_terms

    def _times(self, factor: float) -> Covariance:
        if len(self._terms) == 1:
            return super()._times(factor)
        return Sum([pair for weight, term in self._terms for pair in term._times(weight * factor)._terms])

    def __reduce__(self) -> tuple[Any, ...]:
        if len(self._terms) == 1:
            return operator.mul, self._terms[0]
        return sum, ([Sum.of([pair]) for pair in self._terms],)

    def __repr__(self) -> str:
        return " + ".join(f"{weight:g} * " * (weight != 1) + repr(term) for weight, term in self._terms)

    def _total(self, of: Callable[[Covariance], Floats]) -> Floats:
        return np.asarray(sum(weight * of(term) for weight, term in self._terms))

    def _block(self, x: Floats, y: Floats) -> Floats:
        return self._total(lambda term: term._block(x, y))

    def _variances(self, x: Floats) -> Floats:
        return self._total(lambda term: term._variances(x))

    def _pairs(self, x: Floats, y: Floats) -> Floats:
        return self._total(lambda term: term._pairs(x, y))

    def _on_lags(self, lags: Sequence[Floats]) -> Floats:
        return self._total(lambda term: term._on_lags(lags))


class _UserCovariance(Covariance):
    """A user's function of two arrays of points, which returns a value for each pair of rows, or the whole matrix."""

    _is_builtin, _may_jump = False, True

    def __init__(self, function: Function) -> None:
        self._arguments = {"function": function}
        self._function, self._callback = function, Callback("covariance", function, "x, y")
        self._gives_matrix, self._needs_2d_points, self._is_form_known = False, False, False
        # The rows of a matrix depend on all of y, so the test of rows waits until the function's form is known.
        self._row_checks, self._callback.row_checks_left = self._callback.row_checks_left, 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Only a sum pickles this wrapper. A field pickles the function itself."""
        return Covariance._of_function, (self._function,)

    def _evaluate(self, x: Floats, y: Floats, shape: tuple[int, ...] | None) -> Floats:
        """Call the function and check its result, which must have this shape, or either valid shape if that is None."""
        given = (z.reshape(len(z), -1) if self._needs_2d_points else z for z in (x, y))
        result = self._callback.anything(*given)
        values = np.array(self._callback.real(result)).reshape(result.shape)
        if values.shape not in ([shape] if shape else [(len(x),), (len(x), len(y))]):
            raise ValueError(
                "covariance must return a value for each pair of rows, or the matrix, but for points of shapes "
                f"{x.shape} and {y.shape} it returned shape {values.shape}{shape_advice(x, values)}"
            )
        if not (good := np.isfinite(values)).all():
            at = np.argwhere(~good)[0]
            raise ValueError(f"covariance is {values[tuple(at)]} between {point(x[at[0]])} and {point(y[at[-1]])}")
        return values

    def _detect_form(self, x: Floats) -> None:
        """Find out, by one small call, whether the function returns a value for each pair of rows or a matrix."""
        if self._is_form_known:
            return
        # The number of points must differ from d, or a value for each coordinate would look like a matrix.
        few = x[np.arange(4 if x[0].size in (2, 3) else 3) % len(x)]
        self._needs_2d_points = hasattr(self._function, "diag")  # scikit-learn's kernels, which need 2-D points
        values = self._evaluate(few, few, None)
        if self._needs_2d_points and values.ndim == 2:
            own = self._function.diag(few.reshape(len(few), -1))
            # The two diagonals may come from different formulas, so a difference beyond the ninth digit is rounding.
            if not np.allclose(own, values.diagonal(), 1e-9, 0):
                raise ValueError("covariance has a white-noise term: leave that out, and give it to condition as noise")
        self._gives_matrix, self._is_form_known = values.ndim == 2, True
        self._callback.row_checks_left = 0 if self._gives_matrix else self._row_checks

    def _block(self, x: Floats, y: Floats) -> Floats:
        self._detect_form(x)
        if self._gives_matrix:
            return self._evaluate(x, y, (len(x), len(y)))
        pairs = np.repeat(x, len(y), axis=0), np.concatenate([y] * len(x))
        return self._evaluate(*pairs, (len(x) * len(y),)).reshape(len(x), len(y))

    def _variances(self, x: Floats) -> Floats:
        return self._pairs(x, x)

    def _pairs(self, x: Floats, y: Floats) -> Floats:
        self._detect_form(x)
        return super()._pairs(x, y) if self._gives_matrix else self._evaluate(x, y, (len(x),))


def covariance_from(given: Any) -> Covariance:
    """Check a user's `covariance` argument, and wrap it if it is a plain function."""
    if isinstance(given, type) or not callable(given):
        raise TypeError(f"covariance must be one of mcx.fields, such as Exponential(), or a function, not {given!r}")
    if not isinstance(given, Covariance) and not takes(given, 2) and takes(given, 1):
        raise TypeError("covariance must take 2 arguments, (x, y): a function of the lag goes in Stationary(function)")
    return given if isinstance(given, Covariance) else _UserCovariance(given)
