"""The distribution of the state after some steps, and its distance from the stationary distribution.

Here `matrix` is an array or a sparse matrix, and `initial` is a distribution, or None for the worst of all starts.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcx._markov.graph import Classes
from mcx._util.types import Floats

SMALL = 512  # A sparse chain of at most this many states always uses dense working arrays, of at most 2 MB.
# Up to this many, it uses them where that is quicker or finds more. One takes 34 MB, and a product half a second.
MOST_SQUARED = 2048
LEAST_DISTANCE = 1e-12  # A smaller total-variation distance could be lost in rounding.
_BLOCK = 1 << 20  # A sparse chain steps a block of distributions with this many entries (8 MB) at a time.
# Work is counted in the multiplications of a product with a vector, each of about a nanosecond.
_MOST_WORK = 10**12  # the limit for a call that says how many steps it wants: about a quarter of an hour
_MOST_SEARCH = 10**10  # the limit for a call that searches for the number of steps: about ten seconds
_MOST_DOUBLINGS = 100  # The search keeps a power of the matrix for each doubling, so this bounds its memory.
_CALL = 20_000  # the work of one step's calls from Python
_BLAS_GAIN = 16  # how much quicker a multiplication is within a product of two dense matrices
_NEGLIGIBLE = 1e-150  # a probability whose square would be subnormal, which slows a product manyfold


def _step_work(matrix: Any, count: int = 1) -> int:
    """Return the work of advancing `count` distributions by one step."""
    gain = min(count, _BLAS_GAIN) if isinstance(matrix, np.ndarray) else 1
    # Beside the product, a step makes about four passes over a distribution, to rescale it and to measure it.
    return int(count * (matrix.size // gain + 4 * matrix.shape[0]) + _CALL)


def _squaring_work(matrix: Any) -> float:
    """Return the work of squaring the matrix, which is infinite if it is sparse and too large to be made dense."""
    n = matrix.shape[0]
    return n**3 // _BLAS_GAIN + _CALL if isinstance(matrix, np.ndarray) or n <= MOST_SQUARED else math.inf


def _as_array(matrix: Any) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _product(distributions: Floats, matrix: Floats) -> Floats:
    with np.errstate(under="ignore"):
        return _rescaled(distributions @ matrix)


def _rescaled(distributions: Floats) -> Floats:
    """Scale each distribution in place to sum to 1. Otherwise the rounding of the rows' sums would compound."""
    distributions /= distributions.sum(axis=-1, keepdims=True)
    return distributions


def _evolved(matrix: Any, distributions: Floats) -> Iterator[Floats]:
    """Yield the distributions after 0, 1, 2, ... steps. A sparse matrix is transposed once, not at each step."""
    transposed = None if isinstance(matrix, np.ndarray) else matrix.T
    while True:
        yield distributions
        with np.errstate(under="ignore"):
            distributions = _rescaled(
                distributions @ matrix if transposed is None else (transposed @ distributions.T).T
            )


def _distance(distributions: Floats, stationary: Floats) -> float:
    """Return the greatest total-variation distance of any of the distributions from the stationary one."""
    return min(float(np.abs(distributions - stationary).sum(axis=-1).max()) / 2, 1.0)


def distribution_after(matrix: Any, initial: Floats, steps: int) -> Floats:
    """Return the distribution after `steps` steps, by repeated squaring where that is quicker than single steps."""
    by_squares = max(steps.bit_length(), 1) * _squaring_work(matrix)
    if isinstance(matrix, np.ndarray) or by_squares < steps * _step_work(matrix):
        matrix = _as_array(matrix)
        # A squaring costs as much as many single steps, so the last few steps are made one by one.
        while steps > 16 + len(matrix) // 4:
            initial = _product(initial, matrix) if steps % 2 else initial
            matrix, steps = _product(matrix, matrix), steps // 2
    elif steps * _step_work(matrix) > _MOST_WORK:
        raise ValueError(f"steps is too large: a sparse chain takes its {steps:,} steps one by one. Try stationary()")
    return next(itertools.islice(_evolved(matrix, initial), steps, None))


