"""Conditioning by kriging on a grid (Journel, 1974).

Each unconditioned draw is observed in the same way as the data, and the kriging estimate from those values is
subtracted. What is left is a draw of the kriging error, to which the estimate from the real data is added.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np

from mcx._generator import default_rng
from mcx._util.types import Floats
from mcx.fields._covariance import Covariance
from mcx.fields._neighbours import Neighbourhoods
from mcx.fields._observed_terms import BetweenNodes, Cropped, Term, exactly_on_nodes
from mcx.fields._points import nodes_of
from mcx.fields._priors import Normals, Prior, shared_out
from mcx.fields._process import Process

# Up to so many covariances between observations and nodes are evaluated, in a tenth of a second. They give an exact
# estimate, and a product with them is quicker than the terms' own operators.
_MOST_PAIRS = 2**24
# The widths of a point's window that are tried in turn, by the number of axes that have more than one node.
_WIDTHS = {1: (16, 64), 2: (8, 14, 22), 3: (4, 6, 10), 4: (2, 4)}
# A million draws could hardly show the first error, and ten thousand the second, beyond which there is a warning.
_WANTED_ERROR, MOST_ERROR = 1e-3, 1e-2
_MANY_NODES = 300  # for each point. Wider windows then take tens of milliseconds a point, and are tried only at need.
_CHECKED_NODES = 128
_LEAST_VARIANCE = 1e-6  # A kriging variance counts as at least this share of the prior one, since it may be 0.


class Kriged(Prior):
    """The kriging error on a grid. `estimate` is the kriging estimate, less the prior mean."""

    def __init__(self, process: Process, axes: Sequence[Floats], terms: Sequence[Term]) -> None:
        assert process.observations is not None
        (points, values, noise), cholesky = process.observations, process.cholesky
        self._cholesky, self._terms, self._shape = cholesky, terms, tuple(map(len, axes))
        self.inputs = sum(term.inputs for term in terms) + len(points)
        error_variances = noise.copy()
        error_variances[cholesky.free] += cholesky.jitter * cholesky.scales**2
        self._deviations, self._gains, self._fixed = np.sqrt(error_variances), None, np.zeros(0, np.intp)
        is_exact, pairs = all(term.is_exact for term in terms), len(points) * math.prod(self._shape)
        x = nodes_of(axes).reshape(-1, *points.shape[1:]) if pairs <= _MOST_PAIRS else None
        if is_exact and x is not None:
            self._gains = process.gains(x)
        if is_exact or x is None:
            self.estimate = self._estimates(process.innovations[:, None])[0]
        else:
            self.estimate = process.estimates(x).reshape(self._shape)
        if not is_exact:  # The draws must still pass through the exact observations that are on nodes.
            which, nodes = exactly_on_nodes(axes, points)
            self._fixed, which = nodes[noise[which] == 0], which[noise[which] == 0]
            self.estimate.flat[self._fixed] = (values - process.prior_mean(points))[which]

    def _estimates(self, whitened: Floats) -> Floats:
        """Return the kriging estimate on the grid from each column of whitened data."""
        if self._gains is not None:
            return (whitened.T @ self._gains).reshape(-1, *self._shape)
        weights = self._cholesky.weights(whitened, len(self._deviations)).T
        return np.ascontiguousarray(sum(term.spread(weights) for term in self._terms))

    def fields(self, count: int, normals: Normals) -> Floats:
        *streams, for_noise = shared_out(
            count, normals, [*(term.inputs for term in self._terms), len(self._deviations)]
        )
        values, observed = self._terms[0].draws(count, streams[0])
        for term, stream in zip(self._terms[1:], streams[1:], strict=True):
            more = term.draws(count, stream)
            values, observed = values + more[0], observed + more[1]
        observed = observed + self._deviations * for_noise(observed.size).reshape(observed.shape)
        values -= self._estimates(self._cholesky.whitened(observed.T))
        for one in values if len(self._fixed) else ():
            one.flat[self._fixed] = 0
        return values

    def by_variance(self) -> Prior:
        twin = copy.copy(self)
        twin._terms = [term.by_variance() for term in self._terms]
        return twin


def _error(
    term: BetweenNodes, covariance: Covariance, process: Process, axes: Sequence[Floats], own: tuple[slice, ...]
) -> float:
    """Measure the term's approximation at some of the nodes in `own`, as `OnGrid.kriging_error` describes."""
    assert process.observations is not None
    points, cholesky, rng = process.observations.points, process.cholesky, default_rng(0)
    # A quarter of the nodes are the nearest to a point, where the kriging variance is least.
    offsets = rng.uniform(-1, 1, (_CHECKED_NODES, len(axes))) * (np.arange(_CHECKED_NODES) % 4 > 0)[:, None]
    indices = term.telling_nodes(offsets).clip([part.start for part in own], [part.stop - 1 for part in own])
    x = np.column_stack([axis[index] for axis, index in zip(axes, indices.T, strict=True)]).reshape(
        -1, *points.shape[1:]
    )
    # A node that is observed exactly is set to its value. If all these are, the approximation hardly enters.
    exact = points[process.observations.noise == 0].reshape(-1, len(axes))
    if not (is_free := ~(x.reshape(len(x), 1, -1) == exact).all(axis=2).any(axis=1)).any():
        return 0.0
    x, indices = x[is_free], indices[is_free]
    gains, changes = process.gains(x), cholesky.whitened(term.covariances(indices) - covariance._matrix(points, x))
    prior = process.kernel._variances(x)
    variances = np.maximum(prior - np.square(gains).sum(axis=0), _LEAST_VARIANCE * prior)
    errors = np.abs(((2 * gains + changes) * changes).sum(axis=0))
    # The draws' covariances among the observed points are not exact either. That counts most where the weights are
    # large.
    weights = cholesky.weights(gains + changes, len(points))
    most = weights[:, worst := int((np.square(weights).sum(axis=0) / variances).argmax())]
    errors[worst] += abs(term.variance_of(most) - most @ covariance._matrix(points, points) @ most)
    has_exact_mean = len(points) * math.prod(part.stop - part.start for part in own) <= _MOST_PAIRS
    of_means = 0 if has_exact_mean else np.abs(process.innovations @ changes) / np.sqrt(variances)
    return float(np.maximum(of_means, errors / variances).max())


def between_nodes(
    prior: Prior, covariance: Covariance, process: Process, axes: Sequence[Floats], own: tuple[slice, ...]
) -> tuple[Term, float]:
    """Return a covariance's term on the nodes `own` of a grid, and its error. The windows widen until that is small."""
    assert process.observations is not None
    neighbourhoods, found = Neighbourhoods(covariance, axes, process.observations.points), []
    for width in _WIDTHS.get(sum(len(axis) > 1 for axis in axes), (2,)):
        term = BetweenNodes(prior, neighbourhoods, width)
        found.append((Cropped(term, own), error := _error(term, covariance, process, axes, own)))
        if error <= (_WANTED_ERROR if term.nodes_per_point < _MANY_NODES else MOST_ERROR / 2):
            break
    return min(found, key=lambda pair: pair[1])
