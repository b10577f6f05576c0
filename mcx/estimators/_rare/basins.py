"""Find islands: small regions of the event, each at the bottom of its own basin of g.

Scouts seldom hit an island, and subset simulation keeps only the basins that are widest on the way down. So a descent
starts from each sampled point that is lower than all its neighbours, as in the topographical method of Torn and
Viitanen (1994). That needs a space of few dimensions, which may be the active subspace of a large one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.estimators._rare.cross_entropy import NEGLIGIBLE
from mcx.estimators._rare.design_points import Search, run_together
from mcx.estimators._rare.probe import Probe

MOST_DIMENSIONS = 10  # In more, a thousand points are too sparse for neighbours to share a basin.
_DESCENTS = 64  # The most descents, times the number of dimensions. They then take some 5,000 evaluations.
_BUDGET_PER_DESCENT = 1200  # A descent takes up to a quarter of this, which leaves the rest for the later steps.
_FEWEST_NEIGHBOURS = 8  # On a plain slope, one point in 2**8 is lower than so many by chance.
_MOST_STEPS, _WIDTH_TRIALS = 30, 20
_FIRST_STEP, _LEAST_STEP = 0.5, 0.001  # These are in standard deviations.


def _lowest_among_neighbours(y: Floats, margins: Floats, candidates: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Return for each candidate whether its nearest lower point is farther away than several that are higher."""
    distances = (y * y).sum(axis=1) - 2 * y[candidates] @ y.T  # Each row lacks the same term.
    own = margins[candidates, None]
    nearest = np.where(margins < own, distances, math.inf).min(axis=1, keepdims=True)
    return np.asarray(
        ((distances < nearest) & (margins > own)).sum(axis=1) >= max(2 * y.shape[1] + 2, _FEWEST_NEIGHBOURS)
    )


class Island(NamedTuple):
    point: Floats  # A point of the event.
    width: float  # About how far the event extends around it, up to 1.


def _width(z: Floats, basis: Floats, rng: Generator) -> Search[float]:
    """Return the greatest standard deviation, of 1, 1/3, 1/9 and so on, with which draws around z often hit."""
    width = 1.0
    while width > _LEAST_STEP:
        margins = yield z + width * rng.standard_normal((_WIDTH_TRIALS, len(basis))) @ basis
        if (margins <= 0).sum() >= 3:
            break
        width /= 3
    return width


def _descent(z: Floats, margin: float, basis: Floats, rng: Generator) -> Search[Island | None]:
    """Go downhill within the basis by an evolution strategy. Return the part of the event that it reaches, if any."""
    step = _FIRST_STEP
    for _ in range(_MOST_STEPS):
        moves = rng.standard_normal((len(basis) + 3, len(basis))) @ basis * (step / math.sqrt(len(basis)))
        trials = np.concatenate([z + moves, z - moves])
        margins = yield trials
        if margins.min() < margin:
            z, margin, step = trials[margins.argmin()], margins.min(), min(1.2 * step, 2 * _FIRST_STEP)
        else:
            step /= 3
        if margin <= 0 or step < _LEAST_STEP:
            break
    return Island(z, (yield from _width(z, basis, rng))) if margin <= 0 else None


def islands(probe: Probe, z: Floats, margins: Floats, basis: Floats, probability: float) -> list[Island]:
    """Return a point of the event from each basin that the sample shows, and that is near enough to matter."""
    y = z @ basis.T
    radii = (y * y).sum(axis=1)
    reach = scipy.special.chdtri(len(basis), max(NEGLIGIBLE * probability, 1e-15))
    candidates = np.flatnonzero((margins > 0) & (radii < reach))
    lowest = candidates[_lowest_among_neighbours(y, margins, candidates)]
    most = int(min(_DESCENTS / len(basis), probe.left / _BUDGET_PER_DESCENT))
    starts = lowest[np.argsort(radii[lowest], kind="stable")][:most]
    found = run_together(probe, [_descent(z[k], margins[k], basis, probe.rng) for k in starts])
    return [island for island in found if island is not None]
