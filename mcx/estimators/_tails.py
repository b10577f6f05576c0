"""What a run's most extreme values say about its tails.

A tail is described by the shape k of a generalised Pareto distribution, known as Pareto k-hat. The variance is infinite
from k = 1/2 on, and the mean from k = 1. Its use as a diagnostic, and the number of values that are fitted, are from
Vehtari and others, "Pareto smoothed importance sampling".
"""

import copyreg
import math
from typing import Any, NamedTuple

import numpy as np

from mcx._native.estimators.extremes import DEPTH, Extremes, pareto_shape
from mcx._util.types import Floats
from mcx.estimators._summary import Summary

_FEWEST = 20  # The fewest values for a fit. They give k to about 0.35.
_FEWEST_DRAWS = 5 * _FEWEST  # A tail is at most a fifth of the draws, so fewer cannot give a fit.


class HeavyTail(NamedTuple):
    """A tail that suggests an infinite variance. The order of the fields makes the heaviest compare as greatest."""

    k_hat: float
    outer_k_hat: float  # The fit to the outermost eighth of the tail.
    column: int


def _fitted(largest: Floats, count: int) -> float:
    """Fit k to about `count` of the values, which come greatest first. Values that are all tied give 0."""
    excess = largest[:count] / 2 - largest[count] / 2
    excess = excess[: np.count_nonzero(excess)]
    if len(excess) < _FEWEST // 2 or excess[0] <= 1e-13 * abs(largest[0]):  # The rest differ only by rounding.
        return 0.0
    # The fit divides by the lower quartile, so the floor keeps its rates far from overflow.
    return pareto_shape(np.maximum(excess / excess[0], 1e-150))


def _tail_length(largest: Floats, n: int) -> int:
    """Return how many values make up the tail of n draws: 3 sqrt(n), but at most a fifth, as in Vehtari's rule."""
    count = min(int(3 * math.sqrt(n)), n // 5, len(largest) - 1)
    if count > 0 and largest[count - 1] == largest[-1]:
        # Most draws gave the same value, as for a rare event. The others have a bulk and a tail of their own.
        return min(count, int(np.count_nonzero(largest > largest[-1])) // 5)
    return count


def pareto_k_hat(extremes: Extremes, tail: int) -> float | None:
    """Return Pareto k-hat of one tail, or None if it has too few values."""
    largest = extremes.largest(tail)
    count = _tail_length(largest, extremes.n)
    if count < _FEWEST:
        return 0.0 if extremes.n >= _FEWEST_DRAWS <= np.count_nonzero(largest == largest[0]) and largest[0] else None
    return _fitted(largest, count)


def heaviest(extremes: Extremes, summary: Summary, harmless: float = 0) -> HeavyTail | None:
    """Return the heaviest of the tails that suggest an infinite variance, or None.

    A tail does not count if it ends within `harmless` times the mean.
    """
    found = []
    for tail, column in extremes.influential(summary.value, summary.stderr) if extremes.n >= _FEWEST_DRAWS else ():
        largest = extremes.largest(tail)
        count = _tail_length(largest, extremes.n)
        if count < _FEWEST or abs(largest[0]) < harmless * abs(summary.value[column]):
            continue
        # A fit to exp of a normal, whose intervals are sound, passes the second bound about once in 100 runs.
        # The first is two standard errors of the fullest fit below 1/2, so that a k of exactly 1/2 is caught.
        if (k_hat := _fitted(largest, count)) <= max(0.4, 0.2 + 3.7 / math.sqrt(count)):
            continue
        # The flank of a bounded peak looks heavy too. Once its top has been reached, the outermost values fall
        # short of k = 1/2 by more than 2.7 times their standard error, which is 1.5 / sqrt(count).
        outer = {few: _fitted(largest, few) for few in (max(count // 8, _FEWEST), _FEWEST)}
        if all(k > 0.5 - 4 / math.sqrt(few) for few, k in outer.items()):
            found.append(HeavyTail(k_hat, outer[max(outer)], column))
    return max(found, default=None)


def dominated(extremes: Extremes, summary: Summary) -> int | None:
    """Return a column in which one draw gives over 30% of the mean, as for an event with at most three hits."""
    for tail, column in extremes.influential(summary.value, summary.stderr) if extremes.n >= _FEWEST_DRAWS else ():
        size = abs(summary.value[column])
        # The second test leaves out a mean that is small only because values of both signs cancel.
        if extremes.greatest(tail) / extremes.n > 0.3 * size > abs(extremes.greatest(tail ^ 1)):
            return column
    return None


def step_of(extremes: Extremes | None, summary: Summary) -> float:
    """If a single column of independent draws takes just two values, as an indicator does, return their gap; or 0."""
    if extremes is None or summary.stderr[0] == 0:
        return 0
    below, above = extremes.greatest(0) + summary.value[0], extremes.greatest(1) - summary.value[0]
    # Only such a column reaches Bhatia and Davis's bound on the variance. The 1e-9 allows for rounding in the sums.
    bound = math.sqrt(max(below, 0)) * math.sqrt(max(above, 0))
    return float(below + above) if summary.stderr[0] * math.sqrt(summary.df) >= bound * (1 - 1e-9) else 0


def replicate_skewness(extremes: Extremes, summary: Summary, replicates: int) -> Floats:
    """Return the skewness that the tails give to a mean of Latin hypercubes or randomised QMC replicates.

    Each replicate has about one draw in the outermost cell. If the function is unbounded, that draw decides its error.
    A few replicates seldom show how skewed this is, least of all when their interval misses; the fitted tail does.
    """
    skewness = np.zeros(len(summary.value))
    for tail, column in extremes.influential(summary.value, summary.stderr):
        largest = extremes.largest(tail)
        if len(largest) <= replicates:
            continue
        spread = (largest[:replicates] / extremes.n - largest[replicates] / extremes.n).mean() / summary.stderr[column]
        if spread * math.sqrt(replicates) < 0.3:  # These draws give under a tenth of the variance.
            continue
        count = _tail_length(largest, extremes.n)
        k = min(_fitted(largest, count), 0.2) if count >= _FEWEST else 0  # At 1/3 the skewness is infinite.
        share = min(replicates * min(spread, 1) ** 2 / (1 - 2 * k), 1)
        own = max(2 * (1 + k) * math.sqrt(1 - 2 * k) / (1 - 3 * k), 0)
        skewness[column] += (1 if tail % 2 else -1) * share**1.5 * own / math.sqrt(replicates)
    # The bound restores 95% for exp of a normal. A tail much heavier than that gets a warning.
    return skewness.clip(-0.5, 0.5)


def packed(extremes: Extremes) -> dict[str, Any]:
    tails = range(2 * extremes.columns)
    return {"n": extremes.n, "tails": [(extremes.largest(tail), extremes.limit(tail)) for tail in tails]}


def unpacked(stored: dict[str, Any]) -> Extremes:
    extremes = Extremes(len(stored["tails"]) // 2, DEPTH)
    extremes.n = stored["n"]
    for tail, (values, limit) in enumerate(stored["tails"]):
        extremes.extend(tail, np.ascontiguousarray(values, np.float64), limit)
    return extremes


copyreg.pickle(
    Extremes, lambda extremes: (unpacked, (packed(extremes),))
)  # This is for workers, and never for storage.
