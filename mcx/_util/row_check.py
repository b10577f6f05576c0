"""The test that a vectorised function treats each of its points alone.

A sum, norm or maximum that lacks its ``axis=`` mixes the points of a batch, and still returns the right shape. The
test evaluates three of a batch's points again. Only if their values differ does it spend more, to tell that fault
from a function that draws its own noise.
"""

import contextlib
import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

Indices: TypeAlias = NDArray[np.intp]
# It evaluates the function on the points of the batch that have these indices, and gives a row of values for each.
Evaluate: TypeAlias = Callable[[Indices], Floats]

_FEW = 8  # In a smaller batch, two points too often include the maximum that a function divides by.
_LOOKED_AT = 64  # Two telling points are sought among so many, which keeps the test's cost apart from the batch's size.
_ROUNDING = 1e-5  # This relative change is allowed in any value, since a function may compute in float32.
# This share of the values' spread is allowed too. An ODE solver that chooses one step size for the whole batch, or an
# iteration that stops when every point has converged, makes changes of up to about 1e-3, and is no fault.
_SLIGHT = 0.01
# Noise that takes only a few values can repeat by chance, at worst half the time. So many repeats make that 1e-7.
_REPEATS = 12
NOISE_TRIALS = 2 * _REPEATS
# A solver with loose tolerances can change a value by a few percent. A missing axis changes it by more than this.
_GROSS = 0.1
_NAMES_OF_NOISE = frozenset(["random", "rvs", "default_rng"])
_PROBED = 16  # So many points are watched for shared noise, since an indicator shows it only near its threshold.
_COPIES = 4  # Noise that is drawn for each point cannot plausibly agree at so many copies in every trial.
_MANY_VALUES = 32  # Noise cannot plausibly repeat so many distinct values.


class Fault(enum.Enum):
    MIXED = "the value at one point depends on the other points"
    # A running sum along the wrong axis does this, and so does noise that is drawn from a fixed seed.
    MIXED_BY_PLACE = "the value depends on the other points, and on the point's place among them"
    MIXED_SLIGHTLY = "the value depends on the other points, but by no more than a solver's tolerance could explain"
    SHARED_NOISE = "all the points of a call get the same random number"


class Finding(NamedTuple):
    """A fault, with the index of a point that shows it, and two values that the function gave there."""

    fault: Fault
    place: int
    first: float
    second: float