def _starts(matrix: Any, initial: Floats | None) -> Iterator[Floats]:
    """Yield the initial distribution as a row or, without one, the point masses of all states, a block at a time."""
    n = matrix.shape[0]
    if initial is not None:
        yield initial[None]
        return
    height = n if isinstance(matrix, np.ndarray) else max(1, _BLOCK // n)
    for first in range(0, n, height):
        yield np.eye(min(height, n - first), n, first)


def _check_every_start(matrix: Any, initial: Floats | None, steps: int, most: int) -> None:
    if initial is None and not isinstance(matrix, np.ndarray) and _step_work(matrix, matrix.shape[0]) * steps > most:
        raise ValueError(
            f"following each of the {matrix.shape[0]:,} starts of this sparse chain would take too long: "
            "give start or initial"
        )


def distances(matrix: Any, initial: Floats | None, stationary: Floats, steps: int) -> Floats:
    """Return the total-variation distance from the stationary distribution after 0, 1, ..., `steps` steps."""
    # Following every start gets only a tenth of the limit, since giving one start is an easy remedy.
    _check_every_start(matrix, initial, steps + 1, _MOST_WORK // 10)
    if steps * _step_work(matrix, matrix.shape[0] if initial is None else 1) > _MOST_WORK:
        raise ValueError(
            f"steps is too large: the {steps:,} distances are found one by one. mixing_time and distribution can leap"
        )
    worst = np.zeros(steps + 1)
    for starts in _starts(matrix, initial):
        for step, distributions in enumerate(itertools.islice(_evolved(matrix, starts), steps + 1)):
            worst[step] = max(worst[step], _distance(distributions, stationary))
    return worst


def _squared(matrix: Floats) -> Floats:
    square = _product(matrix, matrix)
    square[square < _NEGLIGIBLE] = 0
    return square


def _by_doubling(matrix: Floats, distributions: Floats, stationary: Floats, epsilon: float) -> int:
    """Return the mixing time of distributions that start further than `epsilon` from the stationary one.

    The distance never grows, so the last step at which it is too great can be found one binary digit at a time.
    """
    powers, steps = [matrix], 0
    while _distance(moved := _product(distributions, powers[-1]), stationary) > epsilon:
        if len(powers) > _MOST_DOUBLINGS:
            raise OverflowError(f"the mixing time is over 2**{_MOST_DOUBLINGS} steps")
        distributions, steps = moved, steps + (1 << len(powers) - 1)
        powers.append(_squared(powers[-1]))
    for bit in reversed(range(len(powers) - 1)):
        if _distance(moved := _product(distributions, powers[bit]), stationary) > epsilon:
            distributions, steps = moved, steps + (1 << bit)
    return steps + 1


def check_aperiodic(classes: Classes, stationary: Floats) -> None:
    """Refuse to look for a mixing time if the chain can end in a periodic class."""
    if (period := classes.periods[classes.homes[stationary[classes.recurrent] > 0]].max()) > 1:
        raise ValueError(
            f"the chain has period {period}, so its distribution cycles and it has no mixing time; (I + P) / 2 has one"
        )


def mixing_time(matrix: Any, initial: Floats | None, stationary: Floats, epsilon: float) -> int:
    """Search by single steps and, once those have cost as much as two squarings, by doubling if the size allows."""
    may_square = _squaring_work(matrix) < math.inf
    if not may_square:
        # A search that cannot afford even ten steps from every start is refused before it begins.
        _check_every_start(matrix, initial, 10, _MOST_SEARCH)
    worst, work = 0, 2 * _squaring_work(matrix) if may_square else _MOST_SEARCH
    for starts in _starts(matrix, initial):
        for steps, distributions in enumerate(_evolved(matrix, starts)):
            if (distance := _distance(distributions, stationary)) <= epsilon:
                worst = max(worst, steps)
                break
            work -= _step_work(matrix, len(distributions)) + _CALL  # the distance is a call too
            if work < 0 and may_square:
                array = _as_array(matrix)
                return _by_doubling(array, next(_starts(array, initial)), stationary, epsilon)
            if work < 0:
                raise RuntimeError(
                    f"the mixing time is at least {max(steps, worst):,}, and the distance was still {distance:.3g} "
                    f"when the search gave up: a sparse chain of over {MOST_SQUARED:,} states takes its steps one by "
                    "one, a dense one by doubling"
                )
    return worst
