"""Hit-or-miss integration, which counts the points of a box that fall under the graph of the function."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._util.callbacks import Callback, point
from mcx._util.types import Floats
from mcx.estimators._model import Model, evaluated
from mcx.estimators._spaces import Box
from mcx.sampling._rejection.accept_reject import _Uniform
from mcx.sampling._rejection.bound import highest

_UNBOUNDED_LOG_HEIGHT = 700  # The largest float is about exp(710).


class HitOrMiss(Model):
    """An extra uniform picks a height. A point counts as 1 or -1 if that lies between 0 and the function."""

    def __init__(self, box: Box, function: Callback, height: float | tuple[float, float] | None) -> None:
        super().__init__(box, function, [], False)
        self._box, self._height, self.dimension = box, height, box.dimension + 1

    def _bound(self, sign: int) -> float:
        """Search for an upper bound on the function, for sign 1, or for a lower bound, for sign -1."""

        def log_heights(x: NDArray[Any]) -> Floats:
            with np.errstate(divide="ignore"):
                return np.log(np.maximum(sign * self.function(x), 0))

        domain = np.column_stack([self._box.low, self._box.high]).reshape(*self._box.event, 2)
        peak = highest(log_heights, _Uniform(domain))
        if peak.height > _UNBOUNDED_LOG_HEIGHT:
            raise ValueError(f"{self.function.name} is unbounded at x = {point(peak.x)}: use another method")
        return sign * math.exp(peak.height + peak.margin)

    def _range(self) -> tuple[float, float]:
        if self._height is None:
            return self._bound(-1), self._bound(1)
        if isinstance(self._height, tuple):
            return self._height
        return -self._height if self._bound(-1) else 0.0, self._height

    def sampled(self, rng: Generator, n: int, accumulator: Accumulator) -> Floats:
        calibration = self.calibration
        if calibration.value_range is None:
            low, high = calibration.value_range = self._range()
            calibration.shape, calibration.indicator_step = (), abs(self._box.volume) * (high - low)
        (low, high), u = calibration.value_range, rng.random((n, self.dimension))
        x = self._box.at(u[:, :-1]).x
        # The slack lets a function that attains its bound pass it by rounding.
        values, levels, slack = evaluated(self.function, x, ()), low + (high - low) * u[:, -1], 1e-12 * (high - low)
        if values.max() > high + slack or values.min() < low - slack:
            at = int(np.maximum(values - high, low - values).argmax())
            raise ValueError(
                f"{self.function.name} is {values[at]:.9g} at x = {point(x[at])}, outside the range {low:.9g} to "
                f"{high:.9g}: give a larger height, or height=(low, high)"
            )
        hits = ((levels >= 0) & (levels < values)).astype(np.float64) - ((values < levels) & (levels < 0))
        accumulator.n, accumulator.hit = accumulator.n + n, accumulator.hit or bool(hits.any())
        rows: Floats = hits[:, None] * (self._box.volume * (high - low))
        return rows
