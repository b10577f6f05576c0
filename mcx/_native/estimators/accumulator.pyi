from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mcx._native.estimators.extremes import Extremes
from mcx._native.estimators.sums import Sums
from mcx._util.types import Floats

class Accumulator:
    sums: Sums | None
    weights: Sums | None
    residuals: Sums | None
    extremes: Extremes | None
    residual_extremes: Extremes | None
    group: int
    n: int
    hit: bool
    at_edge: Floats | float
    def __init__(
        self,
        sums: Sums | None = None,
        weights: Sums | None = None,
        residuals: Sums | None = None,
        extremes: Extremes | None = None,
        residual_extremes: Extremes | None = None,
        group: int = 0,
        n: int = 0,
        hit: bool = False,
        at_edge: Floats | float = 0.0,
        units: Iterable[Floats] = (),
    ) -> None: ...
    @property
    def units(self) -> list[Floats]: ...
    def add(self, rows: Floats, draws: Floats, counts: NDArray[np.int64] | None) -> None: ...
    def add_residuals(self, rows: Floats, draws: Floats, counts: NDArray[np.int64] | None) -> None: ...
    def merge(self, other: Accumulator, groups: int) -> None: ...
