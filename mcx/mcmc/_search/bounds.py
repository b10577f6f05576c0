"""Find the bounds of single coordinates, from where the log-density is -inf.

A bound counts only if it is in the same place whatever the other coordinates are. So the bounds of a simplex at 0 are
found, and its sloping face is not. The chains simply reject proposals beyond such a face.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._native.mcmc.flows import Unbounding
from mcx._util.types import Floats

# A bound matters within this many standard deviations. A change of variables for a farther one would only bend the
# straight ridges of a correlated target.
REACH = 5
_PRECISION = 2.0**-40  # of a bound, as a share of the reach
# After these numbers of bisections, the simplest number in the bracket is tried, since most bounds are round.
_GUESSES = (0, 3, 6, 12, 20)
_FIRST_TEST = 6  # A bracket is first tested at other points after so many bisections, which spares a false bound more.
_WITNESSES = 4  # the other points
_GAPS = 4.0 ** np.arange(-3, 4)  # The support must not resume at these multiples of the reach beyond a bound.


class Bounds(NamedTuple):
    """The least and the greatest value of each coordinate. A pickle stores them as a plain tuple."""

    low: Floats
    high: Floats

    @classmethod
    def none(cls, d: int) -> "Bounds":
        return cls(np.full(d, -np.inf), np.full(d, np.inf))

    @property
    def number(self) -> int:
        return int(np.isfinite(self).sum())

    def layer(self) -> Unbounding:
        return Unbounding(self.low, self.high)

    def near(self, centre: Floats, spread: Floats) -> "Bounds":
        """Keep the bounds that are within reach of a distribution with these means and standard deviations."""
        low = np.where(centre - self.low < REACH * spread, self.low, -np.inf)
        return Bounds(low, np.where(self.high - centre < REACH * spread, self.high, np.inf))

    def around(self, x: Floats) -> "Bounds":
        """Keep the bounds that all these rows are strictly inside of."""
        low = np.where(x.min(axis=0) > self.low, self.low, -np.inf)
        return Bounds(low, np.where(x.max(axis=0) < self.high, self.high, np.inf))

    def joined(self, other: "Bounds") -> "Bounds":
        """Add the other's bounds where these have none."""
        low = np.where(np.isfinite(self.low), self.low, other.low)
        return Bounds(low, np.where(np.isfinite(self.high), self.high, other.high))


class _Brackets(NamedTuple):
    """For each suspected bound: its coordinate, a value inside it and one outside it, and the search's reach."""

    columns: NDArray[np.intp]
    inside: Floats
    outside: Floats
    reach: Floats  # negative for a lower bound

    def where(self, kept: NDArray[np.bool_]) -> "_Brackets":
        return _Brackets(self.columns[kept], self.inside[kept], self.outside[kept], self.reach[kept])

    def hold_at(self, log_density: Callable[[Floats], Floats], points: Floats) -> "_Brackets":
        """Keep the brackets that still hold a bound when the other coordinates are those of each point."""
        kept = self
        for x in points:
            kept = kept.where(~_is_inside(log_density, x, kept.columns, kept.outside))
            kept = kept.where(_is_inside(log_density, x, kept.columns, kept.inside))
        return kept


