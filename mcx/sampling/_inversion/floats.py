"""Searches that work down to the resolution of doubles: bisection, and the refinement of peaks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

_SIGN = np.uint64(2**63)
# Each round of `refine_peaks` narrows a bracket 16-fold, or by 4 bits, so 14 rounds exhaust the 53 bits of a double.
_SUBDIVISIONS, _MOST_ROUNDS = 16, 14
# Where SciPy's search for a quantile converges, it misses the probability by a smaller share than this.
_QUANTILE_TOLERANCE = 1e-9


def _ranks(x: Floats) -> NDArray[np.uint64]:
    """Map doubles to integers in the same order, so that neighbouring doubles are 1 apart."""
    magnitudes = np.abs(x).view(np.uint64)
    return np.where(x < 0, _SIGN - magnitudes, _SIGN + magnitudes)


def _doubles(ranks: NDArray[np.uint64]) -> Floats:
    """Map ranks back to the doubles that they stand for."""
    below = ranks < _SIGN
    magnitudes = np.where(below, _SIGN - ranks, ranks - _SIGN).view(np.float64)
    return np.where(below, -magnitudes, magnitudes)


def first_where(holds: Callable[[Floats], Any], low: Any, high: Any, count: int) -> Floats:
    """Run `count` bisections at once, each for the least double in [low, high] at which `holds` is true.

    The test must stay true once it is true. Where it never is, the result is `high`. Bisecting the ranks takes at most
    64 steps, even for an infinite interval.
    """
    first, last = (_ranks(np.array(np.broadcast_to(end, count), np.float64)) for end in (low, high))
    while (first < last).any():
        middle = first + (last - first) // np.uint64(2)
        reached = holds(_doubles(middle))
        first, last = np.where(reached, first, np.minimum(middle + np.uint64(1), last)), np.where(reached, middle, last)
    return _doubles(last)


def corrected_quantiles(cdf: Callable[[Floats], Floats], q: Floats, guesses: Floats, low: float, high: float) -> Floats:
    """Return the quantiles in [low, high] of a continuous cdf. A guess is kept if the cdf confirms it.

    SciPy's quantile functions fail silently in far tails, where its cdfs stay accurate. Bisection replaces them there.
    """
    x = guesses.clip(low, high)
    wrong = ~(np.abs(cdf(x) - q) <= _QUANTILE_TOLERANCE * q)
    levels = q[wrong]
    x[wrong] = first_where(lambda middle: cdf(middle) >= levels, low, high, len(levels))
    return x


def octave_grid(first: int, last: int, per_octave: int) -> Floats:
    """Return points from 2**first to just under 2**last, with `per_octave` evenly spaced ones in each doubling."""
    return np.ldexp(1 + np.arange(per_octave) / per_octave, np.arange(first, last)[:, None]).ravel()


def cell_widths(x: Floats) -> Floats:
    """Return the weights of the trapezoid rule on ascending points."""
    halves = np.concatenate([x[:1], x, x[-1:]]) / 2
    widths: Floats = halves[2:] - halves[:-2]
    return widths


def peaks(values: Floats, most: int) -> NDArray[np.intp]:
    """Return the indices of the highest finite local maxima, at most `most` of them."""
    padded = np.concatenate([[-np.inf], np.fmax(values, -np.inf), [-np.inf]])
    found = np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]) & np.isfinite(values))
    return found[np.argsort(-values[found], kind="stable")[:most]]


def refine_peaks(
    function: Callable[[Floats], Floats], x: Floats, values: Floats, most: int, drop: float
) -> tuple[Floats, Floats, Floats]:
    """Add points around the `most` highest peaks, until no neighbouring value is more than `drop` below its peak.

    Returns all the points, old and new, in order; their values; and the peaks with the brackets that closed on them.
    """
    around = peaks(values, most)[:, None] + np.arange(-1, 2)
    brackets, heights = x.take(around, mode="clip"), values.take(around, mode="clip")
    marks, points, found = [brackets[:, 1]], [x], [values]
    for _ in range(_MOST_ROUNDS):
        with np.errstate(invalid="ignore"):
            steep = ~(heights[:, 1] - heights.min(axis=1) <= drop) & np.isfinite(heights[:, 1])
        brackets = brackets[steep & (np.nextafter(np.nextafter(brackets[:, 0], np.inf), np.inf) < brackets[:, 2])]
        if not len(brackets):
            break
        halves = np.linspace(brackets[:, :2], brackets[:, 1:], _SUBDIVISIONS, endpoint=False, axis=2)
        grid = np.column_stack([halves.reshape(-1, 2 * _SUBDIVISIONS), brackets[:, 2]])
        seen = function(grid.ravel()).reshape(grid.shape)
        best = np.take_along_axis(grid, np.fmax(seen, -np.inf).argmax(axis=1)[:, None], 1)
        # Near the resolution of doubles, neighbours in the grid are equal.
        around = np.clip(
            np.column_stack([(grid < best).sum(1) - 1, (grid < best).sum(1), (grid <= best).sum(1)]),
            0,
            2 * _SUBDIVISIONS,
        )
        brackets, heights = np.take_along_axis(grid, around, 1), np.take_along_axis(seen, around, 1)
        marks.append(brackets.ravel())
        points.append(grid.ravel())
        found.append(seen.ravel())
    if len(points) > 1:
        x, first = np.unique(np.concatenate(points), return_index=True)
        values = np.concatenate(found)[first]
    return x, values, np.concatenate(marks)
