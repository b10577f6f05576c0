"""Climb from a start toward a mode, and keep the best normal approximation that was met on the way.

The approximation at the mode is not always the best: the mode of a hierarchical model lies deep in a funnel that holds
no mass. So each is scored by the mass that its draws find, as in Pathfinder (Zhang, Carpenter, Gelman and Vehtari,
2022).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.mcmc._search.bounds import Bounds, new_bounds
from mcx.mcmc._search.surface import WIDEST, Surface, along, spread_of

# A line search tries these multiples of a quasi-Newton step in one call. Long ones cross an exponential wall, on which
# a Newton step gains only a factor of e. If none gains, shorter ones are tried, a few times over.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1 / 2, 1, 2, 4, 16])
_RETRIES, _RETRY_FACTOR = 4, 2.0**-10
_LEAST_GAIN = 0.01  # in the log-density. It is that of a seventh of a standard deviation from the mode.
_MOST_ROUNDS = 20  # of measuring the curvature and then climbing
# A round has at least so many steps. With a gradient they are cheap, and it has one for every two dimensions.
_STEPS_PER_ROUND = 12
_MEMORY = 12  # steps, from which the next is planned
_SETTLED_SHAPE = 3  # Axes whose relative lengths changed by less than this factor need not be measured again.
_SCORING_DRAWS, _SADDLE_DRAWS = 32, 8
# A round that gains more than this for each dimension began so far out that its curvature is not worth measuring.
_FAR_OUT = 1e6


class Approximation(NamedTuple):
    """A normal approximation to the target, over the coordinates that are left once `bounds` are removed."""

    bounds: Bounds
    centre: Floats
    axes: Floats
    log_mass: float  # a rough estimate, from below, of the logarithm of the target's mass around it

    @property
    def point(self) -> Floats:
        """The centre, in the target's own coordinates."""
        return np.asarray(self.bounds.layer().from_normal(self.centre[None])[0])


class Climb(NamedTuple):
    """The outcome of a climb."""

    best: Approximation
    last: Approximation
    is_at_a_mode: bool
    step: float  # for finite differences