def _is_inside(
    log_density: Callable[[Floats], Floats], x: Floats, columns: NDArray[np.intp], values: Floats
) -> NDArray[np.bool_]:
    """Return whether x is in the support after each of these changes to one of its coordinates."""
    found, size = [np.empty(0)], max(2**18 // len(x), 1)  # A few rows at a time keep the memory linear in d.
    for at in range(0, len(columns), size):
        rows = np.tile(x, (len(columns[at : at + size]), 1))
        rows[np.arange(len(rows)), columns[at : at + size]] = values[at : at + size]
        found.append(log_density(rows))
    return np.concatenate(found) > -np.inf


def _simplest(a: float, b: float) -> float:
    """Return the number between a and b that has the fewest significant digits."""
    low, high = min(a, b), max(a, b)
    if low <= 0 <= high:
        return 0.0
    middle, first = low / 2 + high / 2, -math.floor(math.log10(max(-low, high)))
    return next((x for digits in range(first, first + 17) if low <= (x := round(middle, digits)) <= high), middle)


def _narrowed(log_density: Callable[[Floats], Floats], x: Floats, brackets: _Brackets, bisections: range) -> None:
    """Narrow the brackets in place."""
    columns, inside, outside, reach = brackets

    def cut(at: NDArray[np.intp], values: Floats) -> None:
        is_between = ((values - inside[at]) * reach[at] > 0) & ((outside[at] - values) * reach[at] > 0)
        at, values = at[is_between], values[is_between]
        is_inside = _is_inside(log_density, x, columns[at], values)
        inside[at[is_inside]], outside[at[~is_inside]] = values[is_inside], values[~is_inside]

    for count in bisections:
        at = np.flatnonzero((outside - inside) / reach > 3 * _PRECISION)
        if count in _GUESSES:
            guesses = np.array([_simplest(inside[k], outside[k]) for k in at])
            margins = np.sign(reach[at]) * np.maximum(_PRECISION * np.abs(reach[at]), np.spacing(np.abs(guesses)))
            cut(at, guesses - margins)
            cut(at, guesses + margins)
        else:
            cut(at, inside[at] / 2 + outside[at] / 2)


def _as_bounds(brackets: _Brackets, d: int) -> Bounds:
    bounds = Bounds.none(d)
    for column, inside, outside, reach in zip(*brackets, strict=True):
        (bounds.high if reach > 0 else bounds.low)[column] = _simplest(float(inside), float(outside))
    return bounds


def new_bounds(
    log_density: Callable[[Floats], Floats],
    known: Bounds,
    x: Floats,
    spread: Floats,
    witnesses: Callable[[Bounds], Floats],
) -> Bounds:
    """Find the bounds that are within reach of x, and are not yet known.

    `witnesses` takes the suspected bounds, and returns other points in the support, at which they are tested.
    """
    sides, columns = np.nonzero(np.isinf(known))
    reach = (2.0 * sides - 1) * REACH * spread[columns]
    brackets = _Brackets(columns, x[columns], x[columns] + reach, reach)
    brackets = brackets.where(~_is_inside(log_density, x, columns, brackets.outside))
    if len(brackets.columns) == 0:
        return Bounds.none(len(x))
    _narrowed(log_density, x, brackets, range(_FIRST_TEST))
    others = witnesses(_as_bounds(brackets, len(x)))[:_WITNESSES]
    if len(others) < 2:
        return Bounds.none(len(x))
    brackets = brackets.hold_at(log_density, others[:2])
    _narrowed(log_density, x, brackets, range(_FIRST_TEST, len(_GUESSES) - int(math.log2(_PRECISION))))
    brackets = brackets.hold_at(log_density, others)
    for gap in _GAPS:
        brackets = brackets.where(
            ~_is_inside(log_density, x, brackets.columns, brackets.outside + gap * brackets.reach)
        )
    return _as_bounds(brackets, len(x))


def confirmed(log_density: Callable[[Floats], Floats], bounds: Bounds, states: Floats) -> Bounds:
    """Keep the bounds that the support does not cross at any of these states."""
    result = Bounds(bounds.low.copy(), bounds.high.copy())
    for x in states[:_WITNESSES]:
        for sign, limits in zip((-1, 1), result, strict=True):
            columns = np.flatnonzero(np.isfinite(limits))
            # The margin is far above a bound's precision, and far below any sliver that could hold much mass.
            beyond = limits[columns] + sign * 1e-6 * np.abs(x[columns] - limits[columns])
            beyond = np.nextafter(beyond, sign * np.inf)
            limits[columns[_is_inside(log_density, x, columns, beyond)]] = sign * np.inf
    return result


def updated(log_density: Callable[[Floats], Floats], bounds: Bounds, states: Floats, spread: Floats) -> Bounds:
    """Test the bounds at the chains' states, and add those that have come within reach."""
    bounds = confirmed(log_density, bounds, states)
    return bounds.joined(new_bounds(log_density, bounds, states[0], spread, lambda _: states[1:]).around(states))
