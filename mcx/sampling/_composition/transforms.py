"""The distributions of monotone functions of a random variable."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.callbacks import Callback
from mcx._util.types import Floats, Function
from mcx.sampling._inversion.floats import first_where
from mcx.sampling._rejection.base import pilot_rng
from mcx.sampling._sampler import Sampler
from mcx.sampling._scipy.adapters import as_univariate


class _Monotone(Sampler):
    """The distribution of y = g(x), for a strictly monotone g and draws x of a base distribution."""

    _is_increasing = True

    def _set_base(self, base: Sampler) -> None:
        self._base, self._discrete, self._has_atoms, self._event_shape = (
            base,
            base._discrete,
            base._has_atoms,
            base._event_shape,
        )
        self._has_slow_ppf = base._has_slow_ppf

    def _forward(self, x: NDArray[Any]) -> Floats:
        """Return g(x)."""
        raise NotImplementedError

    def _backward(self, y: Floats) -> Floats:
        """Return the inverse of g, for y within the support."""
        raise NotImplementedError

    def _log_slope(self, x: Floats) -> Floats | float:
        """Return log |g'(x)|, the Jacobian term of the density."""
        raise NotImplementedError

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        def batch(count: int) -> Floats:
            x = self._base._draw(rng, count)
            y = self._forward(x)
            if not np.isfinite(y).all():
                raise OverflowError(f"{type(self).__name__} takes {x.flat[np.isfinite(y).argmin()]} to infinity")
            return y

        return self._in_batches(n, batch)

    def _preimage(self, y: Floats) -> Floats:
        """Return the x with g(x) = y. If y is the image of an atom, return exactly that atom, in spite of rounding."""
        y = y.clip(*self._bounds)
        x = np.where((y == self._bounds[1]) == self._is_increasing, self._base._bounds[1], self._base._bounds[0])
        inside = (self._bounds[0] < y) & (y < self._bounds[1])
        x[inside] = self._backward(y[inside]).clip(*self._base._bounds)
        if self._discrete or self._has_atoms:
            near = np.flatnonzero(inside & np.isfinite(x))
            # Allow for the rounding of the inverse, and for how far x moves when y moves by one double.
            slack = 1e-12 * np.abs(x[near]) + np.abs(self._backward(np.nextafter(y[near], np.inf)) - x[near])
            before, after = self._base._cdf(x[near] - slack), self._base._cdf(x[near] + slack)
            near, middles = near[after > before], ((before + after) / 2)[after > before]
            atoms = self._base._ppf(middles)
            hit = self._forward(atoms) == y[near]
            x[near[hit]] = atoms[hit]
        return x

    def _cdf(self, x: Floats) -> Floats:
        source = self._preimage(x)
        within = self._base._cdf(source) if self._is_increasing else 1 - self._base._below(source)
        return np.where(x < self._bounds[0], 0, within)

    def _below(self, x: Floats) -> Floats:
        source = self._preimage(x)
        within = self._base._below(source) if self._is_increasing else 1 - self._base._cdf(source)
        return np.where(x > self._bounds[1], 1, within)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        if self._is_increasing or not (self._discrete or self._has_atoms):
            return self._forward(self._base._ppf(q if self._is_increasing else 1 - q))
        # A decreasing g swaps the open and closed ends of each step of the cdf, so try just above and below 1 - q.
        ends = (self._forward(self._base._ppf((1 - q + shift).clip(0, 1))) for shift in (1e-15, -1e-15))
        first, second = ends
        return np.where(self._cdf(first) >= q, first, second)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        y = np.asarray(x, np.float64)
        inside, logs = (self._bounds[0] <= y) & (y <= self._bounds[1]), np.full(len(y), -np.inf)
        source = self._preimage(y[inside])
        found = self._base._log_density(source)
        if not self._discrete:
            reached = found > -np.inf
            with np.errstate(divide="ignore", invalid="ignore"):
                found[reached] = np.fmax(found[reached] - self._log_slope(source[reached]), -np.inf)
        logs[inside] = found
        return logs

    def _atoms(self) -> NDArray[Any] | None:
        atoms = self._base._atoms()
        return None if atoms is None else np.sort(self._forward(atoms))


