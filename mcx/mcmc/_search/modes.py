"""Look for more modes than the nearest, and start the chains in those that were found."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._search.climb import Approximation, Climb, ascend, climb
from mcx.mcmc._search.surface import WIDEST, Surface, along, spread_of

# Pairs of opposite points are tried at these distances from the first mode, in standard deviations of each axis. One
# of a far pair nearly always lies on the side of any other mode that is as wide.
_DISTANCES = (3.0, 10.0, 30.0, 100.0)
_SCREENING_STEPS = 10  # A start that belongs to a known mode is nearly always back at it by then.
# A start is given up if it is still so far below the highest mode, plus 5 for each dimension. That allows for a mode
# that holds as much mass, and is 150 times as wide along every axis.
_HOPELESS = 30
_NEGLIGIBLE = 15  # A mode is dropped if its log-mass is so far below the greatest: 3e-7, with room for a poor estimate.
_MOST_MODES = 32
_MOST_VAIN_CLIMBS = 2  # The search ends after so many full climbs in a row that found nothing new.
_BETWEEN = np.linspace(0, 1, 9)[:, None]  # the points on the line between two others, at which a valley is looked for
_VALLEY = 1.0  # Chains cross a shallower dip in the log-density with ease.


def _is_across_a_valley(surface: Surface, x: Floats, other: Floats) -> bool:
    """Make Ursem's hill-valley test (1999): whether the density dips below both ends of the line between two points."""
    ends = surface.layer.to_normal(np.array([x, other]))[0]
    levels = surface(ends[0] + _BETWEEN * (ends[1] - ends[0]))
    return bool(levels.min() < min(levels[0], levels[-1]) - _VALLEY)


def _is_at(modes: list[Climb], surface: Surface, y: Floats) -> NDArray[np.bool_]:
    """Return whether each point of the surface is among the typical draws of a known mode, or nearer to it."""
    x, found = surface.layer.from_normal(y), np.zeros(len(y), bool)
    for bounds, centre, axes, _ in (mode.last for mode in modes):
        offsets, log_jacobians = bounds.layer().to_normal(x)
        scores = (offsets - centre) / axes if axes.ndim == 1 else np.linalg.solve(axes.T, (offsets - centre).T).T
        found |= (np.square(scores).sum(axis=1) < len(centre) + 2) & (log_jacobians > -np.inf)
    return found


def far_starts(first: Climb, x0: Floats, rng: Generator) -> Floats:
    """Return starts that may lead to other modes: far from the first, and where a symmetry would put one."""
    bounds, centre, axes, _ = first.best
    offsets = along(axes, rng.standard_normal((len(_DISTANCES), len(centre))) * np.array(_DISTANCES)[:, None])
    far, x = bounds.layer().from_normal(np.concatenate([centre + offsets, centre - offsets])), first.last.point
    return np.concatenate([far, [-x, 2 * x0 - x]])


def with_other_modes(
    surface: Surface, known: list[Climb], starts: Floats, rng: Generator, may_go_on: Callable[[], bool]
) -> list[Climb]:
    """Climb from the starts, and add to the known modes those that are separate from them."""
    modes, first = list(known), known[0]
    surface = surface.within(first.best.bounds)
    y, log_jacobians = surface.layer.to_normal(starts)
    y = y[(log_jacobians > -np.inf) & ~_is_at(modes, surface, y)]
    levels = surface(y)
    y, levels = y[levels > -np.inf], levels[levels > -np.inf]
    if len(y) and may_go_on():
        is_known = functools.partial(_is_at, modes, surface)
        y, levels = ascend(surface, y, levels, first.best.axes, first.step, _SCREENING_STEPS, is_known)
    lowest = surface(first.best.centre[None])[0] - _HOPELESS - 5 * starts.shape[1]

    def is_new(x: Floats) -> bool:
        return not _is_at(modes, surface, surface.layer.to_normal(x[None])[0])[0] and all(
            _is_across_a_valley(surface, x, mode.last.point) for mode in modes
        )

    vain = 0
    for x in surface.layer.from_normal(y[[k for k in np.argsort(-levels, kind="stable") if levels[k] > lowest]]):
        if vain == _MOST_VAIN_CLIMBS or len(modes) == _MOST_MODES or not may_go_on():
            break
        if is_new(x):
            found, vain = climb(surface, x, rng, may_go_on), vain + 1
            if found.is_at_a_mode and is_new(found.last.point):
                modes, vain = [*modes, found], 0
    return modes


