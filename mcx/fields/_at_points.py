"""The distribution of a field's values at a set of points."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.fields._brownian import Increments
from mcx.fields._priors import Prior, read_from
from mcx.multivariate._factors import principal_axes
from mcx.multivariate._mapped import OfNormals

_MAX_LOG = 709  # The exponential of a little more than this overflows a double.
# A batch has enough draws for an efficient matrix product, and enough values to hide the cost of Python's calls.
_MIN_BATCH_DRAWS, _MIN_BATCH_VALUES = 256, 2**16
_MOST_ROTATED = 1024  # inputs. Finding the principal axes of so many takes about a second.


class PointModel(NamedTuple):
    """The Gaussian values of a field at some points, as ``mean + factor @ z`` for independent standard normals z.

    For Brownian motion at rising times, the factor is a sampler of the increments after time 0.
    """

    points: Floats
    mean: Floats
    factor: Floats | Increments
    jitter: float  # the fraction of the variance that was added to make the factorisation possible


def to_field_values(values: Floats, is_log: bool) -> Floats:
    """Turn Gaussian values into those of the field: exponentiate them, in place, if the field is log-normal."""
    if is_log and values.max(initial=0) > _MAX_LOG:
        raise OverflowError(
            f"the field's logarithm reaches {values.max():.4g}: mean and covariance describe the logarithm"
        )
    return np.exp(values, out=values) if is_log else values


class FieldSampler(OfNormals):
    """A sampler of a field. One that release 0.1.0 pickled goes on by that release's methods."""

    _is_from_first_release = False

    def _pack(self) -> dict[str, Any]:
        return {**super()._pack(), "is_from_first_release": self._is_from_first_release}

    def _twin(self) -> Self:
        """Return a shallow copy, without the set-up that `copy.copy` would repeat."""
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __setstate__(self, stored: Any) -> None:
        self._is_from_first_release = not isinstance(stored, dict) or stored.get("is_from_first_release", True)
        super().__setstate__(stored)


class AffineSampler(OfNormals):
    """The distribution of ``mean + factor @ z`` for standard normals z, or of the exponential of that."""

    def _set(self, mean: Floats, factor: Floats, is_log: bool) -> None:
        self._mean, self._factor, self._is_log, self._event_shape = mean, factor, is_log, mean.shape

    @property
    def _inputs(self) -> int:
        return int(self._factor.shape[1])

    def _from_normals(self, z: Floats) -> Floats:
        values = z @ self._factor.T
        values += self._mean
        return to_field_values(values, self._is_log)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        batch = max(_MIN_BATCH_DRAWS * len(self._mean), _MIN_BATCH_VALUES)
        return self._in_batches(n, lambda m: self._from_normals(rng.standard_normal((m, self._inputs))), batch)


class AtPoints(FieldSampler, AffineSampler):
    """The joint distribution of a field's values at a set of points, as a sampler.

    The `at` method of a field, or of a `KarhunenLoeve` expansion, returns this class. The set-up is done once, so keep
    the object to sample repeatedly, or pass it to `mcx.expect`. A draw has shape (n,).

    Parameters
    ----------
    field : GaussianField, LogNormalField or KarhunenLoeve
        The field, with any observations that it has been conditioned on.
    points : array_like, shape (n,) or (n, d)
        The points. One that is repeated gets the same value each time.

    Attributes
    ----------
    jitter : float
        The fraction of the variance that was added at each point, as independent noise, so that a numerically singular
        covariance matrix could be factored. It acts as a tiny nugget: at most 1e-8, and usually 0.

    Raises
    ------
    TypeError
        If `field` is of another type, or `points` does not hold real numbers.
    ValueError
        If `points` is empty, has the wrong shape or is not finite, or the covariance is asymmetric or indefinite at
        these points.
    MemoryError
        If the covariance matrix and its factor would not fit in memory.

    See Also
    --------
    OnGrid : A much faster sampler for the nodes of a regular grid.

    Notes
    -----
    A draw is ``mean + L @ z`` for independent standard normals z, or the exponential of that for a log-normal field.
    For a field, L is the Cholesky factor of the covariance matrix, which takes of the order of ``n**3`` operations, and
    ``32 * n**2`` bytes. For an expansion, the columns of L are its scaled eigenfunctions. The sampler has no `pdf`.

    `Brownian` motion at rising times needs no matrix, and is drawn as on a grid. Under quasi-Monte Carlo, `mcx.expect`
    takes a field's principal components as its inputs, for up to 1,024 points.

    Examples
    --------
    The covariance of Brownian motion at two times is the earlier time:

    >>> motion = mcx.fields.AtPoints(mcx.fields.GaussianField(mcx.fields.Brownian()), [1, 2])
    >>> np.cov(motion.sample(100_000, rng=1).T).round(1)
    array([[1., 1.],
           [1., 2.]])

    A very smooth field at close points needs a little jitter:

    >>> smooth = mcx.fields.GaussianField(mcx.fields.Gaussian()).at(np.linspace(0, 1, 200))
    >>> motion.jitter, 0 < smooth.jitter < 1e-12
    (0.0, True)
    """

    __module__ = "mcx.fields"

    def __init__(self, field: Any, points: ArrayLike) -> None:
        if not hasattr(field, "_point_model"):
            raise TypeError(f"field must be a GaussianField, a LogNormalField or a KarhunenLoeve, not {field!r}")
        model: PointModel = field._point_model(points)
        self.jitter, self._arguments = model.jitter, {"field": field, "points": model.points}
        self._path: Prior | None = None
        if isinstance(model.factor, Increments):
            self._path = model.factor
        self._set(model.mean, np.empty((0, 0)) if self._path else np.asarray(model.factor), field._is_log)

    @property
    def _inputs(self) -> int:
        return self._path.inputs if self._path else super()._inputs

    def _with_origin(self, values: Floats) -> Floats:
        """Put the value at time 0 in front of paths, if that is a point. It has no variance, and so no input."""
        if values.shape[1] == len(self._mean):
            return values
        return np.hstack([to_field_values(np.full((len(values), 1), self._mean[0]), self._is_log), values])

    def _from_normals(self, z: Floats) -> Floats:
        if self._path is None:
            return super()._from_normals(z)
        values = self._path.fields(len(z), read_from(z))
        values += self._mean[-self._inputs :]
        return self._with_origin(to_field_values(values, self._is_log))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if not isinstance(path := self._path, Increments):
            return super()._draw(rng, n)

        def paths(count: int) -> Floats:
            out = np.empty((count, self._inputs))
            return self._with_origin(path.draw_paths(rng, out, self._mean[-self._inputs :], self._is_log))

        batch = max(_MIN_BATCH_DRAWS * len(self._mean), _MIN_BATCH_VALUES)
        return paths(n) if n * len(self._mean) <= batch else self._in_batches(n, paths, batch)

    def _by_variance(self) -> Self:
        # The inputs of a Karhunen-Loève expansion are in that order already.
        if self._is_from_first_release or not hasattr(self._arguments["field"], "on_grid"):
            return self
        twin = self._twin()
        if self._path:
            twin._path = self._path.by_variance()
        elif self._inputs <= _MOST_ROTATED:
            twin._factor = principal_axes(self._factor)
        return twin