class LocationScale(_Monotone):
    """The distribution of ``loc + scale * X``: a shifted and rescaled copy of another.

    If X has the density f, the result has the density ``f((y - loc) / scale) / abs(scale)``.

    Parameters
    ----------
    distribution : SciPy distribution or mcx sampler
        The distribution of X. It must be univariate, and may be discrete.
    loc : float, optional
        The shift, by default 0.
    scale : float, optional
        The factor, by default 1. It must not be 0. Unlike SciPy's it may be negative, which mirrors the distribution.

    Raises
    ------
    TypeError
        If `distribution` is not a distribution, or `loc` or `scale` is not a real number.
    ValueError
        If `distribution` is not univariate, `loc` or `scale` is not finite, or `scale` is 0.

    See Also
    --------
    Transformed : The distribution of any monotone function of X.

    Notes
    -----
    The draws are floats, even if X is an integer. `sample` raises OverflowError if one would be infinite.

    Examples
    --------
    An equal mixture of the exponential distribution and its mirror image is the Laplace distribution.

    >>> exponential = mcx.sampling.Exponential()
    >>> laplace = mcx.sampling.Mixture([exponential, mcx.sampling.LocationScale(exponential, scale=-1)])
    >>> laplace.cdf([-np.log(2), 0]).round(12)
    array([0.25, 0.5 ])
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, distribution: Any, loc: float = 0.0, scale: float = 1.0) -> None:
        self._set_base(as_univariate("distribution", distribution))
        self._loc, self._scale = checks.real("loc", loc), checks.real("scale", scale)
        if self._scale == 0:
            raise ValueError("scale must not be 0")
        self._arguments = {"distribution": distribution, "loc": self._loc, "scale": self._scale}
        low, high = sorted(self._forward(np.array(self._base._bounds)).tolist())
        self._is_increasing, self._bounds = self._scale > 0, (low, high)

    def _forward(self, x: NDArray[Any]) -> Floats:
        with np.errstate(over="ignore"):
            return self._loc + self._scale * x.astype(np.float64, copy=False)

    def _backward(self, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (y - self._loc) / self._scale

    def _log_slope(self, x: Floats) -> float:
        return math.log(abs(self._scale))


class Transformed(_Monotone):
    """The distribution of ``function(X)``, for a strictly increasing or decreasing function.

    Unlike applying the function to the draws yourself, this keeps the density, the cdf and the quantiles. So the result
    can serve as a proposal or a marginal.

    Parameters
    ----------
    distribution : SciPy distribution or mcx sampler
        The distribution of X. It must be univariate, and may be discrete.
    function : function
        The transformation, which maps an array to an array. It must be strictly monotone where X has mass.
    inverse : function, optional
        The inverse of `function`, for the density and the cdf. By default it is found by bisection, which is much
        slower.
    derivative : function, optional
        The derivative of `function`, for the density. By default it is found by finite differences, and `pdf` is then
        good to about 1e-8.

    Raises
    ------
    TypeError
        If `distribution` is not a distribution, or a function is not callable.
    ValueError
        If `distribution` is not univariate, `function` is seen not to be strictly monotone, or `inverse` or
        `derivative` does not match it.

    See Also
    --------
    LocationScale : The special case of a linear function.

    Notes
    -----
    If X has the density f, then ``y = function(x)`` has the density ``f(x) / abs(derivative(x))``. The constructor
    checks the functions at 4,096 private draws of X, so it cannot see a fault farther out in a tail. `sample` raises
    OverflowError if a draw would be infinite.

    Examples
    --------
    The exponential of a normal variable is lognormal.

    >>> lognormal = mcx.sampling.Transformed(mcx.sampling.Normal(), np.exp, inverse=np.log, derivative=np.exp)
    >>> lognormal.pdf(2).round(6), lognormal.support()
    (np.float64(0.156874), (0.0, inf))
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(
        self, distribution: Any, function: Function, inverse: Function | None = None, derivative: Function | None = None
    ) -> None:
        self._arguments = {
            "distribution": distribution,
            "function": function,
            "inverse": inverse,
            "derivative": derivative,
        }
        self._set_base(as_univariate("distribution", distribution))
        self._function = Callback("function", function)
        self._inverse = None if inverse is None else Callback("inverse", inverse)
        self._derivative = None if derivative is None else Callback("derivative", derivative)

        # A pilot sample shows the function's direction, and the interquartile range, which scales finite differences.
        x = np.unique(self._base._draw(pilot_rng(), 2**12).astype(np.float64))
        y = self._forward(x)
        self._is_increasing, self._spread = bool(y[-1] >= y[0]), float(x[len(x) * 3 // 4] - x[len(x) // 4])
        with np.errstate(invalid="ignore"):
            # A reversal in the last four digits is put down to rounding.
            turns = (np.diff(y) * (1 if self._is_increasing else -1) < -1e-12 * np.abs(y[1:])) | (y[-1] == y[0])
            ties = y[1:] == y[:-1]
        # Rounding can tie a few continuous draws. More than 1% means a flat stretch, and any tie would merge atoms.
        turns |= ties & (self._discrete or ties.mean() > 0.01)
        if turns.any():
            raise ValueError(
                f"function must be strictly monotone where the distribution has mass, but is not near "
                f"x = {x[turns.argmax()]}"
            )
        # About 50 points of the central 80% are checked, since a correct formula may lose its digits in the tails.
        self._check_inverse_and_derivative(x[len(x) // 10 : len(x) - len(x) // 10 : len(x) // 64 + 1])
        # Where the function has no value at an end, or one on the wrong side, as 1 / x has at -0, there is no bound.
        low, high = self._function(np.array(self._base._bounds))[:: 1 if self._is_increasing else -1]
        self._bounds = float(low if low <= y.min() else -np.inf), float(high if high >= y.max() else np.inf)
        self._bisection_bounds = self._base._bounds
        # If the function turns somewhere beyond the mass, bisection must stay within the extreme quantiles.
        if low > y.min() or high < y.max():
            # A tail of 1e-15 is nearly the least that a probability near 1 can resolve.
            self._bisection_bounds = tuple(self._base._ppf(np.array([1e-15, 1 - 1e-15])).tolist())

    def _check_inverse_and_derivative(self, x: Floats) -> None:
        """Raise ValueError if the inverse or the derivative does not match the function.

        The tolerances are loose, since the aim is to catch a wrong formula. Finite differences fail at a kink, so the
        derivative is refused only if it is wrong at most of the points.
        """
        if self._inverse is not None:
            y = self._forward(x)
            wrong = ~np.isclose(
                self._forward(self._inverse.defined(y).clip(*self._base._bounds)), y, 1e-6, 1e-9 * np.ptp(y)
            )
            if wrong.any():
                raise ValueError(f"inverse does not undo function at x = {x[wrong.argmax()]}")
        if self._derivative is not None and not self._discrete:
            wrong = ~np.isclose(np.abs(self._derivative.defined(x)), np.abs(self._finite_difference(x)), 1e-3, 0)
            if wrong.mean() > 0.5:
                raise ValueError(f"derivative is not that of function, as at x = {x[wrong.argmax()]}")

    def _forward(self, x: NDArray[Any]) -> Floats:
        return self._function.defined(x.astype(np.float64, copy=False))

    def _backward(self, y: Floats) -> Floats:
        if self._inverse is not None:
            return self._inverse.defined(y)
        sign = 1 if self._is_increasing else -1

        def reached(x: Floats) -> Any:
            values = self._function(x)
            return np.where(np.isnan(values), x > 0, sign * values >= sign * y)  # NaN means overflow far out

        return first_where(reached, self._bisection_bounds[0], self._bisection_bounds[1], len(y))

    def _finite_difference(self, x: Floats) -> Floats:
        """Estimate the derivative by fourth-order central differences, with a step that stays inside the support."""
        low, high = self._base._bounds
        # Far from 0, the scale grows with x, so that the step still spans many doubles.
        room = np.minimum(np.minimum(x - low, high - x), np.maximum(self._spread, 1e-3 * np.abs(x)))
        # A relative step of 3e-4 is near eps**(1/5), which balances truncation against rounding at this order. Adding
        # and subtracting x makes the step exact.
        step = (x + np.maximum(3e-4 * room, 4 * np.spacing(np.abs(x)))) - x
        with np.errstate(all="ignore"):
            near, far = (self._function(x + k * step) - self._function(x - k * step) for k in (1, 2))
            slopes: Floats = (8 * near - far) / (12 * step)
            # Next to an end, the step can be so short that a difference loses most of its digits. There the five-point
            # one-sided formula takes over, with a full step towards the inside.
            drowned = ~(np.abs(near) > 1e-7 * np.abs(self._function(x))) | (room < 1e6 * np.spacing(np.abs(x)))
            at = x[drowned & (room < 1e-3 * self._spread)]
            inward = (at + np.where(at - low < high - at, 3e-4, -3e-4) * self._spread) - at
            weighted = sum(w * self._function(at + k * inward) for k, w in enumerate((-25, 48, -36, 16, -3)))
            slopes[drowned & (room < 1e-3 * self._spread)] = weighted / (12 * inward)
        return slopes

    def _log_slope(self, x: Floats) -> Floats:
        return np.log(np.abs(self._finite_difference(x) if self._derivative is None else self._derivative(x)))
