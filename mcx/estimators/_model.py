"""From points to rows of numbers whose means the estimator needs: the function, its controls, and the weight."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._callbacks import Callback, point, shape_advice
from mcx._generator import Generator
from mcx._native.sums import Sums, all_finite
from mcx._typing import Floats
from mcx.estimators._spaces import Box, Points, Space
from mcx.estimators._summary import new_sums
from mcx.sampling._accept_reject import _Uniform
from mcx.sampling._bound import highest

TAIL = 1000  # of the largest weighted values, kept for the test of infinite variance


def evaluated(function: Callback, x: NDArray[Any], shape: tuple[int, ...] | None = None) -> Floats:
    """Finite numbers, one array of the same shape for each point."""
    given = function.anything(x)
    if given.shape[:1] != (len(x),) or given.size == 0 or shape not in (None, given.shape[1:]):
        wanted = f"({len(x)},) or ({len(x)}, k)" if shape is None else f"{(len(x), *shape)}, as before"
        raise ValueError(
            f"{function.name} must return shape {wanted}, but for x of shape {x.shape} it returned {given.shape}"
            + shape_advice(x, given)
            + (": put the points first, with np.column_stack" if given.shape[1:] == (len(x),) else "")
        )
    values = function.real(given)
    _check_finite(function.name, values, x)
    return values


def _check_finite(what: str, values: Floats, x: NDArray[Any]) -> None:
    if not all_finite(np.ascontiguousarray(values)):
        at = int(np.isfinite(values.reshape(len(x), -1)).all(axis=1).argmin())
        raise ValueError(f"{what} is {'NaN' if np.isnan(values[at]).any() else 'infinite'} at x = {point(x[at])}")


@dataclass
class Tally:
    """What some batches gave. Merging tallies in a fixed order gives fixed bits."""

    sums: Sums | None = None
    group: int = 0  # of a whole run's sums, at which these start
    n: int = 0  # evaluations
    hit: bool = False  # whether the function was ever not 0
    weights: Sums | None = None
    largest: Floats = field(default_factory=lambda: np.empty(0))
    units: list[Floats] = field(default_factory=list)  # the rows themselves, for a running estimate

    def add(self, rows: Floats, group: int = 0, counts: NDArray[np.int64] | None = None) -> "Tally":
        self.sums, self.group = self.sums or new_sums(1 if counts is None else len(counts), rows.shape[1]), group
        if not self.sums.add(np.ascontiguousarray(rows), 0, counts):
            raise OverflowError("a sum of the function's values is beyond the range of a float: rescale the function")
        return self

    def merge(self, other: "Tally", groups: int) -> None:
        assert other.sums is not None
        self.sums = self.sums or new_sums(groups, other.sums.columns)
        self.sums.merge(other.sums, other.group)
        self.n, self.hit = self.n + other.n, self.hit or other.hit
        if other.weights is not None:
            self.weights = self.weights or new_sums(1, 1)
            self.weights.merge(other.weights)
            self.largest = _largest(np.concatenate([self.largest, other.largest]))


def _largest(values: Floats) -> Floats:
    return values if len(values) <= TAIL else np.partition(values, -TAIL)[-TAIL:]


class Model:
    """`learned` is what the first batch settles for all the others, and a pickle keeps."""

    keeps_rows = False

    def __init__(self, space: Space, function: Callback, controls: list[Callback], self_normalized: bool) -> None:
        self.space, self.function, self.controls, self.self_normalized = space, function, controls, self_normalized
        self.dimension, self.learned = space.dimension, dict[str, Any]()

    @property
    def is_compiled(self) -> bool:
        """Only then is it known to be safe on several threads, and able to gain from them."""
        return all(callback.is_compiled for callback in [self.function, *self.controls])

    def sampled(self, rng: Generator, n: int, tally: Tally) -> Floats:
        return self._rows(self.space.sampled(rng, n), tally)

    def at(self, u: Floats, tally: Tally) -> Floats:
        return self._rows(self.space.at(u), tally)

    def learn_weights(self, points: Points) -> None:
        """From the heaviest of these, where the first batch is too small to find the weights' scale."""
        assert points.log_weights is not None
        heaviest = [int(points.log_weights.argmax())]
        some = heaviest if points.log_weights.max() > -math.inf else slice(None)
        self._weighted(points.x[some], points.log_weights[some], Tally())

    def _plain(self, x: NDArray[Any], tally: Tally) -> Floats:
        values = evaluated(self.function, x, self.learned.get("shape"))
        self.learned["shape"], rows = values.shape[1:], values.reshape(len(x), -1)
        tally.hit = tally.hit or bool(rows[0, 0] or rows.any())
        if self.controls:
            controls = np.hstack([evaluated(control, x).reshape(len(x), -1) for control in self.controls])
            sizes = self.learned.setdefault("control_sizes", np.abs(controls).max(axis=0))
            if len(sizes) != controls.shape[1]:
                raise ValueError(f"controls must give {len(sizes)} values a point, as before, not {controls.shape[1]}")
            rows = np.hstack([rows, controls])
        return rows

    def _rows(self, points: Points, tally: Tally) -> Floats:
        tally.n += len(points.x)
        if points.log_weights is not None:
            rows = self._weighted(points.x, points.log_weights, tally)
        else:
            rows = self._plain(points.x, tally)
        if isinstance(points.factor, float) and points.factor == 1:
            return rows
        with np.errstate(all="ignore"):
            scaled: Floats = rows * np.reshape(points.factor, (-1, 1))
        if np.ndim(points.factor):
            scaled[rows == 0] = 0
        _check_finite(f"{self.function.name} times the volume", scaled, points.x)
        return scaled

    def _weighted(self, x: NDArray[Any], logs: Floats, tally: Tally) -> Floats:
        """The function is called only where the weight is not 0."""
        if not logs.max() < math.inf:
            _check_finite("the importance weight", np.maximum(logs, 0), x)
        inside = logs > -math.inf
        if not inside.any() and "shape" not in self.learned:
            raise ValueError(f"none of the proposal's first {len(x)} draws is where the target or the box is")
        # Weights are kept relative to the first batch's greatest. A self-normalised estimate never needs more.
        offset = self.learned.setdefault("offset", float(logs.max()))
        with np.errstate(over="ignore", under="ignore"):
            relative = np.exp(logs - offset)
            halves = np.exp((logs - self.self_normalized * offset) / 2)[:, None]
        found = self._plain(x if inside.all() else x[inside], tally) if inside.any() else None
        size = math.prod(self.learned["shape"])
        rows = np.zeros((len(x), size + len(self.learned.get("control_sizes", ())) + self.self_normalized))
        if found is not None:
            rows[slice(None) if len(found) == len(x) else inside, : found.shape[1]] = found
        if self.self_normalized:
            rows[:, -1] = 1
        with np.errstate(all="ignore"):
            rows = np.where(rows == 0, 0, rows * halves * halves)
        _check_finite(f"{self.function.name} times the importance weight", rows, x)
        tally.weights = tally.weights or new_sums(1, 1)
        tally.weights.add(np.minimum(relative, 1e300))
        tails = relative if self.self_normalized else np.abs(rows[:, :size]).max(axis=1)
        tally.largest = _largest(np.concatenate([tally.largest, tails]))
        return rows


