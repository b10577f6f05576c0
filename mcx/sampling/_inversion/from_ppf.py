"""Tabulate a quantile function that is known but slow, for estimators that call it at very many points.

Quantiles near an end behave like a power or a logarithm, which looks alike in every octave of the tail probability. So
one polynomial of high degree is fitted to each octave, and then cut into pieces of low degree, which are quick to
evaluate. Where it fails a check against the function, the pieces are fitted to the function itself. Where they fail
too, even after splitting, the table has a gap, and the function serves.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.sampling.quantiles import PiecewiseQuantiles
from mcx._parallel.silence import silenced
from mcx._util.types import Floats

# A table costs about 900 quantiles, or some thousands if the function is rough. It pays for about so many points.
FEWEST_POINTS = 4096

# The main table leaves 2**-20 in each tail. A second, built only if a point falls there, leaves 2**-37: beyond that
# the nodes of a piece would not all be floats.
_MAIN_DEPTH, _TAIL_DEPTH = 20, 37
# An octave is interpolated at 21 Chebyshev points, rounded so that they are exact. That gives a logarithm to the last
# digit, and 16 pieces then keep it within the tolerance. Each check lies half-way between two nodes.
_OCTAVE_NODES = np.rint(2048 - 2048 * np.cos(np.linspace(0, np.pi, 21))) / 4096
_OCTAVE_CHECKS, _PIECES_PER_OCTAVE = np.array([718, 2209, 3605]) / 4096, 16
# A piece interpolates at the six Gauss-Lobatto nodes, so that its errors cancel in a mean and it meets its neighbours.
# It is checked near its middle, where the error is greatest, but not at it, where a symmetry could hide one.
_NODES, _CHECK = np.array([0, 481, 1464, 2632, 3615, 4096]) / 4096, 15 / 32
_PLACES = np.append(_NODES, _CHECK)
# Each round quarters the widest pieces that failed, for at most 3,600 quantiles.
# Seven rounds leave under 1e-6 of the mass around a kink or a jump.
_ROUNDS, _MOST_SPLIT = 7, 128
_MOST_STEPS = 2048  # Each value of a discrete distribution costs two quantiles.
_STEP_MARGIN = 2.0**-40  # The cdf and the ppf may disagree by this much on where a step ends.


def _tolerance(starts: Floats, widths: Floats) -> Floats:
    """Return the error in u that is allowed on each interval: at most 6e-12, and 1e-9 of the tail beyond it."""
    tail = np.minimum(starts, 1 - starts - widths)
    return np.minimum(2.0**-37 * np.sqrt(tail), 2.0**-30 * tail)


def _rounding(x: Floats) -> Floats:
    """Return the error that rounding alone may cause in each row of quantiles."""
    return 4 * np.spacing(np.maximum(np.abs(x[:, 0]), np.abs(x[:, -1])))


def _split(starts: Floats, widths: Floats, parts: int) -> tuple[Floats, Floats]:
    return (starts[:, None] + widths[:, None] / parts * np.arange(parts)).ravel(), (widths / parts).repeat(parts)


@functools.cache
def _lagrange_weights() -> Floats:
    """Return the matrix from the values at an octave's nodes to those at its checks, and then at its pieces' places."""
    places = np.append(_OCTAVE_CHECKS, (np.arange(_PIECES_PER_OCTAVE)[:, None] + _PLACES) / _PIECES_PER_OCTAVE)
    others = np.array([np.delete(_OCTAVE_NODES, k) for k in range(len(_OCTAVE_NODES))])
    weights: Floats = ((places[:, None, None] - others) / (_OCTAVE_NODES[:, None] - others)).prod(axis=2)
    return weights


def _coefficients(x: Floats) -> Floats:
    """Return the polynomial through each column of values at the nodes, constant term first, by Newton's formula."""
    terms = x.copy()
    for k in range(1, len(_NODES)):
        terms[k:] = (terms[k:] - terms[k - 1 : -1]) / (_NODES[k:] - _NODES[:-k])[:, None]
    for k in range(len(_NODES) - 2, 0, -1):
        terms[k:-1] -= _NODES[k] * terms[k + 1 :]
    return terms


