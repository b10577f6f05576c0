"""The search for the bound of rejection sampling: the greatest ratio of a density to the proposal's density.

Ratios and margins are logarithms throughout, so a margin of 0.01 is about 1%.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.sampling._inversion.floats import refine_peaks
from mcx.sampling._rejection.base import pilot_rng
from mcx.sampling._sampler import LackingError, Sampler

LogRatio: TypeAlias = Callable[[NDArray[Any]], Floats]  # NaN where it is not known

# The proposal's quantiles are tried at steps of 1/128, and in each tail almost as far out as a uniform can reach.
_TAIL = 2.0 ** -np.arange(7, 50, 0.25)
_LEVELS = np.concatenate([_TAIL, np.arange(1, 128) / 128, 1 - _TAIL])
_TRIALS = 2**14  # draws of the proposal that start the search: more would find narrower peaks, and take longer

# In one dimension, so many of the highest peaks are refined, until their neighbours are within PEAK_DROP of them.
MOST_PEAKS, PEAK_DROP = 32, 1e-9
CLEAR_RISE = 0.01  # A ratio that rises by more than this beyond the proposal's draws has not levelled off.
# The rounding error of a log-density grows with its size. This share of it allows for some tens of roundings.
LOG_ROUNDING = 1e-14

# What is added to the greatest ratio found. A margin costs that share of the acceptance rate, whereas a bound that is
# too small is an error, so the rougher the search, the larger the margin.
UNIVARIATE_MARGIN = 1e-7  # a hundred times PEAK_DROP
_CLIMBED_MARGIN = 0.01  # after hill climbing in several dimensions
_SAMPLED_MARGIN = 0.1  # where only the proposal's draws could be tried

# Hill climbing starts from several draws, in case there are several peaks. More of each is surer, and slower.
_CLIMBS, _MOVES_PER_ROUND, _MOST_ROUNDS = 8, 32, 300
# A step is a multiple of the difference of two draws. The climbs end once all their steps are below the least.
_FIRST_STEP, _LEAST_STEP, _GROWTH, _SHRINKAGE = 0.3, 1e-5, 1.2, 0.6
_RUNAWAY = 25  # A climb that gets exp(25), or 7e10, times above the best draw is taken to rise without end.


class Candidate(NamedTuple):
    """A point, and the log-ratio there."""

    x: Any
    height: float


@dataclass(frozen=True)
class Peak:
    """The greatest log-ratio that was found, and where."""

    x: Any
    height: float
    margin: float  # what a bound should add, since the search may have stopped short of the top
    points: NDArray[Any]  # the points that were tried
    beyond: Candidate | None = None  # a point beyond the proposal's draws at which the ratio is still growing


def _best(x: NDArray[Any], heights: Floats) -> Candidate:
    """Return the point with the greatest log-ratio, ignoring NaN."""
    at = int(np.fmax(heights, -np.inf).argmax())
    return Candidate(x[at], float(np.fmax(heights[at], -np.inf)))


def _search_univariate(log_ratio: LogRatio, proposal: Sampler, draws: NDArray[Any]) -> Peak:
    """Search a univariate ratio: try the proposal's draws and quantiles, refine the peaks, and probe the tails."""
    is_discrete = proposal._discrete
    try:
        # Some of SciPy's discrete distributions take minutes to find a far quantile.
        quantiles = draws[:0] if is_discrete else proposal._ppf(_LEVELS)
    except (LackingError, ValueError, RuntimeError):
        quantiles = draws[:0]
    x = np.unique(np.concatenate([draws, quantiles, proposal._bounds]).astype(np.float64))
    x = x[np.isfinite(x)]
    middle = float(np.median(draws))
    if is_discrete:
        # In place of quantiles, try a grid well beyond the draws and every value near the median. Then drop the values
        # that are too improbable for a uniform to reach.
        extra = 4 * max(x[-1] - x[0], 16)
        more = np.concatenate([np.linspace(x[0] - extra, x[-1] + extra, 2**15), middle + np.arange(-(2**12), 2**12)])
        x = np.union1d(x, (draws[0] + np.rint(more - draws[0])).clip(*proposal._bounds))
        x = x[proposal._log_density(x) > math.log(1e-16)]

    def snapped(points: Floats) -> NDArray[Any]:
        """Round the points to the lattice of a discrete proposal, and give them the type of its draws."""
        values: NDArray[Any] = (draws[0] + np.rint(points - draws[0]) if is_discrete else points).astype(draws.dtype)
        return values

    x, heights, _ = refine_peaks(
        lambda points: log_ratio(snapped(points)), x, log_ratio(snapped(x)), MOST_PEAKS, PEAK_DROP
    )
    # A bounded ratio soon levels off beyond the draws, so follow each infinite tail 16 times as far out. Integers stop
    # at 2**62, well within int64.
    best, beyond = _best(snapped(x), heights), None
    for end in x[[0, -1]][np.isinf(proposal._bounds)]:
        with np.errstate(over="ignore"):
            farther = middle + (end - middle) * 2.0 ** np.linspace(0, 4, 257)
        farther = snapped(farther[np.abs(farther) < (2**62 if is_discrete else math.inf)])
        found = log_ratio(farther)
        known = np.flatnonzero(found > -np.inf)
        if len(known) and found[known].max() > best.height + CLEAR_RISE:
            top = _best(farther[known], found[known])
            best, beyond = (best, top) if top.height == found[known[-1]] else (top, beyond)
    return Peak(*best, UNIVARIATE_MARGIN, snapped(x), beyond)


