"""The distribution of a field's values on a grid, and the choice of the method that samples it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.types import Floats
from mcx.fields._at_points import AtPoints, FieldSampler, to_field_values
from mcx.fields._axes import nearest_nodes, undo_rounding
from mcx.fields._brownian import Increments
from mcx.fields._covariances import Brownian, Nugget
from mcx.fields._dense import check_dense
from mcx.fields._grid_methods import Method, NoEmbeddingError, fast_method
from mcx.fields._kriged import MOST_ERROR, Kriged
from mcx.fields._points import axis_from, coordinates_from, is_regular, nodes_of, points_from
from mcx.fields._priors import Normals, Prior, read_from
from mcx.fields._rounding import has_nugget
from mcx.sampling._sampler import Sampler

_BATCH = 2**16  # Values are drawn so many at a time, which trades the cost of Python's calls against temporary memory.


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


class OnGrid(FieldSampler):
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
    kriging_error : float
        How far the draws are from exact kriging, which is 0 unless the Notes call the method approximate. It is an
        estimate: the greatest error of the mean in kriging standard deviations, or relative error of the variance,
        among 128 nodes near the observations. A kriging variance counts as at least 1e-6 of the prior one.

    Raises
    ------
    TypeError
        If `field` is of another type, or `axes` does not hold real numbers.
    ValueError
        If `axes` is not a set of finite vectors, the covariance is asymmetric or indefinite, or a grid of more than
        4,096 nodes has no valid embedding because the correlation length is too long for its extent.
    MemoryError
        If the chosen method would not fit in memory. The message says how to get a cheaper one.

    Warns
    -----
    RuntimeWarning
        If `kriging_error` exceeds 0.01.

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
      order of n. Under quasi-Monte Carlo, `mcx.expect` builds a path as a Brownian bridge instead.
    - "dense", which is the Cholesky factorisation of `AtPoints`, and costs of the order of ``n**3`` once.

    A sum of covariances takes the first two methods for its terms, and a `Nugget` goes with either.

    They handle observations by conditioning by kriging: they draw the unconditioned field, and add the simple kriging
    estimate of the differences between the observations and that draw. That is exact if the observations lie on nodes.
    If some do not, a grid of up to 4,096 nodes uses the dense method. On a larger one, a stationary field is drawn at
    each such point given only the nodes around it [4]_, which is approximate. More nodes are taken until
    `kriging_error` is about 0.001. The mean is exact even then, if the observations times the nodes number under 16
    million.

    References
    ----------
    .. [1] A. T. A. Wood and G. Chan, "Simulation of stationary Gaussian processes in [0, 1]^d", Journal of
           Computational and Graphical Statistics 3, 1994.
    .. [2] C. R. Dietrich and G. N. Newsam, "Fast and exact simulation of stationary Gaussian processes through
           circulant embedding of the covariance matrix", SIAM Journal on Scientific Computing 18, 1997.
    .. [3] M. Bachmayr, I. G. Graham, V. K. Nguyen and R. Scheichl, "Unified analysis of periodization-based sampling
           methods for Matérn covariances", SIAM Journal on Numerical Analysis 58, 2020.
    .. [4] M. D. Bailey, S. Bandyopadhyay and D. Nychka, "Adapting conditional simulation using circulant embedding for
           irregularly spaced spatial data", Stat 11, 2022.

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
    _sampler: Prior | None
    embedding: tuple[int, ...] | None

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
        choices, terms = [exact], [term for _, term in original._process.kernel._terms]
        if may_be_rounded and any(term._is_stationary and not isinstance(term, Nugget) for term in terms):
            even = [undo_rounding(axis) for axis in exact]
            choices = [even, exact] if all(map(is_regular, even)) and not all(map(is_regular, exact)) else choices
        for grid_axes in choices:
            field, self._observed_nodes = _snap_observations(original, grid_axes, given)
            if method := self._fast_method(field, grid_axes):
                break
        process, self._is_log, self._event_shape = field._process, field._is_log, tuple(map(len, grid_axes))
        self._arguments = {"field": field, "axes": grid_axes}
        self._sampler, self.method, self.embedding, self.kriging_error = method or (None, "dense", None, 0.0)
        if self._sampler is None:
            check_dense(math.prod(self._event_shape), _why_dense(choices[0], terms))
            self._dense = AtPoints(field, nodes_of(grid_axes))
            self._dense._is_from_first_release, self.jitter = self._is_from_first_release, self._dense.jitter
            return
        self.jitter, self._mean = process.jitter, process.constant_mean
        if self._mean is None:
            nodes = points_from("axes", nodes_of(grid_axes), observations.points if observations else None)
            self._mean = process.prior_mean(nodes).reshape(self._event_shape)
        if isinstance(self._sampler, Kriged):
            self._mean = self._mean + self._sampler.estimate
        if self.kriging_error > MOST_ERROR:
            checks.warn(
                f"the draws are approximate, with a kriging_error of {self.kriging_error:.2g}, since some observations "
                "are far from the grid, or too close together for so smooth a field: give them some noise"
            )

    def _fast_method(self, field: Any, axes: Sequence[Floats]) -> Method | None:
        try:
            return fast_method(field._process, axes, self._observed_nodes, not self._is_from_first_release)
        except NoEmbeddingError as error:
            if field._process.observations is None or self._observed_nodes is not None:
                raise
            # Observations between the nodes have always been allowed the dense method, on any grid that it fits.
            check_dense(
                math.prod(map(len, axes)), f"a fast method would need an embedding, but {error}. Use a coarser grid"
            )
            return None

    @property
    def _inputs(self) -> int:
        return self._dense._inputs if self._sampler is None else self._sampler.inputs

    def _draw_fields(self, count: int, normals: Normals) -> Floats:
        assert self._sampler is not None
        values = self._sampler.fields(count, normals)
        values += self._mean
        return to_field_values(values, self._is_log)

    def _from_normals(self, z: Floats) -> Floats:
        if self._sampler is None:
            return self._dense._from_normals(z).reshape(len(z), *self._event_shape)
        return self._draw_fields(len(z), read_from(z))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._sampler is None:
            return self._dense._draw(rng, n).reshape(n, *self._event_shape)
        if isinstance(self._sampler, Increments) and self._sampler.is_path:
            out, mean = self._empty(n), np.full(self._event_shape, self._mean, np.float64)
            step = max(_BATCH // len(mean), 1)  # Seeded values on an engine other than the default depend on this.
            for first in range(0, n, step):
                self._sampler.draw_paths(rng, out[first : first + step], mean, self._is_log)
            return out
        if self._observed_nodes is not None:  # They likewise depend on each draw's normals coming from one call.
            return super()._draw(rng, n)
        return self._in_batches(n, lambda m: self._draw_fields(m, rng.standard_normal), _BATCH)

    def _by_variance(self) -> Sampler:
        if self._is_from_first_release:
            return self
        twin = self._twin()
        if self._sampler is None:
            twin._dense = self._dense._by_variance()
        else:
            twin._sampler = self._sampler.by_variance()
        return twin


def _why_dense(axes: Sequence[Floats], terms: Sequence[Any]) -> str:
    """Return advice, for an error message, on how to make this grid eligible for a fast method."""
    if not all(term._is_stationary or isinstance(term, Brownian) for term in terms):
        return "give the covariance as Stationary(function of the lag) if it is one"
    if not all(map(is_regular, axes)):
        return "space the axes evenly"
    return "keep the axes and the observations of Brownian motion rising from 0 or above"
