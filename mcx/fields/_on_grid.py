"""The distribution of a field's values on a grid, and the choice of the method that samples it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._at_points import AtPoints, to_field_values
from mcx.fields._axes import nearest_nodes, undo_rounding
from mcx.fields._circulant import Embedding, embedding
from mcx.fields._covariances import Brownian, Stationary, _DistanceCovariance
from mcx.fields._dense import check_dense
from mcx.fields._points import axis_from, coordinates_from, is_regular, nodes_of, points_from
from mcx.fields._process import Process
from mcx.fields._rounding import has_nugget
from mcx.multivariate._mapped import OfNormals

_SMALL_GRID = 4096  # A grid of up to so many nodes falls back on the Cholesky factor, if it would need much padding.
# The most nodes in a circulant embedding, unless the grid itself is of that order. One array of them takes 512 MB.
_MAX_EMBEDDING_SIZE = 2**26
_BATCH = 2**16  # Values are drawn so many at a time, which trades the cost of Python's calls against temporary memory.


class _Increments:
    """A sampler of Brownian motion, or the Brownian sheet, as the cumulative sums of independent increments."""

    def __init__(self, variance: float, axes: Sequence[Floats]) -> None:
        steps = [np.sqrt(np.diff(axis, prepend=0)) for axis in axes]
        self._scales = functools.reduce(np.multiply.outer, steps) * math.sqrt(variance)
        self.inputs = self._scales.size

    def fields(self, count: int, normals: Callable[[int], Floats]) -> Floats:
        """Return `count` draws. ``normals(k)`` gives the next k standard normals."""
        values: Floats = normals(count * self.inputs).reshape(count, *self._scales.shape) * self._scales
        for axis in range(1, values.ndim):
            values.cumsum(axis, out=values)
        return values + 0.0  # Adding zero turns -0.0 into 0.0.


def _fast_sampler(process: Process, axes: Sequence[Floats]) -> Embedding | _Increments | None:
    """Return a fast sampler of the zero-mean, unconditioned field on this grid, or None if the dense method is needed.

    It raises if a grid is too large for the dense method and has no valid circulant embedding.
    """
    kernel, count = process.kernel, math.prod(map(len, axes))
    if isinstance(kernel, Brownian) and all(np.diff(axis, prepend=0).min() >= 0 for axis in axes):
        check_room(4 * count, "the grid", "use a coarser one")
        kernel._variances(nodes_of([axis[-1:] for axis in axes]))  # This raises if the greatest variance overflows.
        return _Increments(kernel._variance, axes)
    if not isinstance(kernel, _DistanceCovariance | Stationary) or not all(map(is_regular, axes)):
        return None
    # A dense draw costs about count**2 operations, so a small grid's embedding is useful only well below that size. One
    # of 2**16 nodes is cheap in any case. A large grid may always be padded to four times its length on each axis,
    # which is twice the least period.
    max_size = max(2**16, count**2 // 16) if count <= _SMALL_GRID else max(_MAX_EMBEDDING_SIZE, 4 ** len(axes) * count)
    if (found := embedding(kernel, axes, max_size)) or count <= _SMALL_GRID:
        return found
    raise ValueError(
        f"covariance has no valid embedding of up to {max_size:,} points on this grid: it is "
        f"{'' if kernel._is_builtin else 'indefinite, spoiled by float32 or by cancellation, or '}too long for the "
        "grid's extent. A KarhunenLoeve expansion needs few terms for such a long correlation length"
    )


def _snap_observations(
    field: Any, axes: Sequence[Floats], given: Sequence[NDArray[Any]]
) -> tuple[Any, NDArray[np.intp] | None]:
    """Return the field with its observations moved onto the nodes that they stand for, and those nodes' flat indices.

    If any observation lies between nodes, the indices are None. An observation is then moved only if rounding separates
    it from a node and the covariance has a nugget, which the two would otherwise fail to share.
    """
    observations = field._process.observations
    if observations is None:
        return field, None
    nearest = nearest_nodes(axes, given, observations.points)
    differs = (nearest.nodes != observations.points).reshape(len(observations.points), -1).any(axis=1)
    moves, node_indices = differs & nearest.is_rounding, None
    if moves.any():
        moves[moves] = has_nugget(field._process.kernel, observations.points[moves], nearest.nodes[moves])
    if (nearest.is_on | moves).all():
        moves, node_indices = differs, np.asarray(np.ravel_multi_index(nearest.indices, [len(axis) for axis in axes]))
    if moves.any():
        points = observations.points.copy()
        points[moves] = nearest.nodes[moves]
        field = field._with_observations(observations._replace(points=points))
    return field, node_indices


class OnGrid(OfNormals):
    """The joint distribution of a field's values on a rectangular grid, as a sampler.

    The `on_grid` method of a field returns this class. The set-up is done once, so keep the object to sample
    repeatedly, or pass it to `mcx.expect`. A draw has one array axis for each axis of the grid, in the order of
    ``np.meshgrid(*axes, indexing="ij")``.

    Parameters
    ----------
    field : GaussianField or LogNormalField
        The field, with any observations that it has been conditioned on.
    axes : array_like, or sequence of array_like
        A vector of coordinates for each axis of the grid. A single vector gives a grid on a line.

    Attributes
    ----------
    method : {"circulant", "increments", "dense"}
        The sampling algorithm that was chosen, as the Notes describe.
    embedding : tuple of ints, or None
        The shape of the periodic grid in which this one is embedded, if the method is "circulant".
    jitter : float
        The fraction of the variance that was added, as independent noise, so that a numerically singular matrix could
        be factored. Only the dense method and observations can need any.

    Raises
    ------
    TypeError
        If `field` is of another type, or `axes` does not hold real numbers.
    ValueError
        If `axes` is not a set of finite vectors, the covariance is asymmetric or indefinite, or a grid of more than
        4,096 nodes has no valid embedding because the correlation length is too long for its extent.
    MemoryError
        If the chosen method would not fit in memory. The message says how to get a cheaper one.

    See Also
    --------
    AtPoints : The distribution at scattered points.
    KarhunenLoeve : An approximation with few inputs, which suits a long correlation length.

    Notes
    -----
    For a grid of n nodes, the method is the first of these that applies:

    - "circulant", for a stationary covariance on evenly spaced axes. This is circulant embedding [1]_ [2]_: the grid
      becomes a corner of a larger periodic grid, whose covariance matrix the FFT diagonalises. The periodic grid is
      padded until dropping its negative eigenvalues changes no covariance by more than 1e-12 of the variance. A smooth
      periodisation [3]_ often reduces the padding. A draw costs of the order of ``n log(n)``.
    - "increments", for `Brownian` on axes that rise from 0 or above. It sums independent increments, at a cost of the
      order of n.
    - "dense", which is the Cholesky factorisation of `AtPoints`, and costs of the order of ``n**3`` once.

    The first two handle observations by conditioning by kriging: they draw the unconditioned field, and add the simple
    kriging estimate of the differences between the observations and that draw. This needs every observation to lie on a
    node. Otherwise the dense method is used.

    References
    ----------
    .. [1] A. T. A. Wood and G. Chan, "Simulation of stationary Gaussian processes in [0, 1]^d", Journal of
           Computational and Graphical Statistics 3, 1994.
    .. [2] C. R. Dietrich and G. N. Newsam, "Fast and exact simulation of stationary Gaussian processes through
           circulant embedding of the covariance matrix", SIAM Journal on Scientific Computing 18, 1997.
    .. [3] M. Bachmayr, I. G. Graham, V. K. Nguyen and R. Scheichl, "Unified analysis of periodization-based sampling
           methods for Matérn covariances", SIAM Journal on Numerical Analysis 58, 2020.

    Examples
    --------
    A short correlation length needs only the least embedding, which doubles each axis:

    >>> field = mcx.fields.GaussianField(mcx.fields.Exponential(length=3))
    >>> grid = field.on_grid([np.arange(64), np.arange(32)])
    >>> grid.method, grid.embedding, grid.sample(10, rng=1).shape
    ('circulant', (128, 64), (10, 64, 32))

    An unevenly spaced axis needs the dense method:

    >>> field.on_grid([0, 1, 3, 7]).method
    'dense'
    """

    __module__ = "mcx.fields"

    def __init__(self, field: Any, axes: Any) -> None:
        if not hasattr(field, "on_grid"):
            raise TypeError(f"field must be a GaussianField or a LogNormalField, not {field!r}")
        self._set(field, coordinates_from(axes), may_be_rounded=True)

    def _unpack(self, stored: dict[str, Any]) -> None:
        """Restore from a pickle. The stored axes are those that were used, so they are not evened out again."""
        self._set(stored["arguments"]["field"], stored["arguments"]["axes"], may_be_rounded=False)

    def _set(self, original: Any, given: list[NDArray[Any]], may_be_rounded: bool) -> None:
        """Choose the method, and do all the set-up that its draws share."""
        exact, observations = [axis_from(values) for values in given], original._process.observations
        if observations is not None and observations.points[0].size != len(exact):
            raise ValueError(
                f"axes must be {observations.points[0].size} vectors, one for each coordinate of the observations"
            )
        # Only circulant embedding gains by even axes. The other methods use the coordinates that were given.
        choices = [exact]
        if may_be_rounded and isinstance(original._process.kernel, _DistanceCovariance | Stationary):
            even = [undo_rounding(axis) for axis in exact]
            choices = [even, exact] if all(map(is_regular, even)) and not all(map(is_regular, exact)) else choices
        for grid_axes in choices:
            field, self._observed_nodes = _snap_observations(original, grid_axes, given)
            is_observed_between_nodes = observations is not None and self._observed_nodes is None
            self._prior = None if is_observed_between_nodes else _fast_sampler(field._process, grid_axes)
            if self._prior is not None:
                break
        self._process = process = field._process
        self._is_log, self._event_shape = field._is_log, tuple(map(len, grid_axes))
        self._arguments = {"field": field, "axes": grid_axes}
        self.embedding = self._prior.roots.shape if isinstance(self._prior, Embedding) else None
        self.method = "circulant" if self.embedding else "increments" if self._prior else "dense"
        if self._prior is None:
            check_dense(math.prod(self._event_shape), _why_dense(choices[0], is_observed_between_nodes))
            self._dense = AtPoints(field, nodes_of(grid_axes))
            self.jitter = self._dense.jitter
            return
        self.jitter, self._mean = process.jitter, process.constant_mean
        if self._mean is None:
            nodes = points_from("axes", nodes_of(grid_axes), observations.points if observations else None)
            mean = process.prior_mean(nodes)
            if observations:
                self._gains = process.gains(nodes)
                mean = mean + process.innovations @ self._gains
            self._mean = mean.reshape(self._event_shape)

    @property
    def _inputs(self) -> int:
        if self._prior is None:
            return self._dense._inputs
        return self._prior.inputs + (0 if self._observed_nodes is None else len(self._observed_nodes))

    def _draw_fields(self, count: int, normals: Callable[[int], Floats], errors: Floats | None = None) -> Floats:
        """Return `count` draws by a fast method, with conditioning by kriging if the field has observations.

        Each unconditioned draw is observed in the same way as the data, with `errors` as its standardised measurement
        errors, and the kriging estimate from those values is subtracted. `_mean` holds the kriging estimate from the
        data.
        """
        assert self._prior is not None
        values, process = self._prior.fields(count, normals), self._process
        if process.observations is not None:
            cholesky, error_variances = process.cholesky, process.observations.noise.copy()
            error_variances[cholesky.free] += cholesky.jitter * cholesky.scales**2
            simulated_data = values.reshape(count, -1)[:, self._observed_nodes] + np.sqrt(error_variances) * errors
            values -= (cholesky.whitened(simulated_data.T).T @ self._gains).reshape(values.shape)
        values += self._mean
        return to_field_values(values, self._is_log)

    def _from_normals(self, z: Floats) -> Floats:
        if self._prior is None:
            return self._dense._from_normals(z).reshape(len(z), *self._event_shape)
        stream, used = z[:, : self._prior.inputs].flatten(), 0

        def normals(k: int) -> Floats:
            nonlocal used
            used += k
            return stream[used - k : used]

        return self._draw_fields(len(z), normals, z[:, self._prior.inputs :])

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._prior is None:
            return self._dense._draw(rng, n).reshape(n, *self._event_shape)
        if self._observed_nodes is not None:
            return super()._draw(rng, n)
        return self._in_batches(n, lambda m: self._draw_fields(m, rng.standard_normal), _BATCH)


def _why_dense(axes: Sequence[Floats], is_observed_between_nodes: bool) -> str:
    """Return advice, for an error message, on how to make this grid eligible for a fast method."""
    if not all(map(is_regular, axes)):
        return "space the axes evenly"
    if is_observed_between_nodes:
        return "move the observations onto nodes of the grid"
    return "give the covariance as Stationary(function of the lag) if it is one"