def notable(modes: list[Climb]) -> list[Approximation]:
    """Return the approximations at the modes that may matter, the heaviest first."""
    found = sorted((mode.best for mode in modes), key=lambda each: -each.log_mass)
    return [each for each in found if not each.log_mass < found[0].log_mass - _NEGLIGIBLE]


def modes_from(surface: Surface, starts: Floats, rng: Generator, may_go_on: Callable[[], bool]) -> list[Approximation]:
    """Find the modes that the user's starts lead to, the highest start first, and any that far starts do."""
    modes = [climb(surface, starts[0], rng, may_go_on)]
    last = modes[0].last
    width, distance = spread_of(last.axes).max(), np.abs(last.centre).max()
    # A climb that has no end also stalls where its steps are lost in the rounding of its position.
    if not (width < WIDEST and distance < min(2**52 * width + np.abs(starts[0]).max(), WIDEST)):
        raise ValueError(
            "logpdf does not fall in some direction from x0: it must have a finite integral. Is its sign right?"
        )
    # A bound that one of the starts lies beyond is only the edge of one piece of the support.
    beyond = ((starts < last.bounds.low) | (starts > last.bounds.high)).any(axis=1)
    for x in starts[beyond][:_MOST_MODES]:
        if may_go_on() and all(_is_across_a_valley(surface, x, mode.last.point) for mode in modes):
            modes.append(climb(surface, x, rng, may_go_on))
    modes = with_other_modes(surface, modes, starts[1 : 2 * _MOST_MODES], rng, may_go_on)
    # The user has not asked for these far points, so a function that fails at them only ends the search.
    with contextlib.suppress(ArithmeticError, ValueError, RuntimeError):
        modes = with_other_modes(surface, modes, far_starts(modes[0], starts[0], rng), rng, may_go_on)
    return notable(modes)


def shares_of(modes: list[Approximation]) -> Floats:
    """Return the modes' rough shares of the mass. The heaviest must be first."""
    logs = np.array([mode.log_mass for mode in modes])
    masses = np.exp(logs - logs[0]) if np.isfinite(logs[0]) else np.ones(len(modes))
    return np.asarray(masses / masses.sum())


def common_bounds(modes: list[Approximation]) -> Bounds:
    """Return the bounds that were found at any mode, and that hold them all."""
    joined = functools.reduce(Bounds.joined, (mode.bounds for mode in modes))
    return joined.around(np.array([mode.point for mode in modes]))


def _typical_points(surface: Surface, mode: Approximation, n: int, rng: Generator) -> Floats:
    """Return n different points that are about as probable as the target's own draws near a mode."""
    surface, d = surface.within(mode.bounds), len(mode.centre)
    # The log-density at a normal draw is d / 2 below the mode's. Draws that fall four times as far are drawn closer.
    lowest, normals = surface(mode.centre[None])[0] - 2 * d - 10, rng.standard_normal((n, d))
    y, waiting = np.tile(mode.centre, (n, 1)), np.arange(n)
    for shrinking in 2.0 ** -np.arange(12):
        tried = mode.centre + shrinking * along(mode.axes, normals[waiting])
        is_typical = surface(tried) > lowest
        y[waiting[is_typical]] = tried[is_typical]
        waiting, normals = waiting[~is_typical], rng.standard_normal((n, d))
    return surface.layer.from_normal(y)


def chain_starts(surface: Surface, modes: list[Approximation], chains: int, rng: Generator) -> Floats:
    """Start a chain in each mode, so that R-hat shows if they cannot cross, and share the rest by the modes' masses."""
    counts = (np.arange(len(modes)) < chains).astype(int)
    counts += np.diff(np.rint((chains - counts.sum()) * shares_of(modes).cumsum()), prepend=0).astype(int)
    x = np.concatenate([_typical_points(surface, mode, n, rng) for mode, n in zip(modes, counts, strict=True) if n])
    return np.where(surface.is_integer, np.rint(x), x)
