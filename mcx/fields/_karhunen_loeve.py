"""The Karhunen-Loève expansion, by Nyström's method."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcx._util import checks
from mcx._util.arrays import positive_numbers, real_array
from mcx._util.labels import aligned, kept_with_labels, labels_of
from mcx._util.limits import MOST_DOMAIN_AXES, MOST_TERMS, check_room
from mcx._util.missing import items_of
from mcx._util.types import Floats
from mcx.fields._at_points import AffineSampler, AtPoints, PointModel
from mcx.fields._covariances import Nugget, _DistanceCovariance
from mcx.fields._dense import jittered_cholesky
from mcx.fields._eigen import leading_pairs
from mcx.fields._field import Field, GaussianField
from mcx.fields._points import MAX_COORDINATE, nodes_of, points_from
from mcx.fields._process import Process
from mcx.fields._rounding import is_white_noise, snap_to_known
from mcx.multivariate._elliptical import read_only

# The range of the number of nodes, when it is chosen automatically. The cost grows as its square, or faster.
_MIN_NODES, _MAX_NODES = 256, 4096
_LEADING_ERROR, _OTHER_ERROR = 1e-3, 3e-2  # the relative errors allowed in the first ten eigenvalues, and in the rest
_SAFETY_FACTOR = 0.8  # The errors are only estimated, so those of the first ten must be within this part of the limit.
_LEAST_CHECKED = 1e-9  # An eigenvalue below this fraction of the greatest has too little variance to need accuracy.
_BLOCK = 2**22  # Eigenfunctions are interpolated from so many covariances at a time, which take 32 MB.


class _Expansion(NamedTuple):
    """The solution of the eigenproblem on one quadrature rule."""

    nodes: Floats
    weights: Floats
    values: Floats  # the eigenvalues, greatest first
    functions: Floats  # the eigenfunctions at the nodes, one to a column
    total: float  # the integral of the variance, which is the sum of all the eigenvalues


def _box_from(domain: ArrayLike) -> Floats:
    """Check a user's `domain`, and return it with one row of (low, high) for each axis."""
    box = np.array(real_array("domain", domain), np.float64, ndmin=2)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise ValueError(f"domain must be (low, high), or such a pair for each axis, not of shape {np.shape(domain)}")
    if len(box) > MOST_DOMAIN_AXES:
        raise ValueError(f"domain must have at most {MOST_DOMAIN_AXES} axes, not {len(box):,}: give points instead")
    if not ((np.abs(box) < MAX_COORDINATE).all() and (box[:, 0] < box[:, 1]).all()):
        raise ValueError(f"domain must have a finite low below a finite high for each axis, not {box.tolist()}")
    return box


def _spans(box: Floats, process: Process) -> Floats:
    """Return roughly how many correlation lengths the box spans along each axis.

    Only the ratios matter. For a user's function they are measured along lines through the centre.
    """
    kernel, widths = process.kernel, box[:, 1] - box[:, 0]
    if isinstance(kernel, _DistanceCovariance):
        return np.asarray(widths / kernel._lengths(len(box)))
    if len(box) == 1:
        return np.ones(1)
    # A coarse line of 65 points is enough, since the result only shares out the nodes. One of them is the centre.
    centre, steps = box.mean(axis=1)[None], np.linspace(-0.5, 0.5, 65)[:, None]
    rows = np.abs([kernel._matrix(centre, centre + steps * width)[0] for width in np.diag(widths)])
    # The tiny terms give a ratio of 1 where the covariance is 0 along the whole line.
    return np.asarray((rows.max(axis=1) + 1e-300) / (rows.mean(axis=1) + 1e-300))


def _nodes_per_axis(total: int, box: Floats, process: Process) -> list[int]:
    """Split about `total` nodes into a count for each axis, in proportion to the correlation lengths that it spans."""
    logs = np.log(_spans(box, process))
    least = 3 if len(box) < 6 else 2  # From 6 axes on, 3 nodes along each would multiply to too many.
    counts, order = [0] * len(box), np.argsort(logs, kind="stable")
    for place, axis in enumerate(order):
        left = order[place:]
        count = (total / math.prod(filter(None, counts))) ** (1 / len(left)) * math.exp(logs[axis] - logs[left].mean())
        counts[axis] = max(round(count), least)
    return counts