def may_draw(function: Any) -> bool:
    """Whether a function's own code names a random generator. It is a hint, which earns the function more tests."""
    if (code := getattr(function, "__code__", None)) is None:
        return False
    if not _NAMES_OF_NOISE.isdisjoint(code.co_names):
        return True
    held = [
        *map(getattr(function, "__globals__", {}).get, code.co_names),
        *(getattr(function, "__defaults__", None) or ()),
    ]
    with contextlib.suppress(ValueError):  # a variable of the enclosing function may have no value yet
        held += [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    return any(hasattr(type(thing), "standard_normal") for thing in held)


def passes_at_once(evaluate: Callable[[Indices], NDArray[Any]], values: NDArray[Any]) -> bool:
    """The usual case, in a few microseconds: two points have distinct values, and give the same bits again.

    They are from the middle, since a sorted batch has its extremes at the ends. A value of 0 tells nothing, since it
    may hide a factor that mixes.
    """
    if len(values) < _FEW:
        return False
    one, other = len(values) // 2, len(values) // 3
    first, second = values[one].ravel().tolist(), values[other].ravel().tolist()
    if not all(0 < abs(a - b) < math.inf and a and b for a, b in zip(first, second, strict=True)):
        return False
    try:
        return bool(evaluate(np.array([one, other, one])).ravel().tolist() == first + second + first)
    except Exception:
        return False


class RowCheck:
    """The test on one batch, whose `values` have a row for each point. `is_log` says that they are log-densities."""

    def __init__(self, evaluate: Evaluate, values: Floats, is_log: bool, may_draw: bool) -> None:
        self._evaluate, self._values, self._is_log, self._may_draw = evaluate, values, is_log, may_draw
        self.is_conclusive = False  # A small batch, or one whose values are all equal or undefined, shows little.

    def finding(self) -> Finding | None:
        """A function that fails on the test's batches is left alone: it may need a batch of one fixed size."""
        with np.errstate(all="ignore"):
            pair = self._telling_pair()
            try:
                return None if pair is None else self._examined(pair[[0, 1, 0]])
            except Exception:
                self.is_conclusive = True
                return None

    def _telling_pair(self) -> Indices | None:
        """Two points whose values are part-way up their range, where dividing by a sum or a maximum would show."""
        totals = self._values.sum(axis=1) if self._values.shape[1] > 1 else self._values[:, 0]
        places = np.arange(0, len(totals), len(totals) // _LOOKED_AT + 1)
        seen = totals[places]
        if not 0 < seen.max() - seen.min() < np.inf:
            places = np.flatnonzero(np.isfinite(totals))
            seen = totals[places]
            if len(places) == 0:
                return None
        levels = np.exp(seen - seen.max()) if self._is_log else seen
        low, high = levels.min(), levels.max()
        self.is_conclusive = bool(high > low) and len(totals) >= _FEW
        if not high > low:
            return places[[0, -1]]
        # The two heights differ from each other, and keep clear of the ends, which rescaling may leave unchanged.
        pair: Indices = places[np.abs(levels - (low + (high - low) * np.array([[0.6], [0.3]]))).argmin(axis=1)]
        return pair

    def _differ(self, first: Floats, second: Floats) -> NDArray[np.bool_]:
        """Which values differ by more than rounding. A NaN among the first is left to the caller's own check."""
        are_close = (np.abs(first - second) <= _ROUNDING * np.abs(first)) | (first == second)
        return np.asarray(~(are_close | np.isnan(first)))

    def _differ_much(self, first: Floats, second: Floats) -> NDArray[np.bool_]:
        finite = self._values[np.isfinite(self._values).all(axis=1)]
        if self._is_log:
            scale = 1 + np.abs(finite.max(axis=0) - first)
        else:
            centre = np.median(finite, axis=0)
            scale = np.maximum(np.abs(finite - centre).mean(axis=0), np.abs(first - centre))
        return np.asarray(self._differ(first, second) & ~(np.abs(first - second) <= _SLIGHT * scale))

    def _differ_grossly(self, first: Floats, second: Floats) -> bool:
        return bool((self._differ_much(first, second) & ~(np.abs(first - second) <= _GROSS * np.abs(first))).any())

    def _examined(self, few: Indices) -> Finding | None:
        before, alone = self._values[few], self._evaluate(few)
        differs = not np.array_equal(before, alone) and self._differ(before, alone).any()
        is_noisy = differs and self._differ(alone, self._evaluate(few)).any()
        is_suspect = differs and not is_noisy and self._differ_much(before, alone).any()
        if is_suspect:
            is_gross = self._differ_grossly(before, alone)
            if finding := self._mixing(few[:2], is_gross) or self._batch_dependence(few, alone, is_gross):
                return finding
        self.is_conclusive = self.is_conclusive or bool(is_noisy)
        return self._shared_noise(few[:2]) if differs or self._may_draw else None

    def _shared_noise(self, pair: Indices) -> Finding | None:
        """Copies of a point agree within every call, yet their value changes from one call to another."""
        points = np.append(pair, np.linspace(0, len(self._values) - 1, _PROBED - 2).astype(np.intp))
        is_shared, trials = np.ones(self._values.shape[1], bool), []
        for _ in range(NOISE_TRIALS):
            values = self._evaluate(np.tile(points, _COPIES)).reshape(_COPIES, _PROBED, -1)
            is_shared &= ~self._differ(values[:1], values).any(axis=(0, 1))
            if not is_shared.any():
                return None
            trials.append(values[0])
        for later in trials[1:]:
            if (changed := self._differ_much(trials[0], later) & is_shared).any():
                at = np.unravel_index(changed.argmax(), changed.shape)
                self.is_conclusive = True
                return Finding(Fault.SHARED_NOISE, int(points[at[0]]), float(trials[0][at]), float(later[at]))
        return None

    def _mixing(self, pair: Indices, is_gross: bool) -> Finding | None:
        """One point keeps its place in a batch of the same size, and only its neighbours change.

        So a function passes that adds noise from a fixed seed, which depends on the places but not on the points.
        """
        everyone = np.arange(len(self._values))
        for kept, filler in ((pair[0], pair[0]), (pair[0], pair[1]), (pair[1], pair[0]), (pair[1], pair[1])):
            changed = np.where(everyone == kept, kept, filler)
            values = self._evaluate(changed)
            moved = self._differ_much(self._values[kept], values[kept])
            if moved.any():
                if not self._repeats(everyone, self._values) or not self._repeats(changed, values):
                    return None
                first, second = (float(side[kept, moved.argmax()]) for side in (self._values, values))
                copies = self._evaluate(np.full(len(everyone), kept))
                is_gross = is_gross or self._differ_grossly(self._values[kept], values[kept])
                fault = Fault.MIXED if is_gross else Fault.MIXED_SLIGHTLY
                fault = Fault.MIXED_BY_PLACE if self._differ(copies, copies[:1]).any() else fault
                self.is_conclusive = True
                return Finding(fault, int(kept), first, second)
        return None

    def _batch_dependence(self, few: Indices, alone: Floats, is_gross: bool) -> Finding | None:
        """The value depends on the batch's size, as ``exp(-np.sum(x * x))`` does, which is 0 for any large batch."""
        before = self._values[few]
        row, column = np.unravel_index(self._differ_much(before, alone).argmax(), before.shape)
        copies = self._evaluate(np.full(len(self._values), few[row]))
        # Noise from a fixed seed differs from one place to the next, and other noise from one call to the next.
        if self._differ(copies, copies[:1]).any() or self._differ(alone[0], alone[2]).any():
            return None
        if not self._repeats(np.arange(len(self._values)), self._values) or not self._repeats(few, alone):
            return None
        self.is_conclusive = True
        fault = Fault.MIXED if is_gross else Fault.MIXED_SLIGHTLY
        return Finding(fault, int(few[row]), float(before[row, column]), float(alone[row, column]))

    def _repeats(self, indices: Indices, values: Floats) -> bool:
        """Whether the function gives these values again. Many distinct values rule out chance with one repeat."""
        repeats = 1 if len(np.unique(self._values)) > _MANY_VALUES else _REPEATS
        return not any(self._differ(values, self._evaluate(indices)).any() for _ in range(repeats))
