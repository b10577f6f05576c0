from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._util.callbacks import Callback
from mcx._util.types import Floats
from mcx.estimators._model import Calibration, Model
from mcx.estimators._spaces import Points, Space

def run_batches(
    units: Callable[[Model, int, Generator, Accumulator], Floats], count: int, step: int, model: Model, rng: Generator
) -> Accumulator: ...
def points_in_box(uniforms: Floats, starts: Floats, widths: Floats) -> Floats: ...

class BatchModel:
    space: Space
    function: Callback
    calibration: Calibration
    controls: list[Callback]
    self_normalized: bool
    def _unweighted(self, x: NDArray[Any], accumulator: Accumulator, log_weights: Floats | None = None) -> Floats: ...
    def _rows(self, points: Points, accumulator: Accumulator) -> Floats: ...
    def record(
        self,
        accumulator: Accumulator,
        rows: Floats,
        *,
        group: int = 0,
        counts: NDArray[np.int64] | None = None,
        draws: Floats | None = None,
    ) -> Accumulator: ...
