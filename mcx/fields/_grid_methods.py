"""Choose the fast sampler for a field on a grid, term by term."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcx._util.limits import check_room
from mcx._util.types import Floats
from mcx.fields._brownian import Increments
from mcx.fields._circulant import Embedding, embedding
from mcx.fields._covariance import Covariance, Sum
from mcx.fields._covariances import Brownian, Nugget
from mcx.fields._kriged import MOST_ERROR, Kriged, between_nodes
from mcx.fields._lags import Lags
from mcx.fields._neighbours import Indices, extended
from mcx.fields._observed_terms import NuggetTerm, OnNodes, Term, brownian_term
from mcx.fields._points import is_regular, nodes_of, spacing
from mcx.fields._priors import Prior, Superposition, WhiteNoise
from mcx.fields._process import Process
from mcx.fields._rounding import has_nugget

# A grid of up to so many nodes falls back on the Cholesky factor, if it would need much padding or an approximation.
_SMALL_GRID = 4096
_MOST_DENSE_NODES = 10_000  # So many take 3 GB, and also fall back on it if the approximation is poor.
# The most nodes in a circulant embedding, unless the grid itself is of that order. One array of them takes 512 MB.
_MAX_EMBEDDING_SIZE = 2**26
_TINY_LAG = 2.0**-40  # of a step. A user's function has lost only its nugget there.


class NoEmbeddingError(ValueError):
    """A grid that is not small has no valid circulant embedding."""


class Method(NamedTuple):
    """A sampler of the field less its mean, with what `OnGrid` reports of it."""

    sampler: Prior
    name: str
    embedding: tuple[int, ...] | None = None
    kriging_error: float = 0.0


class _Terms(NamedTuple):
    """A covariance, as the sum of the kinds of term that have fast samplers."""

    stationary: Covariance | None  # all the stationary terms but `Nugget`
    brownian: float  # the variances of the other two kinds
    nugget: float


def _terms_of(kernel: Covariance, axes: Sequence[Floats]) -> _Terms | None:
    """Split a covariance, or return None if a term has no fast sampler on these axes."""
    brownian, nugget = (
        sum(w * t._variance for w, t in kernel._terms if isinstance(t, kind)) for kind in (Brownian, Nugget)
    )
    others = [(weight, term) for weight, term in kernel._terms if not isinstance(term, Brownian | Nugget)]
    if others and not (all(term._is_stationary for _, term in others) and all(map(is_regular, axes))):
        return None
    if brownian and not all(np.diff(axis, prepend=0).min() >= 0 for axis in axes):
        return None
    if nugget and not all(len(np.unique(axis)) == len(axis) for axis in axes):
        return None
    if brownian:
        kernel._variances(nodes_of([axis[-1:] for axis in axes]))  # This raises if the greatest variance overflows.
    return _Terms(Sum.of(others) if others else None, brownian, nugget)


def _embedding(kernel: Covariance, axes: Sequence[Floats]) -> Embedding | None:
    """Return a circulant embedding, or None if the grid is small and the dense method would be quicker."""
    # A dense draw costs about count**2 operations, so a small grid's embedding is useful only well below that size. One
    # of 2**16 nodes is cheap in any case. A large grid may always be padded to four times its length on each axis,
    # which is twice the least period.
    count = math.prod(map(len, axes))
    max_size = max(2**16, count**2 // 16) if count <= _SMALL_GRID else max(_MAX_EMBEDDING_SIZE, 4 ** len(axes) * count)
    if (found := embedding(kernel, axes, max_size)) or count <= _SMALL_GRID:
        return found
    raise NoEmbeddingError(
        f"covariance has no valid embedding of up to {max_size:,} points on this grid: it is "
        f"{'' if kernel._is_builtin else 'indefinite, spoiled by float32 or by cancellation, or '}too long for the "
        "grid's extent. A KarhunenLoeve expansion needs few terms for such a long correlation length"
    )


def _on_nodes(process: Process, axes: Sequence[Floats], terms: _Terms, nodes: Indices | None) -> Method | None:
    """Return the exact method for a field that has no observations, or has them all at these nodes."""
    shape, found = tuple(map(len, axes)), None
    parts, products = list[Prior](), list[Callable[[Floats], Floats]]()
    if terms.brownian:
        parts.append(increments := Increments(terms.brownian, axes))
        products.append(increments.times_covariance)
    if terms.stationary:
        # A nugget raises every eigenvalue, so it costs nothing to embed, and may save padding.
        whole = Sum.of([*terms.stationary._terms, *[(terms.nugget, Nugget())] * bool(terms.nugget)])
        if (found := _embedding(whole, axes)) is None:
            return None
        lags = functools.cache(functools.partial(Lags, whole, axes))
        parts.append(found)
        products.append(lambda values: lags().times_covariance(values))
    elif terms.nugget:
        parts.append(WhiteNoise(terms.nugget, shape))
        products.append(lambda values: terms.nugget * values)
    sampler = parts[0] if len(parts) == 1 else Superposition(parts)
    if nodes is not None:
        term = OnNodes(sampler, shape, nodes, lambda values: np.asarray(sum(times(values) for times in products)))
        sampler = Kriged(process, axes, [term])
    return Method(sampler, "circulant", found.roots.shape) if found else Method(sampler, "increments")


def _own_nugget(covariance: Covariance, axes: Sequence[Floats], like: Floats) -> float:
    """Return the nugget that a user's function holds as a term such as ``0.2 * (h == 0)``."""
    origin = np.zeros_like(like[:1])
    beside = origin + _TINY_LAG * np.reshape([spacing(axis) for axis in axes], origin.shape)
    if not covariance._may_jump or not has_nugget(covariance, origin, beside)[0]:
        return 0.0
    return float(covariance._variances(origin)[0] - covariance._pairs(origin, beside)[0])


