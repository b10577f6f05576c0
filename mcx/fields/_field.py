"""Gaussian and log-normal random fields: the public interface to sampling and kriging."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._generator import generator_from
from mcx._parallel.rollback import all_or_nothing
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.docstrings import documented
from mcx._util.labels import aligned, labels_of, names_of
from mcx._util.limits import check_room
from mcx._util.pickling import Rebuilt
from mcx._util.types import Floats, Function, RngLike, Size
from mcx.fields._at_points import AtPoints, PointModel, to_field_values
from mcx.fields._brownian import Increments
from mcx.fields._covariances import Brownian
from mcx.fields._dense import check_dense, check_variances, jittered_cholesky
from mcx.fields._on_grid import OnGrid
from mcx.fields._points import points_from
from mcx.fields._process import Observations, Process, whiten_residuals
from mcx.fields._rounding import snap_to_known
from mcx.multivariate._mapped import finite_rows

# Increments give the same draws as the Cholesky factor, unless times are so close, relatively, that it would need
# jitter.
_LEAST_TIME_STEP = 1e-8


def _warn_of_jitter(jitter: float, advice: str = "") -> None:
    """Warn if any jitter was added, with this advice at the end of the message."""
    if jitter:
        checks.warn(
            f"the covariance matrix is singular to rounding, so a jitter of {jitter:.1e} of the variance was added"
            + advice
        )


def _log_normal_covariances(logs: Floats, covariances: Floats) -> Floats:
    """Return ``exp(logs) * (exp(covariances) - 1)``, in a form that overflows only if the result does.

    `logs` holds the logarithms of the products of the means, and `covariances` those of the underlying Gaussian field.
    """
    return (
        to_field_values(logs + np.maximum(covariances, 0), True)
        * -np.expm1(-np.abs(covariances))
        * np.sign(covariances)
    )


class Field(Rebuilt):
    """The methods that `GaussianField` and `LogNormalField` share. `_process` is the underlying Gaussian process."""

    _PICKLE_VERSION = 2  # Version 1 has no columns.
    _is_log: bool

    def __init__(self, covariance: Any, mean: float | Function = 0.0) -> None:
        self._process, self._arguments = Process(covariance, mean), {"covariance": covariance, "mean": mean}

    def _pack(self) -> dict[str, Any]:
        process = self._process
        return {
            **super()._pack(),
            "observed": process.observations and process.observations._asdict(),
            "columns": process.columns,
        }

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._arguments = stored["arguments"]
        observations = stored["observed"] and Observations(**stored["observed"])
        self._process = Process(**self._arguments, observations=observations, columns=stored.get("columns"))

    def _gaussian_rows(self, values: ArrayLike, n: int) -> tuple[Floats, tuple[int, ...]]:
        """Check values of the field at n points, and return their Gaussian values as rows, and the leading shape."""
        rows, shape = finite_rows("values", np.atleast_1d(real_array("values", values)), n)
        if self._is_log and not (rows > 0).all():
            raise ValueError("values must be positive, as a log-normal field is")
        return np.log(rows) if self._is_log else rows, shape

    def _point_model(self, points: ArrayLike) -> PointModel:
        """Factor the covariance at these points. A repeated point is factored once, so that it has one value."""
        x, kernel = self._process.points("points", points), self._process.kernel
        if isinstance(kernel, Brownian) and self._process.observations is None and x[0].size == 1:
            times = x.ravel()[int(x.flat[0] == 0) :]
            if len(times) and times[0] > 0 and (np.diff(times) > _LEAST_TIME_STEP * times[1:]).all():
                kernel._variances(x[-1:])  # This raises if the greatest variance overflows.
                return PointModel(x, self._process.mean(x), Increments(kernel._variance, [times]), 0.0)
        if any(isinstance(term, Brownian) for _, term in kernel._terms) and x[0].size == 1:
            check_dense(len(x), "sort the times, and give them to on_grid")
        _, firsts, inverse = np.unique(x, return_index=True, return_inverse=True, axis=0)
        order = np.argsort(firsts)
        cholesky = self._process.cholesky_at(x[firsts[order]])
        factor = cholesky.factor(len(firsts))
        if len(firsts) < len(x):
            factor = factor[np.argsort(order)[inverse.ravel()]]
        return PointModel(x, self._process.mean(x), factor, max(cholesky.jitter, self._process.jitter))

    def at(self, points: ArrayLike) -> AtPoints:
        """Return the joint distribution of the field's values at some points, as a sampler.

        The covariance matrix is factored once, so use this to sample repeatedly, or to pass the field to `mcx.expect`.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points, in any arrangement.

        Returns
        -------
        AtPoints
            A sampler whose draws have shape (n,).

        Raises
        ------
        ValueError
            If `points` is empty, has the wrong shape or is not finite, or the covariance is asymmetric or indefinite at
            these points.
        TypeError
            If `points` does not hold real numbers.
        MemoryError
            If the factorisation, which takes ``32 * n**2`` bytes, would not fit in memory.

        See Also
        --------
        on_grid : A much faster sampler for a regular grid.

        Examples
        --------
        The probability that Brownian motion is positive at both of the times 1 and 2 is 3/8:

        >>> values = mcx.fields.GaussianField(mcx.fields.Brownian()).at([1, 2])
        >>> estimate = mcx.expect(lambda x: (x > 0).all(axis=1), values, n=2**14, method="qmc", rng=1)
        >>> bool(abs(estimate.value - 3 / 8) < 0.005)
        True
        """
        return AtPoints(self, points)

    def on_grid(self, axes: Any) -> OnGrid:
        """Return the joint distribution of the field's values on a rectangular grid, as a sampler.

        A stationary covariance on evenly spaced axes is sampled exactly by circulant embedding, which can handle
        millions of nodes.

        Parameters
        ----------
        axes : array_like, or sequence of array_like
            A vector of coordinates for each axis of the grid. A single vector gives a grid on a line. An axis that is
            evenly spaced but for rounding, as one read from a file often is, counts as evenly spaced.

        Returns
        -------
        OnGrid
            A sampler whose draws have one array axis for each axis of the grid.

        Raises
        ------
        ValueError
            If `axes` is not a set of finite vectors, the covariance is asymmetric or indefinite, or a large grid has no
            valid embedding because the correlation length is too long for its extent.
        TypeError
            If `axes` does not hold real numbers.
        MemoryError
            If the method that this grid needs would not fit in memory.

        See Also
        --------
        OnGrid : The methods, and when each is chosen.

        Examples
        --------
        Set the grid up once, and then draw from it as often as needed:

        >>> x = np.linspace(0, 1, 32)
        >>> grid = mcx.fields.GaussianField(mcx.fields.Exponential(1, 0.2)).on_grid((x, x))
        >>> grid.method, grid.sample(5, rng=1).shape
        ('circulant', (5, 32, 32))
        """
        return OnGrid(self, axes)

    @documented
    def sample(self, points: ArrayLike, size: Size = None, rng: RngLike = None) -> Floats:
        """Draw realisations of the field at some points.

        This is ``at(points).sample(size, rng)``, so each call factors the covariance matrix again.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points, in any arrangement.
        size : int or tuple of ints, optional
            The number, or the shape of the array, of independent realisations. By default there is one.
        {rng}

        Returns
        -------
        ndarray
            The values. The shape is `size` followed by (n,).

        Raises
        ------
        ValueError
            If `points` is empty, has the wrong shape or is not finite, `size` is negative, or the covariance is
            asymmetric or indefinite at these points.
        TypeError
            If `points` is a single integer, which was probably meant as `size`, or does not hold real numbers.
        MemoryError
            If the factorisation or the result would not fit in memory.
        OverflowError
            If a value of a log-normal field is too large for a float.

        Warns
        -----
        RuntimeWarning
            If the covariance matrix is numerically singular, so that jitter was added. `at` does not warn.

        See Also
        --------
        sample_grid : A much faster method for a regular grid.

        Examples
        --------
        Across many realisations, close points are strongly correlated and distant ones are not:

        >>> field = mcx.fields.GaussianField(mcx.fields.Matern())
        >>> values = field.sample([[0, 0], [0, 1], [2, 2]], size=5000, rng=1)
        >>> np.corrcoef(values.T)[0].round(2)
        array([1.  , 0.47, 0.06])
        """
        if isinstance(points, int | np.integer):
            raise TypeError(f"points comes before size: for the one point {points}, give [{points}]")
        distribution = self.at(points)
        _warn_of_jitter(distribution.jitter, ": at(points) holds it as .jitter, and does not warn")
        return np.asarray(distribution.sample(size, rng))

    @documented
    def sample_grid(self, axes: Any, size: Size = None, rng: RngLike = None) -> Floats:
        """Draw realisations of the field on a rectangular grid.

        This is ``on_grid(axes).sample(size, rng)``, so each call repeats the set-up.

        Parameters
        ----------
        axes : array_like, or sequence of array_like
            A vector of coordinates for each axis of the grid. A single vector gives a grid on a line.
        size : int or tuple of ints, optional
            The number, or the shape of the array, of independent realisations. By default there is one.
        {rng}

        Returns
        -------
        ndarray
            The values. The shape is `size` followed by the lengths of the axes. In one realisation on the axes
            ``(x, y)``, the entry ``[i, j]`` is the value at ``(x[i], y[j])``.

        Raises
        ------
        ValueError
            If `axes` is not a set of finite vectors, `size` is negative, the covariance is asymmetric or indefinite, or
            a large grid has no valid circulant embedding.
        TypeError
            If `axes` does not hold real numbers.
        MemoryError
            If the set-up or the result would not fit in memory.
        OverflowError
            If a value of a log-normal field is too large for a float.

        Warns
        -----
        RuntimeWarning
            If a covariance matrix is numerically singular, so that jitter was added. `on_grid` does not warn.

        See Also
        --------
        OnGrid : The methods, and when each is chosen.
        mcx.plot.field : Show a realisation.

        Examples
        --------
        One realisation on a grid of 32 by 8 nodes:

        >>> x = np.linspace(0, 1, 32)
        >>> field = mcx.fields.GaussianField(mcx.fields.Exponential(1, 0.2))
        >>> field.sample_grid((x, x[:8]), rng=1).shape
        (32, 8)

        A conditional simulation passes through the observations in every realisation:

        >>> field.condition([0, 1], [2, -1]).sample_grid(x, size=2, rng=1)[:, [0, -1]].round(6)
        array([[ 2., -1.],
               [ 2., -1.]])
        """
        distribution = self.on_grid(axes)
        _warn_of_jitter(distribution.jitter, ": on_grid(axes) holds it as .jitter, and does not warn")
        return np.asarray(distribution.sample(size, rng))

    @property
    def jitter(self) -> float:
        """The fraction of the variance that was added to the observations' noise, to factor their matrix.

        It is 0 unless the field has observations whose covariance matrix is numerically singular, and is at most 1e-8.
        """
        return self._process.jitter

    def condition(self, points: ArrayLike, values: ArrayLike, noise: ArrayLike = 0.0) -> Self:
        """Return the field conditioned on observations, by simple kriging.

        The `mean` and `variance` of the result are the kriging estimate and the kriging variance, and its draws are
        conditional simulations. This is also known as Gaussian process regression.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points at which the field was observed.
        values : array_like, shape (n,)
            The observed values. For a log-normal field, these are positive values of the field itself.
        noise : float or array_like of shape (n,), optional
            The variance of the independent normal measurement errors: one for all, or one for each observation. The
            default, 0, makes the observations exact. For a log-normal field, the errors are in the logarithms.

        Returns
        -------
        GaussianField or LogNormalField
            A new field of the same class, conditioned on these observations and on any earlier ones.

        Raises
        ------
        ValueError
            If the shapes disagree, a number is not finite, `noise` is negative, or the covariance cannot explain exact
            observations, such as two values at one point or rough data under a smooth covariance.
        TypeError
            If an argument does not hold real numbers.
        MemoryError
            If the covariance matrix of the observations would not fit in memory.

        See Also
        --------
        extend : Condition each of many realisations on its own values.

        Notes
        -----
        Simple kriging [1]_ takes the prior mean m and the covariance C as known, and estimates neither from the data.
        With p the observed points and ``K = C(p, p) + diag(noise)``::

            mean(x) = m(x) + C(x, p) @ inv(K) @ (values - m(p))
            covariance(x, y) = C(x, y) - C(x, p) @ inv(K) @ C(p, y)

        `noise` differs from a nugget. It belongs to the measurements, so draws do not include it and do not pass
        through the data. A `Nugget` belongs to the field: add it to the covariance.

        References
        ----------
        .. [1] J.-P. Chilès and P. Delfiner, "Geostatistics: Modeling Spatial Uncertainty", 2nd edition, Wiley, 2012.

        Examples
        --------
        Brownian motion that is known to reach 2 at time 1 is a Brownian bridge, whose mean is a straight line:

        >>> motion = mcx.fields.GaussianField(mcx.fields.Brownian())
        >>> bridge = motion.condition([1], [2])
        >>> bridge.mean([0.25, 0.5, 1]).round(9), bridge.jitter
        (array([0.5, 1. , 2. ]), 0.0)

        If the measurement has as much variance as the field, the mean moves only halfway towards it:

        >>> motion.condition([1], [2], noise=1).mean([1]).round(9)
        array([1.])
        """
        earlier = self._process.observations
        points, index = self._process.in_order("points", points), labels_of(points)
        values = aligned("values", values, "points", index)
        noise = aligned("noise", noise, "points", labels_of(values) if index is None else index)
        x = points_from("points", points, earlier.points if earlier else None)
        rows, shape = self._gaussian_rows(values, len(x))
        if shape:
            raise ValueError(f"values must have shape ({len(x)},), not {(*shape, len(x))}")
        variances = real_array("noise", noise).astype(np.float64)
        # The limit of 1e300 leaves room to add the noise to the field's own variance without overflow.
        if variances.shape not in ((), (len(x),)) or not ((variances >= 0) & (variances < 1e300)).all():
            raise ValueError(f"noise must be one variance or {len(x)} of them, finite and not negative")
        observations = Observations(x, rows[0].copy(), np.full(len(x), variances))
        if earlier:
            observations = Observations(*map(np.concatenate, zip(earlier, observations, strict=True)))
        return self._with_observations(observations, names_of(points, 1))

    def _with_observations(self, observations: Observations, columns: list[Hashable] | None = None) -> Self:
        """Return a copy of the field, with these observations in place of its own."""
        field, columns = type(self).__new__(type(self)), self._process.columns or columns
        vars(field).update(vars(self), _process=Process(**self._arguments, observations=observations, columns=columns))
        return field

    @documented
    def extend(self, points: ArrayLike, values: ArrayLike, new_points: ArrayLike, rng: RngLike = None) -> Floats:
        """Extend existing realisations of the field to new points.

        The old and new values together are a realisation at all the points. Use this to refine a path or a mesh, as
        multilevel Monte Carlo does.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points at which the realisations are known.
        values : array_like, shape (..., n)
            The values there, with one vector for each realisation.
        new_points : array_like, shape (m,) or (m, d)
            The points at which values are wanted.
        {rng}

        Returns
        -------
        ndarray, shape (..., m)
            For each realisation, one draw at the new points, conditional on its values.

        Raises
        ------
        ValueError
            If the shapes disagree, a number is not finite, or `values` cannot have come from this field.
        TypeError
            If an array does not hold real numbers.
        MemoryError
            If the covariance matrix of all the points would not fit in memory.

        Warns
        -----
        RuntimeWarning
            If a covariance matrix is numerically singular, so that jitter was added.

        See Also
        --------
        condition : Condition the field itself on one set of observations.

        Notes
        -----
        Each result is the simple kriging estimate from that realisation's values, plus an independent draw of the
        kriging error. All the realisations share the same two Cholesky factorisations.

        Examples
        --------
        Refine Brownian paths that are known at the times 1 and 2. At an old point, each path keeps its value:

        >>> motion = mcx.fields.GaussianField(mcx.fields.Brownian())
        >>> coarse = motion.sample([1, 2], size=5, rng=1)
        >>> motion.extend([1, 2], coarse, [0.5, 1.5, 3], rng=2).shape
        (5, 3)
        >>> np.allclose(motion.extend([1, 2], coarse, [1.5, 2], rng=2)[:, 1], coarse[:, 1])
        True
        """
        process, old = self._process, self._process.points("points", points)
        new = points_from("new_points", process.in_order("new_points", new_points, points), old)
        rows, shape = self._gaussian_rows(aligned("values", values, "points", labels_of(points), -1), len(old))
        check_dense(len(old) + len(new))
        new = snap_to_known(process.kernel, process.points("new_points", new), old)
        known = process.cholesky_at(old)
        z, gains = whiten_residuals(known, (rows - process.mean(old)).T, old), known.whitened(process.matrix(old, new))
        conditional = jittered_cholesky(
            process.kernel, process.matrix(new, new) - gains.T @ gains, process.kernel._variances(new), new
        )
        _warn_of_jitter(max(known.jitter, conditional.jitter))
        generator = generator_from(rng)
        with all_or_nothing(generator):
            kriging_errors = (
                generator.standard_normal((len(rows), len(conditional.free))) @ conditional.factor(len(new)).T
            )
            return to_field_values(process.mean(new) + z.T @ gains + kriging_errors, self._is_log).reshape(
                *shape, len(new)
            )

    def _log_means(self, x: Floats) -> Floats:
        """Return the logarithm of the mean of a log-normal field at each point."""
        return self._process.mean(x) + self._process.variances(x) / 2

    def mean(self, points: ArrayLike) -> Floats:
        """Return the mean of the field at each point.

        For a Gaussian field with observations, this is the simple kriging estimate. For a log-normal field it is
        ``exp(m + v / 2)``, where m and v are the mean and the variance of the logarithm.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points.

        Returns
        -------
        ndarray, shape (n,)
            The mean at each point.

        Raises
        ------
        ValueError
            If `points` is empty, has the wrong shape or is not finite, or the mean function is not finite there.
        TypeError
            If `points` does not hold real numbers.
        OverflowError
            If the mean of a log-normal field is too large for a float.

        Examples
        --------
        Without observations, the mean is the trend that the field was given:

        >>> field = mcx.fields.GaussianField(mcx.fields.Exponential(), mean=lambda x: 2 * x)
        >>> field.mean([1, 3])
        array([2., 6.])

        The kriging estimate passes through an exact observation, and returns to the trend far from it:

        >>> field.condition([1], [5]).mean([1, 3, 10]).round(2)
        array([ 5.  ,  6.41, 20.  ])
        """
        x = self._process.points("points", points)
        return to_field_values(self._log_means(x), True) if self._is_log else self._process.mean(x)

    def variance(self, points: ArrayLike) -> Floats:
        """Return the variance of the field at each point.

        For a Gaussian field with observations, this is the simple kriging variance. It does not include the noise of a
        new measurement. For a log-normal field it is the variance of the field itself, not of its logarithm.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points.

        Returns
        -------
        ndarray, shape (n,)
            The variance at each point.

        Raises
        ------
        ValueError
            If `points` is empty, has the wrong shape or is not finite, or the covariance function gives a negative
            variance.
        TypeError
            If `points` does not hold real numbers.
        OverflowError
            If the variance is too large for a float.

        Examples
        --------
        Brownian motion that is observed at time 1 has the variance ``t * (1 - t)`` before then, and ``t - 1`` after:

        >>> mcx.fields.GaussianField(mcx.fields.Brownian()).condition([1], [0]).variance([0.5, 3]).round(9)
        array([0.25, 2.  ])
        """
        variances = self._process.variances(x := self._process.points("points", points))
        if not self._is_log:
            return variances
        return _log_normal_covariances(2 * self._process.mean(x) + variances, variances)

    def covariance(self, x: ArrayLike, y: ArrayLike | None = None) -> Floats:
        """Return the matrix of covariances between the field's values at two arrays of points.

        It is conditional on any observations. For a log-normal field it is the covariance of the field itself, not of
        its logarithm.

        Parameters
        ----------
        x : array_like, shape (n,) or (n, d)
            The points of the rows.
        y : array_like, shape (m,) or (m, d), optional
            The points of the columns. By default they are `x`.

        Returns
        -------
        ndarray, shape (n, m)
            The covariance of the value at each point of `x` with that at each point of `y`.

        Raises
        ------
        ValueError
            If the points are empty or not finite, their dimensions disagree, or the covariance function gives a
            negative variance.
        TypeError
            If the points are not real numbers.
        MemoryError
            If the matrix would not fit in memory.

        Examples
        --------
        >>> motion = mcx.fields.GaussianField(mcx.fields.Brownian())
        >>> motion.covariance([1, 2]).tolist()
        [[1.0, 1.0], [1.0, 2.0]]

        Observing the end of the path removes some of the covariance:

        >>> motion.condition([4], [0]).covariance([1, 2]).round(9).tolist()
        [[0.75, 0.5], [0.5, 1.0]]
        """
        first = self._process.points("x", x)
        y = self._process.in_order("y", y, x)
        second = first if y is None else self._process.points("y", points_from("y", y, first))
        check_room(3 * len(first) * len(second), "the matrix", "give fewer points")
        matrix = self._process.matrix(first, second)
        if self._is_log:
            return _log_normal_covariances(np.add.outer(self._log_means(first), self._log_means(second)), matrix)
        for z in (first, second):
            check_variances(self._process.kernel._variances(z), z)
        return matrix


class GaussianField(Field):
    """A Gaussian random field, or Gaussian process, in any number of dimensions.

    Its values at any set of points are jointly normal. The dimension is that of the points or the grid on which it is
    used.

    Parameters
    ----------
    covariance : Covariance or callable
        The covariance function, such as ``Matern(variance, length)``. Your own function takes two arrays of points, and
        returns either one value for each pair of corresponding rows, or the whole matrix.
    mean : float or callable, optional
        The mean, by default 0. For a trend, give a function that takes an array of n points and returns n values.

    Raises
    ------
    TypeError
        If `covariance` is neither a `Covariance` nor a function of two arguments, or `mean` is neither a number nor a
        function.
    ValueError
        If `mean` is a number that is not finite.

    See Also
    --------
    LogNormalField : The exponential of this field, which is positive.
    KarhunenLoeve : An approximation of the field by a few independent normals.

    Notes
    -----
    At the points x, the values are multivariate normal, with the mean ``mean(x)`` and the covariance matrix
    ``covariance(x, x)``. `sample` draws them by Cholesky factorisation. `sample_grid` uses circulant embedding where it
    can, and `condition` uses simple kriging. For an introduction to these methods, see [1]_.

    References
    ----------
    .. [1] G. J. Lord, C. E. Powell and T. Shardlow, "An Introduction to Computational Stochastic PDEs", Cambridge
           University Press, 2014.

    Examples
    --------
    Ten realisations on a grid of 50 by 100 nodes:

    >>> field = mcx.fields.GaussianField(mcx.fields.Exponential(variance=1.0, length=0.2))
    >>> field.sample_grid((np.linspace(0, 1, 50), np.linspace(0, 2, 100)), size=10, rng=1).shape
    (10, 50, 100)

    The kriging estimate and variance, near one observation and far from it:

    >>> kriged = field.condition([[0.5, 0.5]], [2.0])
    >>> points = [[0.5, 0.6], [0.5, 2.0]]
    >>> kriged.mean(points).round(2), kriged.variance(points).round(2)
    (array([1.21, 0.  ]), array([0.63, 1.  ]))
    """

    __module__ = "mcx.fields"
    _is_log = False


class LogNormalField(Field):
    """A log-normal random field: the exponential of ``GaussianField(covariance, mean)``.

    It is a common model of a positive quantity, such as permeability. The parameters describe the logarithm, but the
    methods take and return values of the field itself.

    Parameters
    ----------
    covariance : Covariance or callable
        The covariance function of the logarithm, in any form that `GaussianField` takes.
    mean : float or callable, optional
        The mean of the logarithm, by default 0. It may be a function of an array of points.

    Raises
    ------
    TypeError
        If `covariance` is neither a `Covariance` nor a function of two arguments, or `mean` is neither a number nor a
        function.
    ValueError
        If `mean` is a number that is not finite.

    See Also
    --------
    GaussianField : The logarithm of this field, and the sampling methods.

    Notes
    -----
    If the logarithm has the mean m and the covariance C, the field Y has the moments [1]_::

        E[Y(x)] = exp(m(x) + C(x, x) / 2)
        Cov[Y(x), Y(y)] = E[Y(x)] * E[Y(y)] * (exp(C(x, y)) - 1)

    A draw is the exponential of a Gaussian draw, and `condition` applies simple kriging to the logarithms of the
    observations.

    References
    ----------
    .. [1] J.-P. Chilès and P. Delfiner, "Geostatistics: Modeling Spatial Uncertainty", 2nd edition, Wiley, 2012.

    Examples
    --------
    For a field whose mean is 1, make the mean of the logarithm minus half of its variance:

    >>> field = mcx.fields.LogNormalField(mcx.fields.Matern(variance=0.5), mean=-0.25)
    >>> field.mean([0.3])
    array([1.])
    >>> values = field.sample([0, 1, 2], size=10_000, rng=1)
    >>> values.mean(axis=0).round(1), bool(values.min() > 0)
    (array([1., 1., 1.]), True)
    """

    __module__ = "mcx.fields"
    _is_log = True