def _check_nodes(n: int) -> None:
    check_room(5 * n * n, f"the eigenproblem of {n:,} nodes", "expand on fewer, and evaluate anywhere with at(points)")


def _gauss_rule(box: Floats, counts: list[int]) -> tuple[Floats, Floats]:
    """Return the nodes and weights of the tensor-product Gauss-Legendre rule with these counts along the axes."""
    _check_nodes(math.prod(counts))
    rules = [(*special.roots_legendre(n), low, (high - low) / 2) for n, (low, high) in zip(counts, box, strict=True)]
    weights = functools.reduce(np.multiply.outer, [w * half for _, w, _, half in rules])
    return nodes_of([low + half * (x + 1) for x, _, low, half in rules]), weights.ravel()


def _solve_nystrom(process: Process, nodes: Floats, weights: Floats, terms: int | None, fraction: float) -> _Expansion:
    """Solve the eigenproblem by Nyström's method, for `terms` pairs or for that fraction of the variance."""
    nodes = process.points("domain", nodes)
    if terms and terms > len(nodes):
        raise ValueError(f"terms must be at most the number of nodes, {len(nodes)}, not {terms}")
    _check_nodes(len(nodes))
    matrix = process.matrix(nodes, nodes)
    if not process.kernel._is_builtin:
        # The factor is not needed, but finding it refuses a covariance that is asymmetric or indefinite.
        jittered_cholesky(process.kernel, matrix.copy(), process.kernel._variances(nodes), nodes)
    with np.errstate(over="ignore"):
        total = float(matrix.diagonal() @ weights)
    # The matrix is divided by the total, so that must stay well clear of underflow and overflow.
    if not 1e-300 < total < 1e300:
        raise ValueError(
            f"covariance must have a positive integral of its variance, within a float's range, not {total}"
        )
    roots = np.sqrt(weights)
    matrix *= roots / math.sqrt(total)
    matrix *= roots[:, None] / math.sqrt(total)
    values, vectors = leading_pairs(matrix, terms, fraction)
    return _Expansion(
        read_only(nodes), read_only(weights), read_only(values * total), read_only(vectors / roots[:, None]), total
    )


def _doubled(counts: list[int]) -> list[int]:
    """Return counts that give about twice as many nodes in all, with at least one more along every axis."""
    return [max(round(n * 2 ** (1 / len(counts))), n + 1) for n in counts]


def _refine_until_converged(
    process: Process, box: Floats, terms: int | None, fraction: float
) -> tuple[_Expansion, list[int]]:
    """Double the nodes until the eigenvalues converge, and return the expansion and its count for each axis.

    The error is estimated from the last change, as in Richardson extrapolation. For a node spacing h, a covariance with
    a kink at one point leaves errors of the order of h**(d + 1). A kink along whole planes, which other covariances may
    have, leaves errors of the order of h**2.
    """
    # The last eigenfunction wanted needs a few nodes in each of its oscillations, so there are 3 for each term.
    counts, before = _nodes_per_axis(max(_MIN_NODES, 3 * (terms or 0)), box, process), None
    growth = 2 ** (1 / len(box))  # the factor by which a doubling shrinks h
    gain = growth ** (len(box) + 1 if isinstance(process.kernel, _DistanceCovariance) else 2) - 1
    _check_nodes(math.prod(_doubled(counts)))
    if terms and terms > MOST_TERMS:
        raise ValueError(f"terms must be at most {MOST_TERMS:,} unless nodes is given, not {terms:,}")
    if is_white_noise(process.kernel, process.points("domain", _gauss_rule(box, counts)[0])):
        raise ValueError(
            "covariance is white noise, which has no Karhunen-Loève expansion on a domain: its eigenvalues shrink to "
            "0 as the nodes are refined. Draw independent normals, or give points"
        )
    while True:
        expansion = _solve_nystrom(process, *_gauss_rule(box, counts), terms, fraction)
        if before is not None:
            k = min(len(before.values), np.count_nonzero(expansion.values > _LEAST_CHECKED * expansion.values[0]))
            errors = np.abs(before.values[:k] / expansion.values[:k] - 1) / gain
            if errors[:10].max() <= _SAFETY_FACTOR * _LEADING_ERROR and errors.max() <= _OTHER_ERROR:
                return expansion, counts
            if len(expansion.nodes) >= 0.7 * _MAX_NODES:  # One more doubling would end further from the limit.
                checks.warn(
                    f"on {len(expansion.nodes):,} nodes, the first ten eigenvalues may be off by "
                    f"{errors[:10].max():.1%} and the others by {errors.max():.1%}: set nodes, to use more or to "
                    "accept that"
                )
                return expansion, counts
        counts, before = _doubled(counts), expansion


