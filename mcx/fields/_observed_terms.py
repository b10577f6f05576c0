"""The independent terms of a field, each drawn on a grid and at the observed points together."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._axes import nearest_nodes
from mcx.fields._brownian import Increments
from mcx.fields._neighbours import Indices, Neighbourhoods
from mcx.fields._priors import Normals, Prior, WhiteNoise, shared_out


class Term:
    """One term. It takes `inputs` normals for each draw, as a `Prior` does."""

    inputs: int
    is_exact = True

    def draws(self, count: int, normals: Normals) -> tuple[Floats, Floats]:
        """Return `count` draws on the grid, and a row of each one's values at the observed points."""
        raise NotImplementedError

    def spread(self, weights: Floats) -> Floats:
        """For each row of weights, return their sum times the covariances of the observed points with each node."""
        raise NotImplementedError

    def by_variance(self) -> Term:
        return self


def _placed(weights: Floats, nodes: Indices, shape: tuple[int, ...]) -> Floats:
    """Return a grid for each row of weights, which are added at their nodes."""
    grids = np.zeros((len(weights), math.prod(shape)))
    np.add.at(grids.T, nodes, weights.T)
    return grids.reshape(-1, *shape)


class OnNodes(Term):
    """A term whose observed points are all nodes. `times_covariance` is the product with the nodes' matrix."""

    def __init__(
        self, prior: Prior, shape: tuple[int, ...], nodes: Indices, times_covariance: Callable[[Floats], Floats]
    ) -> None:
        self._prior, self._shape, self._nodes, self._times_covariance = prior, shape, nodes, times_covariance
        self.inputs = prior.inputs

    def draws(self, count: int, normals: Normals) -> tuple[Floats, Floats]:
        values = self._prior.fields(count, normals)
        return values, values.reshape(count, -1)[:, self._nodes]

    def spread(self, weights: Floats) -> Floats:
        return self._times_covariance(_placed(weights, self._nodes, self._shape))

    def by_variance(self) -> Term:
        twin = copy.copy(self)
        twin._prior = self._prior.by_variance()
        return twin


class Cropped(Term):
    """A term that is drawn on a larger grid, of which `own` indexes the nodes that are wanted."""

    def __init__(self, term: Term, own: tuple[Any, ...]) -> None:
        self._term, self._own, self.inputs, self.is_exact = term, (slice(None), *own), term.inputs, term.is_exact

    def draws(self, count: int, normals: Normals) -> tuple[Floats, Floats]:
        values, observed = self._term.draws(count, normals)
        return np.ascontiguousarray(values[self._own]), observed

    def spread(self, weights: Floats) -> Floats:
        return self._term.spread(weights)[self._own]


def brownian_term(variance: float, axes: Sequence[Floats], points: Floats) -> Term:
    """Return a Brownian term. It needs no even spacing, so the observed points' coordinates are added to the axes."""
    columns = points.reshape(len(points), -1).T
    finer = [np.union1d(axis, column) for axis, column in zip(axes, columns, strict=True)]
    shape = tuple(map(len, finer))
    check_room(4 * math.prod(shape), "the grid, with the observations' coordinates added,", "move them onto nodes")
    prior, nodes = Increments(variance, finer), np.ravel_multi_index([*map(np.searchsorted, finer, columns)], shape)
    term = OnNodes(prior, shape, np.asarray(nodes), prior.times_covariance)
    return Cropped(term, np.ix_(*map(np.searchsorted, finer, axes)))


def exactly_on_nodes(axes: Sequence[Floats], points: Floats) -> tuple[Indices, Indices]:
    """Return the numbers of the points that are nodes to the last bit, and the flat indices of those nodes."""
    nearest = nearest_nodes(axes, axes, points)
    which = np.flatnonzero((nearest.nodes == points).reshape(len(points), -1).all(axis=1))
    return which, np.ravel_multi_index(nearest.indices, [len(axis) for axis in axes])[which]


class NuggetTerm(Term):
    """White noise, which an observed point shares with a node, or with another point, only if the two coincide."""

    def __init__(self, variance: float, axes: Sequence[Floats], points: Floats) -> None:
        self._variance, self._shape = variance, tuple(map(len, axes))
        self._which, self._nodes = exactly_on_nodes(axes, points)
        self._sources = np.unique(points, return_inverse=True, axis=0)[1].ravel()
        self._parts = WhiteNoise(variance, self._shape), WhiteNoise(variance, (len(points),))
        self.inputs = sum(part.inputs for part in self._parts)

    def draws(self, count: int, normals: Normals) -> tuple[Floats, Floats]:
        streams = shared_out(count, normals, [part.inputs for part in self._parts])
        values, own = (part.fields(count, stream) for part, stream in zip(self._parts, streams, strict=True))
        observed = own[:, self._sources]
        observed[:, self._which] = values.reshape(count, -1)[:, self._nodes]
        return values, observed

    def spread(self, weights: Floats) -> Floats:
        return _placed(self._variance * weights[:, self._which], self._nodes, self._shape)


class BetweenNodes(Term):
    """A continuous, stationary term, whose value at each observed point is drawn given the nodes around it."""

    is_exact = False

    def __init__(self, prior: Prior, neighbourhoods: Neighbourhoods, width: int) -> None:
        self._prior, self._lags, self._nearest = prior, neighbourhoods.lags, neighbourhoods.nearest
        self._weights, self._error_factor, self._reaches = neighbourhoods.predicted(width)
        self.inputs, self.nodes_per_point = prior.inputs + len(self._nearest), self._weights.nnz / len(self._nearest)

    def draws(self, count: int, normals: Normals) -> tuple[Floats, Floats]:
        for_grid, for_points = shared_out(count, normals, [self._prior.inputs, len(self._nearest)])
        values = self._prior.fields(count, for_grid)
        errors = for_points(count * len(self._nearest)).reshape(count, -1) @ self._error_factor
        return values, (self._weights @ values.reshape(count, -1).T).T + errors

    def spread(self, weights: Floats) -> Floats:
        return self._lags.times_covariance((self._weights.T @ weights.T).T.reshape(-1, *self._lags.shape))

    def telling_nodes(self, offsets: Floats) -> Indices:
        """Return the indices of nodes at these offsets, from -1 to 1, around the points that are predicted worst.

        An offset of 1/2 is the edge of a point's nodes, just beyond which the approximation is at its worst.
        """
        order = np.argsort(-np.square(self._error_factor).sum(axis=0), kind="stable")
        own = order[(np.linspace(0, 1, len(offsets)) ** 2 * (len(order) - 1)).astype(int)]
        indices = self._nearest[own] + np.rint(offsets * (self._reaches[own] + 1))
        return np.asarray(indices.clip(0, np.array(self._lags.shape) - 1), np.intp)

    def covariances(self, indices: Indices) -> Floats:
        """Return the covariances that the draws have between each observed point and each of these nodes."""
        used, columns = np.unique(self._weights.indices, return_inverse=True)
        weights = type(self._weights)((self._weights.data, columns, self._weights.indptr))
        codes = self._lags.codes(np.column_stack(np.unravel_index(used, self._lags.shape)))
        blocks = np.array_split(self._lags.codes(indices), len(used) * len(indices) // 2**20 + 1)
        return np.hstack([weights @ self._lags.between(codes, block) for block in blocks if len(block)])

    def variance_of(self, weights: Floats) -> float:
        """Return the variance that the draws give to one weighted sum of the values at the observed points."""
        predicted = self._weights @ self.spread(weights[None]).ravel()
        return float(weights @ predicted + np.square(weights @ self._error_factor).sum())