class TabulatedPpf:
    """A fast stand-in for `ppf`. Each value depends only on its own probability, and not on earlier calls.

    `bounds` are the ends of the support. For a discrete distribution, also give its `cdf`.
    """

    def __init__(
        self,
        ppf: Callable[[Floats], NDArray[Any]],
        bounds: tuple[float, float],
        cdf: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._ppf, self._cdf, self._bounds = ppf, cdf, bounds
        # A table turns the NaN of a gap into its least value, which therefore marks the points that it left out.
        self._missing = bounds[0] if cdf is None else -np.inf

    def __call__(self, u: Floats) -> Floats:
        u = np.ascontiguousarray(u)
        x = self._main.at(u)
        if x.min(initial=np.inf) > self._missing:
            return x
        rest = np.flatnonzero(x == self._missing)
        far = rest[np.abs(u[rest] - 0.5) > 0.5 - 2.0**-_MAIN_DEPTH]
        if self._cdf is None and len(far):
            x[far] = self._tails.at(u[far])
            rest = rest[x[rest] == self._missing]
        if len(rest):
            x[rest] = self._ppf(u[rest])
        return x

    @functools.cached_property
    def _main(self) -> PiecewiseQuantiles:
        return self._table(self._steps if self._cdf else functools.partial(self._pieces, 1, _MAIN_DEPTH))

    @functools.cached_property
    def _tails(self) -> PiecewiseQuantiles:
        return self._table(functools.partial(self._pieces, _MAIN_DEPTH, _TAIL_DEPTH))

    def _table(self, verified: Callable[[], Floats]) -> PiecewiseQuantiles:
        """Build a table from rows that each have a piece's start, its end and its polynomial."""
        pieces = np.empty((0, 8))
        # A failure or a warning here is not about the user's points. If it applies to one, the ppf will repeat it.
        with silenced(), contextlib.suppress(TypeError, ValueError, ArithmeticError, RuntimeError):
            pieces = verified()
        pieces = pieces[pieces[:, 0].argsort()]
        rows = np.full((2 * len(pieces) + 1, 8), np.nan)
        rows[1::2], rows[::2, 0], rows[::2, 1] = pieces, np.append(0, pieces[:, 1]), np.append(pieces[:, 0], 1)
        rows = rows[rows[:, 1] > rows[:, 0]]
        rows[:, 1] = 1 / (rows[:, 1] - rows[:, 0])
        return PiecewiseQuantiles(rows, self._missing, self._bounds[1])

    def _exact(self, starts: Floats, widths: Floats, places: Floats = _PLACES) -> Floats:
        """Return the quantiles at these places along each interval, as rows."""
        levels = starts[:, None] + widths[:, None] * places
        return np.asarray(self._ppf(levels.ravel()), np.float64).reshape(levels.shape)

    def _first_pieces(self, shallowest: int, deepest: int) -> tuple[Floats, Floats, Floats]:
        """Return the starts, widths and quantiles of pieces that cover each tail from 2**-shallowest to 2**-deepest."""
        tails, checks = 2.0 ** -np.arange(shallowest + 1, deepest + 1), len(_OCTAVE_CHECKS)
        starts, widths = np.append(tails, 1 - 2 * tails), np.tile(tails, 2)
        exact = self._exact(starts, widths, np.append(_OCTAVE_CHECKS, _OCTAVE_NODES))
        x = exact[:, checks:]
        fitted = x[:, :1] + np.einsum("ik,jk->ij", x - x[:, :1], _lagrange_weights())
        # A check sees only a small part of a fault that lies far from it, so it gets a sixteenth of the tolerance.
        least_slopes = (np.diff(x) / np.diff(_OCTAVE_NODES)).min(axis=1) / widths
        allowed = _tolerance(starts, widths) / 16 * least_slopes + _rounding(x)
        is_smooth = np.abs(fitted[:, :checks] - exact[:, :checks]).max(axis=1) <= allowed
        starts, widths = _split(starts, widths, _PIECES_PER_OCTAVE)
        values, rough = fitted[:, checks:].reshape(-1, len(_PLACES)), ~is_smooth.repeat(_PIECES_PER_OCTAVE)
        if rough.any():
            values[rough] = self._exact(starts[rough], widths[rough])
        return starts, widths, values

    def _pieces(self, shallowest: int, deepest: int) -> Floats:
        (starts, widths, values), kept = self._first_pieces(shallowest, deepest), []
        for splits in itertools.count():
            x, (low, high) = values[:, :-1], self._bounds
            terms, rounding = _coefficients(x.T), _rounding(x)
            error = np.abs(np.polyval(terms[::-1], _CHECK) - values[:, -1])
            is_accurate = error <= _tolerance(starts, widths) / widths * (x[:, -1] - x[:, 0]) + rounding
            # A function may have a pole at an end, so a value that rounding could move onto one is left to the ppf.
            is_clear = np.minimum(x[:, 0] - low, high - x[:, -1]) > 16 * rounding
            kept.append(np.vstack([starts, starts + widths, terms]).T[is_accurate & is_clear])
            failed = ~is_accurate & is_clear
            # If most of the quarters fail too, the trouble is noise in the ppf, which no splitting cures.
            if splits == _ROUNDS or not failed.any() or (splits and failed.mean() > 0.75):
                break
            widest = np.flatnonzero(failed)[np.argsort(-widths[failed], kind="stable")[:_MOST_SPLIT]]
            starts, widths = _split(starts[widest], widths[widest], 4)
            values = self._exact(starts, widths)
        return np.concatenate(kept)

    def _steps(self) -> Floats:
        """Return a constant piece for each step of the cdf at both of whose ends the ppf has the same value."""
        assert self._cdf is not None
        low, high = self._ppf(np.array([2.0**-_MAIN_DEPTH, 1 - 2.0**-_MAIN_DEPTH])).astype(np.float64)
        low = max(low, min(high - _MOST_STEPS, self._ppf(np.array([0.5]))[0] - _MOST_STEPS // 2))
        edges = np.unique(self._cdf(low - 0.5 + np.arange(min(high - low, _MOST_STEPS) + 2)).clip(0, 1))
        if edges[-1] - edges[0] < 0.5:  # The ppf would still do most of the work.
            return np.empty((0, 8))
        is_wide = np.diff(edges) > 2 * _STEP_MARGIN
        starts, ends = edges[:-1][is_wide], edges[1:][is_wide]
        first, last = self._ppf(np.append(starts + _STEP_MARGIN, ends - _STEP_MARGIN)).reshape(2, -1)
        rows: Floats = np.column_stack([starts, ends, first, np.zeros((len(first), 5))])[first == last]
        return rows