def _hill_climb(log_ratio: LogRatio, draws: NDArray[Any]) -> Peak:
    """Climb from the best draws, by random steps that grow after a success and shrink after a failure."""
    rng, heights = pilot_rng(), np.fmax(log_ratio(draws), -np.inf)
    starts = np.argsort(-heights, kind="stable")[:_CLIMBS]
    x, best = draws[starts].astype(np.float64), heights[starts]
    steps, climbs = np.full(_CLIMBS, _FIRST_STEP), np.arange(_CLIMBS)
    for _ in range(_MOST_ROUNDS):
        # Differences of draws follow the proposal's shape, and stay in any plane that it is confined to.
        pairs = rng.integers(0, len(draws), (2, _CLIMBS, _MOVES_PER_ROUND))
        moves = (draws[pairs[0]] - draws[pairs[1]]) * steps.reshape(_CLIMBS, *[1] * draws.ndim)
        tried = x[:, None] + moves
        found = np.fmax(log_ratio(tried.reshape(-1, *draws.shape[1:])), -np.inf).reshape(_CLIMBS, _MOVES_PER_ROUND)
        winners = found.argmax(axis=1)
        better = found[climbs, winners] > best
        x[better], best[better] = tried[climbs, winners][better], found[climbs, winners][better]
        steps *= np.where(better, _GROWTH, _SHRINKAGE)
        if steps.max() < _LEAST_STEP or best.max() > heights.max() + _RUNAWAY:
            break
    if best.max() > heights.max() + _RUNAWAY:
        return Peak(*_best(draws, heights), 0, draws, _best(x, best))
    return Peak(*_best(x, best), _CLIMBED_MARGIN, draws)


def highest(log_ratio: LogRatio, proposal: Sampler) -> Peak:
    """Search for the greatest log-ratio where the proposal has mass, by the best method that the proposal allows."""
    atoms = proposal._atoms() if proposal._discrete else None
    if atoms is not None:
        return Peak(*_best(atoms, log_ratio(atoms)), 0, atoms)
    draws = proposal._draw(pilot_rng(), _TRIALS)
    if not proposal._event_shape and draws.dtype.kind in "iuf":
        on_lattice = not proposal._discrete or not ((draws - draws[0]) % 1).any()
        if on_lattice:
            return _search_univariate(log_ratio, proposal, draws)
    if proposal._discrete:
        return Peak(*_best(draws, log_ratio(draws)), _SAMPLED_MARGIN, draws)
    return _hill_climb(log_ratio, draws)