class HitOrMiss(Model):
    """One more uniform picks a level. A point counts if that lies between 0 and the function, with the sign of both."""

    def __init__(self, box: Box, function: Callback, height: Any) -> None:
        super().__init__(box, function, [], False)
        self._box, self._height, self.dimension = box, height, box.dimension + 1

    def _extreme(self, sign: int) -> float:
        def logs(x: NDArray[Any]) -> Floats:
            with np.errstate(divide="ignore"):
                return np.log(np.maximum(sign * self.function(x), 0))

        peak = highest(logs, _Uniform(np.column_stack([self._box.low, self._box.high]).reshape(*self._box.event, 2)))
        if peak.height > 700:
            raise ValueError(f"{self.function.name} is unbounded at x = {point(peak.x)}: use another method")
        return sign * math.exp(peak.height + peak.margin)

    def _range(self) -> tuple[float, float]:
        if self._height is None:
            return self._extreme(-1), self._extreme(1)
        if isinstance(self._height, tuple):
            return self._height
        return -self._height if self._extreme(-1) else 0.0, self._height

    def sampled(self, rng: Generator, n: int, tally: Tally) -> Floats:
        if "range" not in self.learned:
            self.learned.update(range=self._range(), shape=())
        (low, high), u = self.learned["range"], rng.random((n, self.dimension))
        x = self._box.at(u[:, :-1]).x
        values, levels, slack = evaluated(self.function, x, ()), low + (high - low) * u[:, -1], 1e-12 * (high - low)
        if values.max() > high + slack or values.min() < low - slack:
            at = int(np.maximum(values - high, low - values).argmax())
            raise ValueError(
                f"{self.function.name} is {values[at]:.9g} at x = {point(x[at])}, outside the range {low:.9g} to "
                f"{high:.9g}: give a larger height, or height=(low, high)"
            )
        hits = ((levels >= 0) & (levels < values)).astype(np.float64) - ((values < levels) & (levels < 0))
        tally.n, tally.hit = tally.n + n, tally.hit or bool(hits.any())
        rows: Floats = hits[:, None] * (self._box.volume * (high - low))
        return rows
