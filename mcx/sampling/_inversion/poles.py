"""Find the mass next to a singular point of a density.

Doubles can be too coarse there for any quadrature: Beta(1/2, 1/2) has 7e-9 of its mass within the last double before 1.
So close to the point, a power law that is fitted to the density stands in for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcx._native.sampling import chebyshev
from mcx._util.densities import Density
from mcx._util.types import Floats
from mcx.sampling._inversion.support_search import NEGLIGIBLE, Support

# The power law covers the 2**9 doubles next to the point. More would ease the quadrature, but lean more on the model.
_MODELLED_OCTAVES = 9
# The mass within a distance d goes as d**power. A power of 0 is not integrable, and one below this is taken for 0.
_LEAST_POWER = 1e-4
_MOST_MODEL_ERROR = 0.02  # A fit whose error is more than about this share of the whole mass is refused.
_PROBES = np.array([2, 32, 512])  # distances in doubles, four octaves apart, at which a peak is tested for a pole
_PROBE_ROOM = 600  # doubles that are added on each side of a panel, so that the farthest probe fits


@dataclass(frozen=True)
class Flank:
    """One side of a singular point: edges that close in on it, and modelled panels between it and the nearest edge."""

    edges: Floats  # nearest first
    lows: Floats
    highs: Floats
    series: Floats
    error: float = 0.0  # the error in the mass of those panels


def flank(density: Density, support: Support, centre: float, room: float) -> Flank:
    """Analyse one side of the singular point `centre`, as far as the signed distance `room`."""
    # No distance is below the least normal double, since subnormal ones have too few digits.
    sign, finest = math.copysign(1, room), max(math.ulp(centre), 2.0**-1022)
    octaves = max(math.floor(math.log2(abs(room)) - math.log2(finest)), 0)
    distances = np.ldexp(finest, np.arange(octaves + 1))
    values = density.scaled(centre + sign * distances, support.octaves, probing=True)
    # Going inwards, the first value that is not finite ends what can be known.
    undefined = np.flatnonzero(~np.isfinite(values[: np.searchsorted(distances, support.spread)]))
    known = int(np.max(undefined, initial=-1)) + 1
    # The density may be undefined only within 1% of the interquartile range from the point.
    if known > octaves or (known and distances[known - 1] > 0.01 * support.spread):
        raise density.undefined(centre + sign * distances[known - 1], values[known - 1])
    with np.errstate(over="ignore", invalid="ignore"):
        # An octave counts from 1% of the negligible mass, since the many that are left out add up.
        significant = np.flatnonzero(distances[known:] * values[known:] > NEGLIGIBLE / 100)
    nothing = np.empty(0)
    # If the innermost octave has no mass to speak of, quadrature can do it all, and no model is needed.
    if len(significant) == 0 or significant[0] > 0:
        nearest = known + significant[0] - 1 if len(significant) else known
        edges = distances[nearest::2] if len(significant) else distances[nearest : nearest + 1]
        return Flank(centre + sign * edges, nothing, nothing, np.empty((0, len(chebyshev.PLACES) + 1)))

    last_modelled = min(known + _MODELLED_OCTAVES, octaves)
    mass, power, error = _power_law(values[min(known + 1, last_modelled) : last_modelled + 1], distances[last_modelled])
    if power < _LEAST_POWER or error > _MOST_MODEL_ERROR:
        raise ValueError(
            f"{density.name} is not integrable at x = {centre!r}, or doubles cannot resolve its pole there"
        )
    # Near the point, rounding hides a panel's error from the test that would split it. So the first 30 panels are
    # single octaves, which need no test. Farther out, they span two.
    edges = np.concatenate([distances[last_modelled : last_modelled + 30], distances[last_modelled + 30 :: 2]])
    lows, highs, series = _modelled(centre, sign, distances[: last_modelled + 1], mass, power)
    return Flank(centre + sign * edges, lows, highs, series, error)


def _power_law(values: Floats, outermost: float) -> tuple[float, float, float]:
    """Fit a power law to the density at distances that double up to `outermost`.

    Returns the mass within that distance, the power, and the error of the mass. The model is
    ``log f = a + (power - 1) log d + slope d``. Three values fit it, and the others test it.
    """
    # With too few values to fit and test the model, the density is taken as constant.
    if len(values) < 5 or not (values > 0).all():
        return float(values[-1] * outermost), 1.0, 0.0
    octaves, logs = np.arange(1 - len(values), 1.0), np.log(values / values[-1])
    growth, middle = np.exp2(octaves) - 1, len(values) // 2
    slope = (logs[middle] * octaves[0] - logs[0] * octaves[middle]) / (
        growth[middle] * octaves[0] - growth[0] * octaves[middle]
    )
    # The slope is meant as a first-order correction for a smooth factor, so a large one is not believed.
    slope = float(slope) if abs(slope) < 1e-3 else 0.0
    per_octave = (logs[0] - slope * growth[0]) / octaves[0]
    power = float(1 + per_octave / math.log(2))
    if power <= 0:
        return math.inf, power, math.inf
    mass = float(values[-1] * outermost / power * (1 - slope / (1 + power)))
    return mass, power, mass / power * float(np.abs(logs - per_octave * octaves - slope * growth).max())


def _modelled(centre: float, sign: float, distances: Floats, mass: float, power: float) -> tuple[Floats, ...]:
    """Return panels between the distances, and an atom at the first, for a mass that is a power of the distance."""
    places = chebyshev.PLACES if sign > 0 else chebyshev.PLACES[::-1]
    masses = mass * np.exp2(power * (np.arange(len(distances)) + 1 - len(distances)))
    grown = masses[:-1, None] * (1 + places) ** power
    values = np.vstack([masses[0] * chebyshev.PLACES, sign * (grown - grown[:, :1])])
    near, far = centre + sign * np.append(distances[0], distances[:-1]), centre + sign * distances
    return np.minimum(near, far), np.maximum(near, far), chebyshev.fit(None, values, False)[0]


def pole_within(function: Callable[[Floats], Floats], low: float, high: float, bounds: Floats) -> float | None:
    """Return the pole in a panel that is only a few thousand doubles wide, or None if it has none."""
    step = math.ulp(max(abs(low), abs(high)))
    x = np.unique(np.clip(np.arange(low - _PROBE_ROOM * step, high + _PROBE_ROOM * step, step), *bounds))
    values = function(x)
    if not np.isfinite(values).all():
        return float(x[np.isfinite(values).argmin()])
    top = int(values.argmax())
    for side in (-1, 1):
        if 0 <= top + side * _PROBES[-1] < len(x):
            near, middle, far = values[top + side * _PROBES]
            # A power law falls by the same factor in each four octaves, whereas a smooth peak falls mostly in the last.
            # A fall of under 5% is too slight to count.
            if far > 0 and near > 1.05 * middle and math.log(middle / far) < 2 * math.log(near / middle):
                behind = top - side
                return float(x[behind if 0 <= behind < len(x) and values[behind] == 0 else top])
    return None