def _off_nodes(process: Process, axes: Sequence[Floats], terms: _Terms) -> Method | None:
    """Return the method for a field that has observations between the nodes, or outside the grid."""
    assert process.observations is not None
    points, (smooth, brownian, nugget) = process.observations.points, terms
    parts, found, error = list[Term](), None, 0.0
    if brownian:
        if points.min() < 0:
            return None
        parts.append(brownian_term(brownian, axes, points))
    # Noisy nodes would not screen off those behind them, so a nugget is drawn apart from the rest.
    if smooth and (inner := _own_nugget(smooth, axes, points)):
        is_white = inner >= smooth._variances(points[:1])[0]
        smooth, nugget = None if is_white else Sum.of([*smooth._terms, (-inner, Nugget())]), nugget + inner
    if smooth:
        longer, own = extended(axes, points)
        found = _embedding(smooth, longer)
        assert found is not None
        term, error = between_nodes(found, smooth, process, longer, own)
        if error > MOST_ERROR and math.prod(map(len, axes)) <= _MOST_DENSE_NODES:
            return None
        parts.append(term)
    if nugget:
        parts.append(NuggetTerm(nugget, axes, points))
    sampler = Kriged(process, axes, parts)
    return Method(sampler, "circulant", found.roots.shape, error) if found else Method(sampler, "increments")


def fast_method(
    process: Process, axes: Sequence[Floats], nodes: Indices | None, may_leave_nodes: bool
) -> Method | None:
    """Return a fast method for this grid, or None if the dense one is needed.

    `nodes` holds the flat indices of the observations, if there are some and all are on nodes.
    """
    count, is_off_nodes = math.prod(map(len, axes)), process.observations is not None and nodes is None
    if is_off_nodes and (count <= _SMALL_GRID or not may_leave_nodes):
        return None
    if (terms := _terms_of(process.kernel, axes)) is None:
        return None
    check_room(4 * count, "the grid", "use a coarser grid")
    return _off_nodes(process, axes, terms) if is_off_nodes else _on_nodes(process, axes, terms, nodes)
