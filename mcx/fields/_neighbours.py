"""Predict a stationary field at points off a regular grid from the nodes around each, by simple kriging.

The nearest nodes screen off the rest, so the prediction's error is nearly independent of the whole grid. Drawing it so
is the one approximation in conditioning on such points (Bailey, Bandyopadhyay and Nychka, 2022).
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse, spatial
from scipy.sparse import csgraph

from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._dense import Cholesky, jittered_cholesky
from mcx.fields._lags import Lags
from mcx.fields._points import spacing

Indices = NDArray[np.intp]

_DISTANCES = 2.0 ** np.arange(0, 24, 0.25)  # in steps. The variogram is measured at these along each axis.
_SILL_SHARE = 0.98  # Beyond the distance at which the variogram reaches this share of the variance, nodes tell little.
_FINEST_SHARE = 8  # A point's distance from the nearest node is at most about so many strides of its finest window.
# A grid is extended toward the points outside it by up to this factor in nodes, or to this many, which are cheap
# anyhow.
_MOST_GROWTH, _CHEAP_NODES = 4, 2**17
_LINKS = (0.002, 0.02, 0.1, 0.5)  # in steps. Clusters form at the longest of these that keeps them within one step.


def extended(axes: Sequence[Floats], points: Floats) -> tuple[list[Floats], tuple[slice, ...]]:
    """Continue the axes toward the points, as far as is affordable. Also return where the old nodes are in the new."""
    lengths, steps = np.array([len(axis) for axis in axes]), np.array([spacing(axis) for axis in axes])
    places = (points.reshape(len(points), -1) - [axis[0] for axis in axes]) / np.where(lengths > 1, steps, np.inf)
    overhangs = np.ceil(np.maximum([-places - 0.5, places - lengths + 0.5], 0)).clip(max=2.0**40)
    allowed, share = max(_MOST_GROWTH * lengths.prod(), _CHEAP_NODES), 1.01 * float((overhangs / lengths).max())
    while True:  # Each round leaves out the points that are farthest away, relative to the lengths of the axes.
        before, after = np.where(overhangs <= share * lengths, overhangs, 0).max(axis=1)
        if (lengths + before + after).prod() <= allowed:
            break
        share *= 0.8
    longer = [
        np.concatenate([axis[0] - h * np.arange(a, 0, -1), axis, axis[-1] + h * np.arange(1, b + 1)])
        for axis, h, a, b in zip(axes, steps, before, after, strict=True)
    ]
    return longer, tuple(slice(int(a), int(a + n)) for a, n in zip(before, lengths, strict=True))


def _gathered(places: Floats) -> Floats:
    """Move each tight cluster of points to its centre, so that they share a window.

    The difference between two close values of a smooth field is tiny, and that between two windows would swamp it.
    """
    tree, gathered = spatial.KDTree(places), places.copy()
    for link in _LINKS:
        pairs = tree.query_pairs(link, np.inf, output_type="ndarray")
        graph = sparse.coo_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), (len(places),) * 2)
        labels = csgraph.connected_components(graph, directed=False)[1]
        centres = np.column_stack([np.bincount(labels, column) / np.bincount(labels) for column in places.T])[labels]
        is_tight = np.bincount(labels, np.abs(places - centres).max(axis=1) > 1)[labels] == 0
        gathered[is_tight] = centres[is_tight]
    return gathered


class Prediction(NamedTuple):
    weights: sparse.csr_array  # a row for each point, and a column for each node
    error_factor: Floats  # a square root of the covariance matrix of the errors
    reaches: Indices  # how many steps each point's nodes span along each axis


class Neighbourhoods:
    """The nodes from which each point is predicted.

    They are a window of `width` nodes along each axis. One such window is too small for a point outside the grid, or if
    one axis's step is long beside another's in terms of the correlation. Windows of twice, four times, ... the stride
    are then added. Distances are counted in steps of the axis along which neighbouring nodes are most alike.
    """

    def __init__(self, covariance: Covariance, axes: Sequence[Floats], points: Floats) -> None:
        self._covariance, self._points, self._axes, self.lags = covariance, points, axes, Lags(covariance, axes)
        self._lengths, steps = np.array(self.lags.shape), np.array([spacing(axis) for axis in axes])
        offsets, is_long = points.reshape(len(points), -1) - [axis[0] for axis in axes], self._lengths > 1
        places = offsets / np.where(is_long, steps, np.inf)
        self.nearest = np.rint(places.clip(0, self._lengths - 1)).astype(np.intp)
        # An axis of one node has no step of its own, and clusters are told apart along it by the longest of the others.
        centres = _gathered(offsets / np.where(is_long, steps, np.abs(steps).max()))
        self._places, self._clusters = (
            centres.clip(0, self._lengths - 1),
            np.unique(centres, return_inverse=True, axis=0)[1].ravel(),
        )
        is_beyond = np.abs(offsets - self.nearest * steps) > 0.501 * np.abs(steps)

        variance, zero = covariance._variances(points[:1])[0], np.zeros(1)
        lines = [[_DISTANCES * h if j == k else zero for j in range(len(axes))] for k, h in enumerate(steps)]
        variograms = np.maximum.accumulate([1 - covariance._on_lags(lags).ravel() / variance for lags in lines], axis=1)
        finest = variograms[is_long][variograms[is_long].sum(axis=1).argmin()]

        def distances(levels: Floats) -> Floats:
            return np.asarray(_DISTANCES.take(finest.searchsorted(np.minimum(levels, _SILL_SHARE)), mode="clip"))

        # Rounding hides the variogram of a smooth field at one step, so the axes are compared where all have risen.
        at = int((variograms[is_long].min(axis=0) > 1e-9).argmax())
        self._steps = np.maximum(distances(variograms[:, at]) / _DISTANCES[at], 1)
        self._gaps = distances(1 - covariance._pairs(points, self._coordinates(self.nearest)) / variance)
        whole = min(float(distances(np.ones(1))[0]), float((self._steps * self._lengths).max()))
        self._extents = np.where(is_beyond.any(axis=1), whole, 0)

    def _coordinates(self, indices: Indices) -> Floats:
        columns = [axis[index] for axis, index in zip(self._axes, indices.T, strict=True)]
        return np.column_stack(columns).reshape(-1, *self._points.shape[1:])

    def _window(self, point: int, distance: float, width: int) -> Indices:
        """Return the flat indices of a window whose nodes are about this far apart."""
        window = np.zeros(1, np.intp)
        for place, step, n in zip(self._places[point].tolist(), self._steps.tolist(), self.lags.shape, strict=True):
            stride = 1 << max(int(1.5 * distance / step).bit_length() - 1, 0)
            count = -(-(n - 1) // stride) + 1  # The last node is always among them.
            first = max(min(int(place / stride) - width // 2 + 1, count - width), 0)
            own = np.minimum(np.arange(first, min(first + width, count)) * stride, n - 1)
            window = np.add.outer(window * n, own).ravel()
        return window

    def _nodes(self, point: int, width: int) -> Indices:
        farthest = max(self._steps[self._lengths > 1].max(), 2 * self._extents[point] / width)
        distance = 1 << max(int(min(self._gaps[point] / _FINEST_SHARE, farthest / 4)).bit_length() - 1, 0)
        nodes = self._window(point, distance, width)
        while 1.5 * distance < farthest:
            nodes = np.union1d(nodes, self._window(point, distance := 2 * distance, width))
        return nodes

    def predicted(self, width: int) -> Prediction:
        points, n = self._points, len(self._points)
        all_nodes, all_weights, reaches = [], [], np.zeros((n, len(self._axes)), np.intp)
        errors = np.zeros((n, n))  # Row i has the covariances of point i's error with the field at the points near it.

        @functools.lru_cache(maxsize=4)
        def factor(pattern: bytes) -> Cholesky:
            """Nearly all the points inside a grid have the same pattern of nodes."""
            indices = np.frombuffer(pattern, np.intp).reshape(-1, len(self._axes))
            matrix = self.lags.between(codes := self.lags.codes(indices), codes)
            return jittered_cholesky(self._covariance, matrix, matrix.diagonal().copy(), self._coordinates(indices))

        for i in range(n):
            indices = np.column_stack(np.unravel_index(nodes := self._nodes(i, width), self.lags.shape))
            low, high = indices.min(axis=0), indices.max(axis=0)
            cholesky, reaches[i] = factor((indices - low).tobytes()), high - low
            near = np.flatnonzero((np.abs(self._places - self._places[i]) <= reaches[i] + 1).all(axis=1))
            across = self._covariance._matrix(points[near], self._coordinates(indices[cholesky.free]))
            scaled = across[near.searchsorted(i)] / cholesky.scales
            weights = linalg.lapack.dpotrs(cholesky.lower, scaled, lower=True)[0] / cholesky.scales
            errors[i, near] = self._covariance._matrix(points[[i]], points[near])[0] - across @ weights
            all_nodes.append(nodes[cholesky.free])
            all_weights.append(weights)

        # Of two points, the one that is better predicted has the error that is more nearly independent of the nodes.
        # The points of a cluster stay together in that order, or the differences between them would be swamped again.
        clusters = self._clusters
        sizes = (np.bincount(clusters, errors.diagonal()) / np.bincount(clusters))[clusters]
        ranks = np.lexsort([clusters, sizes]).argsort()
        values, vectors = linalg.eigh(np.where(ranks[:, None] <= ranks, errors, errors.T), driver="evd")
        starts = np.cumsum([0, *map(len, all_nodes)])
        matrix = sparse.csr_array(
            (np.concatenate(all_weights), np.concatenate(all_nodes), starts), (n, self._lengths.prod())
        )
        return Prediction(matrix, (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T, reaches)
