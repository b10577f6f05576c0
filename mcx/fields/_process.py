"""The Gaussian process behind a field: its prior mean and covariance, and simple kriging from observations."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from mcx._util import checks
from mcx._util.callbacks import Callback, point
from mcx._util.labels import aligned, labels_of
from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._covariance import covariance_from
from mcx.fields._dense import Cholesky, check_dense, check_variances, jittered_cholesky
from mcx.fields._points import points_from
from mcx.fields._rounding import snap_to_known

# Where a value is fixed by the prior, an observation may differ from it by this fraction of the scale of the data.
_FIXED_VALUE_TOLERANCE = 1e-9
_BLOCK = 2**21  # So many covariances between observations and points are held at a time, which take 16 MB.


class Observations(NamedTuple):
    """The data on which a process is conditioned. The names of these fields are keys in stored pickles."""

    points: Floats
    values: Floats  # for a log-normal field, the logarithms of the observed values
    noise: Floats  # the variance of each measurement error


class Process:
    """A Gaussian process with a known prior mean, conditioned on any observations by simple kriging.

    Let L be the Cholesky factor of the observations' covariance matrix, noise included. `innovations` is
    ``L^-1 (values - prior mean)``, and ``gains(x)`` is ``L^-1 C(observed points, x)``. The kriging mean is then the
    prior mean plus ``innovations @ gains``, and the kriging covariance is the prior one minus ``gains.T @ gains``.

    `columns` holds the labels of the observed points' coordinates, if they had any.
    """

    def __init__(
        self,
        covariance: Any,
        mean: Any,
        observations: Observations | None = None,
        columns: list[Hashable] | None = None,
    ) -> None:
        self.kernel, self.observations = covariance_from(covariance), observations
        self.columns = self.kernel._columns or columns
        self._mean = Callback("mean", mean) if callable(mean) else checks.real("mean", mean)
        if observations is not None:
            check_dense(len(observations.points))
            matrix = self.kernel._matrix(observations.points, observations.points)
            matrix[np.diag_indices(len(matrix))] += observations.noise
            self.cholesky = jittered_cholesky(self.kernel, matrix, matrix.diagonal().copy(), observations.points)
            self.innovations = whiten_residuals(
                self.cholesky,
                (observations.values - self.prior_mean(observations.points))[:, None],
                observations.points,
            )[:, 0]

    @property
    def jitter(self) -> float:
        return 0.0 if self.observations is None else self.cholesky.jitter

    @property
    def constant_mean(self) -> float | None:
        """The prior mean if it is known to be the same everywhere, and otherwise None."""
        return self._mean if isinstance(self._mean, float) else None

    def in_order(self, name: str, given: Any, beside: Any = None) -> Any:
        """Put the columns of labelled points in the field's order, or else in the order of the points `beside`."""
        return aligned(name, given, "the field's other points", self.columns or labels_of(beside, 1), 1)

    def points(self, name: str, given: Any) -> Floats:
        """Check a user's points. Under a nugget, one that rounds to an observed point becomes that point."""
        given = self.in_order(name, given)
        if self.observations is None:
            return points_from(name, given)
        return snap_to_known(self.kernel, points_from(name, given, self.observations.points), self.observations.points)

    def prior_mean(self, x: Floats) -> Floats:
        if isinstance(self._mean, float):
            return np.full(len(x), self._mean)
        values = self._mean(x)
        if not (good := np.isfinite(values)).all():
            raise ValueError(f"mean is {values[good.argmin()]} at x = {point(x[good.argmin()])}")
        return values

    def gains(self, x: Floats) -> Floats:
        """Return the covariances of the innovations, one to a row, with the field at x."""
        assert self.observations is not None
        check_room(3 * len(x) * len(self.observations.points), "the weights of the observations", "give fewer points")
        return self.cholesky.whitened(self.kernel._matrix(self.observations.points, x))

    def _in_blocks(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        assert self.observations is not None
        step = max(_BLOCK // len(self.observations.points), 1)
        return np.concatenate([function(x[first : first + step]) for first in range(0, len(x), step)])

    def estimates(self, x: Floats) -> Floats:
        """Return the simple kriging mean at x, less the prior mean."""
        assert self.observations is not None
        if self.jitter:  # The weights below would then be huge, and their sum would cancel.
            return self._in_blocks(lambda block: self.innovations @ self.gains(block), x)
        points = self.observations.points
        weights = self.cholesky.weights(self.innovations[:, None], len(points))[:, 0]
        return self._in_blocks(lambda block: weights @ self.kernel._matrix(points, block), x)

    def mean(self, x: Floats) -> Floats:
        """Return the simple kriging mean at x, which without observations is the prior mean."""
        return self.prior_mean(x) if self.observations is None else self.prior_mean(x) + self.estimates(x)

    def variances(self, x: Floats) -> Floats:
        """Return the simple kriging variances at x."""
        prior = self.kernel._variances(x)
        check_variances(prior, x)
        if self.observations is None:
            return prior
        return np.maximum(prior - self._in_blocks(lambda block: np.square(self.gains(block)).sum(axis=0), x), 0)

    def matrix(self, x: Floats, y: Floats) -> Floats:
        """Return the matrix of conditional covariances between x and y."""
        matrix = self.kernel._matrix(x, y)
        if self.observations is not None:
            gains = self.gains(x)
            matrix -= gains.T @ (gains if y is x else self.gains(y))
        return matrix

    def cholesky_at(self, x: Floats) -> Cholesky:
        """Return the Cholesky factorisation of the conditional covariance matrix at x."""
        check_dense(len(x))
        return jittered_cholesky(self.kernel, self.matrix(x, x), self.kernel._variances(x), x)


def whiten_residuals(cholesky: Cholesky, residuals: Floats, points: Floats) -> Floats:
    """Return the independent standard normals that give these residuals: columns of departures from the mean.

    It refuses residuals that the covariance cannot produce, and that only the jitter would explain.
    """
    with np.errstate(all="ignore"):
        z = cholesky.whitened(residuals)
    if not np.isfinite(z).all():
        raise ValueError("values are too many standard deviations from the mean for a float")
    misfits, sizes = np.abs(residuals), np.abs(residuals).max(axis=0, initial=0)
    allowed = np.tile(_FIXED_VALUE_TOLERANCE * np.maximum(sizes, cholesky.scales.max(initial=0)), (len(residuals), 1))
    misfits[cholesky.free] = 0
    if cholesky.jitter and z.size:
        weights = linalg.solve_triangular(cholesky.lower, z, trans=1, lower=True, check_finite=False)
        misfits[cholesky.free] = cholesky.jitter * cholesky.scales[:, None] * np.abs(weights)
        # Jitter acts as noise with a standard deviation of sqrt(jitter). The margins above that trade refusing valid,
        # rounded data against accepting data that is too rough.
        allowed[cholesky.free] = max(1e-4, 20 * cholesky.jitter**0.5) * cholesky.scales[:, None] + 1e-6 * sizes
    if (misfits := np.where(misfits > allowed, misfits, 0)).any():
        raise ValueError(
            f"values cannot be those of this field: at {point(points[misfits.max(axis=1).argmax()])} it must miss by "
            f"{misfits.max():.3g}. They differ at one place, or are too rough for the covariance: allow for noise"
        )
    return z
