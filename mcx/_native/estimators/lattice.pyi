from typing import final

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

MOST_POINTS: int

def generating_vector(d: int) -> NDArray[np.uint64]: ...

@final
class Lattice:
    def __init__(self, d: int, seed: int, periodic: tuple[int, ...] = ()) -> None: ...
    @property
    def d(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def periodic(self) -> tuple[int, ...]: ...
    def points(self, first: int, count: int) -> Floats: ...
