"""The models of covariance, and a user's own function of the lag."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcx._util import checks
from mcx._util.arrays import positive_numbers
from mcx._util.callbacks import Callback, point
from mcx._util.labels import kept_with_labels, names_of
from mcx._util.types import Floats, Function
from mcx.fields._covariance import Covariance
from mcx.fields._points import nodes_of

# At a large Matérn smoothness, the Bessel function overflows at distances where the correlation is not yet 1. A gamma
# mixture takes over above this smoothness, well before that happens.
_MAX_BESSEL_SMOOTHNESS = 20
_GAUSSIAN_SMOOTHNESS = 1e17  # From here on, a Matérn covariance equals its Gaussian limit to within rounding.
_MAX_MATERN_ARGUMENT = 900  # The correlation has underflowed to 0 by here. Clipping avoids infinity times zero.
# These limits leave about eight decades at each end of the normal doubles, for sums and small fractions of a variance.
_MIN_VARIANCE, _MAX_VARIANCE = 1e-300, 1e300


class _DistanceCovariance(Covariance):
    """A stationary covariance that depends only on the distance, once each axis is divided by its correlation length.

    A subclass implements `_correlation`.
    """

    _is_stationary = _is_even = True

    def __init__(self, variance: float = 1.0, length: ArrayLike = 1.0) -> None:
        self._variance, self._length = (
            checks.real("variance", variance, _MIN_VARIANCE, _MAX_VARIANCE),
            positive_numbers("length", length),
        )
        self._arguments = {"variance": self._variance, "length": kept_with_labels(length, self._length.tolist())}
        self._columns = names_of(length)

    def _correlation(self, r: Floats) -> Floats:
        """Return the correlation at the distances r, which are measured in correlation lengths."""
        raise NotImplementedError

    def _lengths(self, d: int) -> Floats:
        if self._length.shape not in ((), (d,)):
            raise ValueError(
                f"length has {len(self._length)} entries, so points must have shape (n, {len(self._length)})"
            )
        return np.broadcast_to(self._length, d)

    def _at(self, lags: Sequence[Floats]) -> Floats:
        """Return the covariance at some lags, given as one array for each axis. The arrays broadcast together."""
        with np.errstate(over="ignore", under="ignore"):
            scaled = [lag / length for lag, length in zip(lags, self._lengths(len(lags)), strict=True)]
            r = np.abs(scaled[0]) if len(lags) == 1 else np.sqrt(functools.reduce(np.add, map(np.square, scaled)))
            return self._variance * self._correlation(r)

    def _block(self, x: Floats, y: Floats) -> Floats:
        return self._at([a[:, None] - b for a, b in zip(x.reshape(len(x), -1).T, y.reshape(len(y), -1).T, strict=True)])

    def _variances(self, x: Floats) -> Floats:
        self._lengths(x[0].size)
        return np.full(len(x), self._variance)

    def _on_lags(self, lags: Sequence[Floats]) -> Floats:
        return self._at(np.ix_(*lags))


class Exponential(_DistanceCovariance):
    """The exponential covariance, whose fields are continuous but nowhere differentiable.

    Parameters
    ----------
    variance : float, optional
        The variance at each point, which is the sill of the variogram. The default is 1.
    length : float or sequence of floats, optional
        The correlation length, by default 1. Give one for each axis to make the field anisotropic.

    Raises
    ------
    ValueError
        If `variance` or `length` is not positive and finite.
    TypeError
        If either is not numeric.

    See Also
    --------
    Matern : The family that has this covariance at a smoothness of 0.5.

    Notes
    -----
    At the lag h between two points, the covariance [1]_ is::

        C(h) = variance * exp(-r),    r = norm(h / length)

    The correlation falls to 5% at about three times `length`, which geostatisticians call the practical range. On a
    line, the field is the stationary Ornstein-Uhlenbeck process. An evenly spaced grid is sampled by circulant
    embedding, and other points by Cholesky factorisation.

    References
    ----------
    .. [1] J.-P. Chilès and P. Delfiner, "Geostatistics: Modeling Spatial Uncertainty", 2nd edition, Wiley, 2012.

    Examples
    --------
    With these lengths, a step of 1 along the first axis loses as much correlation as a step of 10 along the second:

    >>> covariance = mcx.fields.Exponential(2, length=[1, 10])
    >>> covariance([[0, 0]], [[0, 0], [1, 0], [0, 10]]).round(3)
    array([[2.   , 0.736, 0.736]])
    """

    __module__ = "mcx.fields"

    def _correlation(self, r: Floats) -> Floats:
        return np.exp(-r)


class Gaussian(_DistanceCovariance):
    """The Gaussian covariance, also called squared exponential or RBF, whose fields are infinitely differentiable.

    Parameters
    ----------
    variance : float, optional
        The variance at each point, which is the sill of the variogram. The default is 1.
    length : float or sequence of floats, optional
        The correlation length, by default 1. Give one for each axis to make the field anisotropic.

    Raises
    ------
    ValueError
        If `variance` or `length` is not positive and finite.
    TypeError
        If either is not numeric.

    See Also
    --------
    Matern : The family that tends to this covariance as its smoothness grows.

    Notes
    -----
    At the lag h between two points, the covariance [1]_ is::

        C(h) = variance * exp(-r**2 / 2),    r = norm(h / length)

    This `length` is that of scikit-learn's RBF kernel. For a model written as ``exp(-(h / a)**2)``, as is common in
    geostatistics, pass ``a / sqrt(2)``. The practical range, at which the correlation is 5%, is about 2.45 times
    `length`.

    An evenly spaced grid is sampled by circulant embedding, and other points by Cholesky factorisation. The matrix of
    close points is numerically singular, so that factorisation often needs jitter: see `AtPoints`.

    References
    ----------
    .. [1] C. E. Rasmussen and C. K. I. Williams, "Gaussian Processes for Machine Learning", MIT Press, 2006, chapter 4.

    Examples
    --------
    The correlation is flat near zero, and then falls quickly. These are its values at 0.1, 1, 2 and 3 lengths:

    >>> mcx.fields.Gaussian(length=0.5)([0], [0.05, 0.5, 1, 1.5]).round(3)
    array([[0.995, 0.607, 0.135, 0.011]])
    """

    __module__ = "mcx.fields"

    def _correlation(self, r: Floats) -> Floats:
        return np.exp(-0.5 * r * r)


class Matern(_DistanceCovariance):
    """The Matérn covariance, which has a parameter for the smoothness of its fields.

    Parameters
    ----------
    variance : float, optional
        The variance at each point, which is the sill of the variogram. The default is 1.
    length : float or sequence of floats, optional
        The correlation length, by default 1. Give one for each axis to make the field anisotropic.
    smoothness : float, optional
        The positive parameter nu, by default 1.5. The fields have every derivative whose order is less than nu.

    Raises
    ------
    ValueError
        If a parameter is not positive and finite.
    TypeError
        If a parameter is not numeric.

    See Also
    --------
    Exponential : The same covariance at a smoothness of 0.5.
    Gaussian : The limit as the smoothness grows.

    Notes
    -----
    With ``kv`` the modified Bessel function of the second kind, the covariance [1]_ [2]_ at the lag h is::

        C(h) = variance * 2**(1 - nu) / gamma(nu) * z**nu * kv(nu, z),    z = sqrt(2 * nu) * norm(h / length)

    This `length` is that of scikit-learn. Some other libraries leave out the factor ``sqrt(2 * nu)``. The smoothnesses
    0.5, 1.5 and 2.5 have closed forms, and are the quickest to evaluate.

    An evenly spaced grid is sampled by circulant embedding, and other points by Cholesky factorisation.

    References
    ----------
    .. [1] B. Matérn, "Spatial Variation", 2nd edition, Springer, 1986.
    .. [2] C. E. Rasmussen and C. K. I. Williams, "Gaussian Processes for Machine Learning", MIT Press, 2006, chapter 4.

    Examples
    --------
    A smoother field keeps more of its correlation over short distances:

    >>> mcx.fields.Matern(smoothness=1)([0], [0.1, 1]).round(3)
    array([[0.974, 0.444]])
    >>> mcx.fields.Matern(smoothness=2.5)([0], [0.1, 1]).round(3)
    array([[0.992, 0.524]])
    """

    __module__ = "mcx.fields"

    def __init__(self, variance: float = 1.0, length: ArrayLike = 1.0, smoothness: float = 1.5) -> None:
        super().__init__(variance, length)
        # The floor is far below any useful smoothness, and keeps gamma(nu), about 1 / nu, well clear of overflow.
        self._nu = self._arguments["smoothness"] = checks.real("smoothness", smoothness, 1e-100)

    def _correlation(self, r: Floats) -> Floats:
        nu = min(self._nu, _GAUSSIAN_SMOOTHNESS)
        if nu > _MAX_BESSEL_SMOOTHNESS:
            return self._gamma_mixture(nu, r)
        z = np.minimum(math.sqrt(2 * nu) * r, _MAX_MATERN_ARGUMENT)
        if nu in (0.5, 1.5, 2.5):
            return np.exp(-z) * (1 if nu == 0.5 else 1 + z if nu == 1.5 else 1 + z * (1 + z / 3))
        with np.errstate(invalid="ignore"):
            values = 2 / special.gamma(nu) * (z / 2) ** nu * special.kv(nu, z)
        return np.where(values < 1, values, 1)  # kv overflows only where the correlation rounds to 1.

    @staticmethod
    def _gamma_mixture(nu: float, r: Floats) -> Floats:
        """Return the correlation as a scale mixture of Gaussian ones, which cannot overflow however large nu is.

        It is the mean of ``exp(-r**2 / (2 G))`` for a gamma variable G of shape nu and mean 1, by the trapezoidal rule
        in log G. The nodes are about half a standard deviation apart, and reach further into the longer, left tail.
        """
        logs = np.arange(-28, 19) / (2 * math.sqrt(nu))
        # The exponent is -nu * (expm1(t) - t), in a form that does not cancel near t = 0.
        weights = np.exp(-nu * logs**2 * special.hyp1f1(1, 3, logs) / 2)
        total, squares = np.zeros(r.shape), r * r
        for weight, rate in zip(weights / weights.sum(), np.exp(-logs) / 2, strict=True):
            total += weight * np.exp(-rate * squares)
        return total


class Brownian(Covariance):
    """The covariance of Brownian motion, also called the Wiener process, and of the Brownian sheet.

    Parameters
    ----------
    variance : float, optional
        The variance at time 1, which is the square of the volatility. The default is 1.

    Raises
    ------
    ValueError
        If `variance` is not positive and finite.
    TypeError
        If `variance` is not a number.

    See Also
    --------
    GaussianField.condition : Fix the end of the path, to make a Brownian bridge.

    Notes
    -----
    For times s and t that are not negative, the covariance [1]_ is::

        C(s, t) = variance * min(s, t)

    Negative times follow a second, independent motion that runs backwards from 0. In several dimensions the covariance
    is `variance` times the product of the minima along the axes, which gives the Brownian sheet.

    A grid whose axes rise from 0 or above is sampled by summing independent increments, however it is spaced. Other
    points are sampled by Cholesky factorisation.

    References
    ----------
    .. [1] P. Glasserman, "Monte Carlo Methods in Financial Engineering", Springer, 2004, section 3.1.

    Examples
    --------
    The paths start at 0, and their variance grows in proportion to the time:

    >>> motion = mcx.fields.GaussianField(mcx.fields.Brownian(variance=2))
    >>> paths = motion.sample_grid([0, 0.25, 0.5, 1], size=50_000, rng=1)
    >>> paths.var(axis=0).round(1)
    array([0. , 0.5, 1. , 2. ])
    """

    __module__ = "mcx.fields"

    def __init__(self, variance: float = 1.0) -> None:
        self._variance = checks.real("variance", variance, _MIN_VARIANCE, _MAX_VARIANCE)
        self._arguments = {"variance": self._variance}

    def _between(self, s: Floats, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values: Floats = self._variance * (np.minimum(abs(s), abs(t)) * ((s < 0) == (t < 0))).prod(axis=-1)
        if not np.isfinite(values).all():
            raise OverflowError("the covariance is beyond the range of a float at these points")
        return values

    def _block(self, x: Floats, y: Floats) -> Floats:
        return self._between(x.reshape(len(x), 1, -1), y.reshape(len(y), -1))

    def _variances(self, x: Floats) -> Floats:
        return self._between(x.reshape(len(x), -1), x.reshape(len(x), -1))


class Nugget(Covariance):
    """The covariance of white noise: variation on a scale finer than any distance between points.

    Add it to another covariance, as in ``Exponential(0.8, 15) + Nugget(0.2)``.

    Parameters
    ----------
    variance : float, optional
        The variance at each point, which is the jump of the variogram at the origin. The default is 1.

    Raises
    ------
    ValueError
        If `variance` is not positive and finite.
    TypeError
        If `variance` is not a number.

    See Also
    --------
    GaussianField.condition : Its `noise` is measurement error, which is no part of the field.

    Notes
    -----
    The covariance is `variance` between a point and itself, and 0 between any others. A nugget is part of the field, so
    draws include it, and conditional draws pass through exact observations. A point that differs from an observed one
    only by rounding shares its nugget.

    Examples
    --------
    The kriging estimate honours the observation, but jumps to 80% of it right beside it:

    >>> covariance = mcx.fields.Exponential(0.8, 15) + mcx.fields.Nugget(variance=0.2)
    >>> mcx.fields.GaussianField(covariance).condition([0], [1]).mean([0, 0.001]).round(3)
    array([1. , 0.8])
    """

    __module__ = "mcx.fields"
    _may_jump = _is_stationary = _is_even = True

    def __init__(self, variance: float = 1.0) -> None:
        self._variance = checks.real("variance", variance, _MIN_VARIANCE, _MAX_VARIANCE)
        self._arguments = {"variance": self._variance}

    def _block(self, x: Floats, y: Floats) -> Floats:
        columns = zip(x.reshape(len(x), -1).T, y.reshape(len(y), -1).T, strict=True)
        return np.asarray(self._variance * functools.reduce(np.logical_and, (a[:, None] == b for a, b in columns)))

    def _variances(self, x: Floats) -> Floats:
        return np.full(len(x), self._variance)

    def _on_lags(self, lags: Sequence[Floats]) -> Floats:
        return np.asarray(self._variance * functools.reduce(np.logical_and.outer, (lag == 0 for lag in lags)))


class Stationary(Covariance):
    """A stationary covariance that is given by your own function of the lag between two points.

    Declaring that a covariance depends only on the lag ``x - y`` lets circulant embedding sample it on large grids. Use
    this class for a model that is not built in, or an anisotropy that is not aligned with the axes.

    Parameters
    ----------
    function : callable
        It takes an array of lags, of shape (n,) on a line and otherwise (n, d), and returns their n covariances. It
        must be positive semi-definite, and equal at the lags h and -h up to its own rounding errors.

    Raises
    ------
    TypeError
        If `function` is not callable.

    See Also
    --------
    OnGrid : How circulant embedding works, with references.

    Notes
    -----
    The covariance is ``C(x, y) = function(x - y)``, so the sill is ``function(0)``. The function is checked when it is
    used: sampling raises ValueError if it is not finite, or is asymmetric or indefinite at the points in question.

    A term such as ``0.2 * (h == 0)`` acts as a `Nugget`.

    Examples
    --------
    The spherical model, with a range of 10, a nugget of 0.2 and a total sill of 1:

    >>> def spherical(h):
    ...     r = np.minimum(abs(h) / 10, 1)
    ...     return 0.8 * (1 - 1.5 * r + 0.5 * r**3) + 0.2 * (h == 0)
    >>> mcx.fields.Stationary(spherical)([0], [0, 0.001, 5, 10]).round(2)
    array([[1.  , 0.8 , 0.25, 0.  ]])

    An exponential covariance whose long direction is the diagonal of a plane:

    >>> tilted = mcx.fields.Stationary(lambda h: np.exp(-np.hypot(h[:, 0] + h[:, 1], 5 * (h[:, 0] - h[:, 1]))))
    >>> mcx.fields.GaussianField(tilted).on_grid([np.arange(30)] * 2).method
    'circulant'
    """

    __module__ = "mcx.fields"
    _is_builtin, _may_jump, _is_stationary = False, True, True

    def __init__(self, function: Function) -> None:
        self._function, self._arguments = Callback("function", function), {"function": function}

    def _at(self, lags: Floats) -> Floats:
        values = self._function(lags)
        if not (good := np.isfinite(values)).all():
            raise ValueError(f"the covariance is {values[good.argmin()]} at the lag {point(lags[good.argmin()])}")
        return values

    def _block(self, x: Floats, y: Floats) -> Floats:
        return self._at((x[:, None] - y).reshape(-1, *x.shape[1:])).reshape(len(x), len(y))

    def _variances(self, x: Floats) -> Floats:
        return np.full(len(x), self._at(np.zeros_like(x[:1]))[0])

    def _on_lags(self, lags: Sequence[Floats]) -> Floats:
        return self._at(nodes_of(lags)).reshape([len(axis) for axis in lags])