class KarhunenLoeve(AffineSampler):
    """The truncated Karhunen-Loève expansion of a random field, which makes it a function of a few independent normals.

    Use it for quasi-Monte Carlo, for a correlation length that is too long for circulant embedding, or to evaluate one
    realisation on several meshes. As a sampler it gives the values at its `nodes`, and `at` gives them anywhere.

    Parameters
    ----------
    covariance : Covariance, callable, GaussianField or LogNormalField
        What to expand. A field brings its mean and its observations. For a log-normal field, the logarithm is expanded
        and the draws are exponentiated.
    domain : array_like, optional
        An interval ``(low, high)``, or such a pair for each axis of a box. Give either this or `points`.
    terms : int, optional
        The number of terms to keep. Those that are too small to tell from rounding error have an eigenvalue and an
        eigenfunction of 0. More than 2,000 terms on a `domain` need `nodes`.
    explained : float, optional
        In place of `terms`, the fraction of the total variance to keep. The default is 0.95.
    nodes : int or sequence of ints, optional
        With `domain`, the number of Gauss-Legendre nodes, in all or along each axis. By default it is doubled, up to
        about 4,000, until the first ten eigenvalues are estimated to be within 0.1% and the rest within 3%.
    points : array_like, shape (n,) or (n, d), optional
        In place of `domain`, the nodes of your own mesh.
    weights : float or array_like of shape (n,), optional
        With `points`, the length, area or volume that each point stands for. The default is ``1 / n``.

    Raises
    ------
    TypeError
        If both `terms` and `explained` are given, not exactly one of `domain` and `points` is, or `nodes` or `weights`
        comes with the wrong one.
    ValueError
        If an argument is out of range, `terms` exceeds the number of nodes, or the covariance is asymmetric or
        indefinite. White noise is refused on a `domain` unless `nodes` is given, since its eigenvalues do not converge.
    MemoryError
        If the eigenproblem would not fit in memory.

    Warns
    -----
    RuntimeWarning
        If the automatic choice of nodes stops before the eigenvalues are that accurate.

    See Also
    --------
    GaussianField.on_grid : Exact draws, from many more normals.
    mcx.plot.eigenvalues : Show how fast the eigenvalues decay.

    Notes
    -----
    For independent standard normals z, the expansion [1]_ is::

        field(x) = mean(x) + sum(sqrt(eigenvalues[k]) * phi_k(x) * z[k] for k in range(terms))

    The eigenfunctions phi are orthonormal on the domain, and the integral of ``C(x, y) * phi_k(y)`` over y is
    ``eigenvalues[k] * phi_k(x)``. Nyström's method [2]_ replaces that integral by a quadrature rule, and solves the
    resulting matrix eigenproblem.

    No other linear expansion with as many terms has a smaller mean squared error. Truncation still loses variance, so
    the draws are smoother than those of the field.

    References
    ----------
    .. [1] R. G. Ghanem and P. D. Spanos, "Stochastic Finite Elements: A Spectral Approach", Springer, 1991.
    .. [2] W. Betz, I. Papaioannou and D. Straub, "Numerical methods for the discretization of random fields by means of
           the Karhunen-Loève expansion", Computer Methods in Applied Mechanics and Engineering 271, 2014.

    Examples
    --------
    Twenty terms keep 95% of the variance of this rough field:

    >>> kl = mcx.fields.KarhunenLoeve(mcx.fields.Exponential(length=0.2), domain=(0, 1), terms=20)
    >>> kl.eigenvalues[:3].round(3), round(kl.explained, 2)
    (array([0.331, 0.21 , 0.124]), 0.95)

    Its values at any number of points are then a function of only 20 inputs:

    >>> on_mesh = kl.at(np.linspace(0, 1, 500))
    >>> on_mesh.input_dimension, on_mesh.sample(7, rng=1).shape
    (20, (7, 500))
    """

    __module__ = "mcx.fields"

    def __init__(
        self,
        covariance: Any,
        domain: ArrayLike | None = None,
        terms: int | None = None,
        *,
        explained: float | None = None,
        nodes: Any = None,
        points: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self._field = covariance if isinstance(covariance, Field) else GaussianField(covariance)
        if terms is not None and explained is not None:
            raise TypeError("give only one of terms and explained")
        if (domain is None) == (points is None) or (nodes if domain is None else weights) is not None:
            raise TypeError("give either domain, perhaps with nodes, or points, perhaps with weights")
        count, process = None if terms is None else checks.count("terms", terms, 1), self._field._process
        fraction = 0.95 if explained is None else checks.real("explained", explained, 5e-324, 1)
        if domain is None:
            mesh = process.points("points", points)
            points = process.in_order("points", points)
            weights = aligned("weights", weights, "points", labels_of(points))
            sizes = positive_numbers("weights", 1 / len(mesh) if weights is None else weights)
            if sizes.shape not in ((), (len(mesh),)):
                raise ValueError(f"weights must have one entry for each of the {len(mesh)} points, not {len(sizes)}")
            expansion = _solve_nystrom(process, mesh, np.full(len(mesh), sizes), count, fraction)
            location_arguments: dict[str, Any] = {
                "points": kept_with_labels(points, expansion.nodes),
                "weights": expansion.weights,
            }
        else:
            box = _box_from(aligned("domain", domain, "the field's points", process.columns))
            if any(isinstance(term, Nugget) for _, term in process.kernel._terms):
                raise ValueError(
                    "covariance has a Nugget, which has no Karhunen-Loève expansion on a domain: expand the other "
                    "terms, and add independent normals to the draws; or give points"
                )
            if nodes is None:
                expansion, counts = _refine_until_converged(process, box, count, fraction)
            else:
                counts = [checks.count("nodes", n, 1) for n in items_of("nodes", nodes).ravel().tolist()]
                counts = counts if np.ndim(nodes) or len(box) == 1 else _nodes_per_axis(counts[0], box, process)
                if len(counts) != len(box):
                    raise ValueError(f"nodes must be one number, or one for each of the {len(box)} axes")
                expansion = _solve_nystrom(process, *_gauss_rule(box, counts), count, fraction)
            location_arguments = {"domain": box, "nodes": counts}
        self._expansion = expansion
        self._set(process.mean(expansion.nodes), expansion.functions * np.sqrt(expansion.values), self._field._is_log)
        self._arguments = {"covariance": covariance, "terms": count, "explained": explained, **location_arguments}

    @property
    def eigenvalues(self) -> Floats:
        """The eigenvalues, greatest first, as a read-only array of shape (terms,).

        Each is the variance that its term contributes, integrated over the domain.
        """
        return self._expansion.values

    @property
    def terms(self) -> int:
        """The number of terms in the expansion, which is also the number of normals in a draw."""
        return len(self._expansion.values)

    @property
    def explained(self) -> float:
        """The fraction of the field's variance, integrated over the domain, that the terms keep."""
        return min(float(self._expansion.values.sum()) / self._expansion.total, 1.0)

    @property
    def nodes(self) -> Floats:
        """The quadrature nodes, of shape (n,) or (n, d). `sample` and `from_normals` give values at these points."""
        return self._expansion.nodes

    @property
    def weights(self) -> Floats:
        """The quadrature weights of the nodes, of shape (n,). The eigenfunctions are orthonormal under them."""
        return self._expansion.weights

    def _projector(self, power: float) -> Floats:
        """Return the eigenfunctions times the quadrature weights, divided by this power of their eigenvalues."""
        values = self._expansion.values
        return np.asarray(self._expansion.functions * self.weights[:, None] / np.where(values > 0, values, 1) ** power)

    def _points(self, given: ArrayLike) -> Floats:
        process = self._field._process
        given = process.in_order("points", given, self._arguments.get("points"))
        return snap_to_known(
            process.kernel, process.points("points", points_from("points", given, self.nodes)), self.nodes
        )

    def eigenfunctions(self, points: ArrayLike | None = None) -> Floats:
        """Evaluate the eigenfunctions, at the nodes or at any other points.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d), optional
            The points. By default they are the `nodes`.

        Returns
        -------
        ndarray, shape (n, terms)
            One column for each eigenfunction, in the order of `eigenvalues`.

        Raises
        ------
        ValueError
            If `points` is empty or not finite, or its dimension is not that of the nodes.
        TypeError
            If `points` does not hold real numbers.
        MemoryError
            If the result would not fit in memory.

        Notes
        -----
        Between the nodes, the values come from Nyström's interpolation formula::

            phi_k(x) = sum(weights * C(x, nodes) * phi_k(nodes)) / eigenvalues[k]

        Examples
        --------
        For Brownian motion on (0, 1) the eigenfunctions are ``sqrt(2) * sin((k + 1 / 2) * pi * t)``:

        >>> expansion = mcx.fields.KarhunenLoeve(mcx.fields.Brownian(), (0, 1), terms=2)
        >>> expansion.eigenfunctions([1]).round(2)
        array([[ 1.41, -1.41]])

        Each has a norm of 1 under the quadrature rule:

        >>> (expansion.weights @ expansion.eigenfunctions(expansion.nodes) ** 2).round(6)
        array([1., 1.])
        """
        if points is None:
            return self._expansion.functions
        x, right = self._points(points), self._projector(1)
        check_room(2 * len(x) * self.terms, "the eigenfunctions", "give fewer points")
        step = max(_BLOCK // len(right), 1)
        return np.vstack(
            [self._field._process.matrix(x[k : k + step], self.nodes) @ right for k in range(0, len(x), step)]
        )

    def _point_model(self, points: ArrayLike) -> PointModel:
        x, process = self._points(points), self._field._process
        return PointModel(x, process.mean(x), self.eigenfunctions(x) * np.sqrt(self.eigenvalues), process.jitter)

    def at(self, points: ArrayLike) -> AtPoints:
        """Return the joint distribution of the expansion's values at any points, as a sampler.

        Parameters
        ----------
        points : array_like, shape (n,) or (n, d)
            The points, which need not be nodes.

        Returns
        -------
        AtPoints
            A sampler whose draws have shape (n,). Its `from_normals` takes the same `terms` coefficients as that of the
            expansion, so equal coefficients give the same realisation on any mesh.

        Raises
        ------
        ValueError
            If `points` is empty or not finite, or its dimension is not that of the nodes.
        TypeError
            If `points` does not hold real numbers.
        MemoryError
            If the eigenfunctions at these points would not fit in memory.

        Examples
        --------
        Evaluate one realisation on a coarse mesh and on a fine one, as multilevel Monte Carlo needs:

        >>> expansion = mcx.fields.KarhunenLoeve(mcx.fields.Exponential(1, 0.2), (0, 1), terms=5)
        >>> z = mcx.default_rng(1).standard_normal(expansion.terms)
        >>> coarse = expansion.at([0.1, 0.2]).from_normals(z)
        >>> fine = expansion.at([0.1, 0.15, 0.2]).from_normals(z)
        >>> np.allclose(coarse, fine[::2])
        True
        """
        return AtPoints(self, points)

    def coefficients(self, values: ArrayLike) -> Floats:
        """Project realisations of the field onto the expansion, to find their standard normal coefficients.

        This is the inverse of `from_normals`. Any part of a realisation that the terms cannot represent is dropped.

        Parameters
        ----------
        values : array_like, shape (..., len(nodes))
            The values of each realisation at the `nodes`. For a log-normal field, these are positive values of the
            field itself.

        Returns
        -------
        ndarray, shape (..., terms)
            The coefficients z of each realisation. That of a term whose eigenvalue is 0 is 0.

        Raises
        ------
        ValueError
            If the last axis of `values` has the wrong length, or a value is not finite, or is not positive for a
            log-normal field.
        TypeError
            If `values` does not hold real numbers.

        Examples
        --------
        The coefficients of a realisation are the normals from which it was made:

        >>> expansion = mcx.fields.KarhunenLoeve(mcx.fields.Exponential(1, 0.2), (0, 1), terms=3)
        >>> expansion.coefficients(expansion.from_normals([1, 2, 3])).round(6)
        array([1., 2., 3.])
        """
        values = aligned("values", values, "points", labels_of(self._arguments.get("points")), -1)
        rows, shape = self._field._gaussian_rows(values, len(self.nodes))
        return np.reshape((rows - self._mean) @ self._projector(0.5), (*shape, self.terms))