def _line_search(surface: Surface, y: Floats, levels: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Return the best multiple of each direction, which is 0 if none gains, and the level that it reaches."""
    multiples, reached, searching = np.zeros(len(y)), levels.copy(), np.flatnonzero(directions.any(axis=1))
    for retry in range(_RETRIES):
        tried = _MULTIPLES * _RETRY_FACTOR**retry
        points = y[searching, None] + tried[:, None] * directions[searching, None]
        found = surface(points.reshape(-1, y.shape[1])).reshape(-1, len(tried))
        gains = found.max(axis=1) > levels[searching]
        multiples[searching[gains]], reached[searching[gains]] = tried[found.argmax(1)[gains]], found.max(1)[gains]
        searching = searching[~gains]
    return multiples, reached


def _quasi_newton(slopes: Floats, history: list[tuple[Floats, Floats]]) -> Floats:
    """Return each row's step by the two loops of limited-memory BFGS (Nocedal, 1980).

    `history` holds the earlier steps, and the falls of the slopes over them. A pair that shows no curvature is skipped.
    """
    step, amounts = slopes.copy(), []
    inverses = [np.where((s * f).sum(1) > 0, 1 / (s * f).sum(1), 0)[:, None] for s, f in history]
    for (made, fall), inverse in zip(history[::-1], inverses[::-1], strict=True):
        amounts.append(inverse * (made * step).sum(1, keepdims=True))
        step -= amounts[-1] * fall
    if history:  # The axes' common length is corrected by the latest curvature, which may change fast.
        made, fall = history[-1]
        step *= np.where(inverses[-1] > 0, 1 / (inverses[-1] * (fall * fall).sum(1, keepdims=True)), 1)
    for (made, fall), inverse, amount in zip(history, inverses, amounts[::-1], strict=True):
        step += made * (amount - inverse * (fall * step).sum(1, keepdims=True))
    return np.where(np.isfinite(step).all(axis=1, keepdims=True), step, slopes)


def ascend(
    surface: Surface,
    y: Floats,
    levels: Floats,
    axes: Floats,
    step: float,
    steps: int,
    is_done: Callable[[Floats], NDArray[np.bool_]] | None = None,
) -> tuple[Floats, Floats]:
    """Take quasi-Newton steps from each row of y, all in the same calls. Return the points and their levels."""
    y, levels, climbing = y.copy(), levels.copy(), np.arange(len(y))
    history, made, slopes = list[tuple[Floats, Floats]](), np.zeros_like(y), np.zeros_like(y)
    for count in range(steps):
        before = slopes.copy()
        slopes[climbing] = surface.slopes(y[climbing], levels[climbing], axes, step)
        history = [*history, (made, before - slopes)][-_MEMORY:] if count else []
        made, planned = np.zeros_like(y), _quasi_newton(slopes, history)[climbing]
        multiples, reached = _line_search(surface, y[climbing], levels[climbing], along(axes, planned))
        made[climbing] = multiples[:, None] * planned
        y[climbing] += multiples[:, None] * along(axes, planned)
        goes_on = reached - levels[climbing] > _LEAST_GAIN
        levels[climbing] = reached
        if len(climbing := climbing[goes_on if is_done is None else goes_on & ~is_done(y[climbing])]) == 0:
            break
    return y, levels


def _approximation(surface: Surface, y: Floats, axes: Floats, normals: Floats) -> Approximation:
    """Score a normal approximation by the upper quartile of its log-weights, which a few wild draws do not move."""
    log_volume = np.log(axes).sum() if axes.ndim == 1 else np.linalg.slogdet(axes)[1]
    logs = surface(y + along(axes, normals)) + np.square(normals).sum(axis=1) / 2
    log_mass = np.sort(logs)[len(logs) * 3 // 4] + log_volume + len(y) * math.log(2 * math.pi) / 2
    return Approximation(surface.bounds, y, axes, float(log_mass))


def _off_the_bounds(x: Floats, bounds: Bounds, spread: Floats) -> Floats:
    """Move a point that is on a bound, or all but on it, a little way inside."""
    margins = np.minimum(spread, bounds.high - bounds.low) / 4
    x = np.where(x - bounds.low < 1e-3 * margins, bounds.low + margins, x)
    return np.where(bounds.high - x < 1e-3 * margins, bounds.high - margins, x)


def _with_near_bounds(surface: Surface, y: Floats, axes: Floats, rng: Generator) -> tuple[Surface, Floats] | None:
    """If more bounds are within reach, return the surface without them, and the point on it."""
    x, farther = surface.layer.from_normal(np.array([y, y + np.minimum(spread_of(axes), 1)]))
    # A bounded coordinate's spread is converted by the slope of its change of variables.
    spread = np.where(np.isfinite(surface.bounds).any(axis=0), farther - x, spread_of(axes))

    def witnesses(suspected: Bounds) -> Floats:
        box = surface.bounds.joined(suspected)
        inner = _off_the_bounds(x, box, spread)
        room = np.minimum(spread, np.minimum(inner - box.low, box.high - inner))
        # Small steps are there for a support that is narrow, or has sloping faces.
        points = inner + room * rng.uniform(-1, 1, (12, len(x))) * np.repeat([0.5, 0.1, 0.01], 4)[:, None]
        return np.asarray(points[surface.log_density(points) > -np.inf])

    found = new_bounds(surface.log_density, surface.bounds, x, spread, witnesses)
    if found.number == 0:
        return None
    surface = surface.within(surface.bounds.joined(found))
    y = surface.layer.to_normal(_off_the_bounds(x, found, spread)[None])[0]
    return (surface, y[0]) if surface(y)[0] > -np.inf else None


def first_axes(surface: Surface, y: Floats, level: float) -> Floats:
    """Return a width along each coordinate. Where the density does not fall, the point's own size stands in."""
    axes = surface.rescaled(y, level, guess := np.where(y == 0, 1, np.abs(y)).clip(1e-3, None))
    return np.where(axes < WIDEST, axes, guess)


def _backed_off(surface: Surface, y: Floats, level: float, start: Floats, normals: Floats) -> Approximation:
    """Approximate the target where the way back to the start has fallen as far as a typical draw does.

    This is for a mode in a corner of the support, where every width is tiny.
    """
    way = y + 2.0 ** np.arange(-40, 1)[:, None] * (surface.layer.to_normal(start[None])[0][0] - y)
    levels = surface(way)
    at = max(np.flatnonzero(levels > level - len(y)), default=None)
    y, level = (y, level) if at is None else (way[at], float(levels[at]))
    axes = first_axes(surface, y, level)
    return _approximation(
        surface, y, surface.realigned(y, level, axes, surface.difference_step(y, level, axes))[0], normals
    )


def _off_a_saddle(surface: Surface, y: Floats, level: float, offsets: Floats) -> tuple[Floats, float]:
    """Move to the highest of some nearby points, if it is higher. A start at 0 often has no slope, but is no mode."""
    levels = surface(y + offsets)
    return (y + offsets[levels.argmax()], float(levels.max())) if levels.max() > level else (y, level)


def climb(surface: Surface, x: Floats, rng: Generator, may_go_on: Callable[[], bool]) -> Climb:
    """Climb from x, which is in the support and inside the surface's bounds."""
    d, y = len(x), surface.layer.to_normal(x[None])[0][0]
    level, normals = float(surface(y[None])[0]), rng.standard_normal((_SCORING_DRAWS, d))
    axes, found, gain = first_axes(surface, y, level), list[Approximation](), math.inf
    steps = _STEPS_PER_ROUND if surface.gradient is None else min(max(_STEPS_PER_ROUND, d // 2), 200)
    for count in range(_MOST_ROUNDS):
        if moved := _with_near_bounds(surface, y, axes, rng):
            (surface, y), gain = moved, math.inf
            level = float(surface(y[None])[0])
        if moved or count:
            axes = first_axes(surface, y, level) if moved else surface.rescaled(y, level, axes)
        step, mismatch = surface.difference_step(y, level, axes), math.inf
        if gain < _FAR_OUT * d and spread_of(axes).max() < WIDEST:
            axes, mismatch = surface.realigned(y, level, axes, step)
        found.append(_approximation(surface, y, axes, normals))
        is_at_a_mode = gain < 10 * _LEAST_GAIN and mismatch < _SETTLED_SHAPE
        if is_at_a_mode or not may_go_on() or not max(spread_of(axes).max(), np.abs(y).max()) < WIDEST:
            break
        (y,), (reached,) = ascend(surface, y[None], np.array([level]), axes, step, steps)
        if reached - level < 10 * _LEAST_GAIN:
            y, reached = _off_a_saddle(surface, y, reached, along(axes, normals[:_SADDLE_DRAWS]))
        level, gain = float(reached), float(reached) - level
        if is_at_a_mode := gain < 10 * _LEAST_GAIN and mismatch < _SETTLED_SHAPE:
            break
    last = found[-1]
    if np.isinf(surface(last.centre + along(last.axes, normals))).mean() > 0.5 and spread_of(axes).max() < WIDEST:
        found.append(_backed_off(surface, y, level, x, normals))
    # Among equals, as when no draw is in the support, the latest wins.
    return Climb(max(found[::-1], key=lambda each: each.log_mass), last, is_at_a_mode, step)
