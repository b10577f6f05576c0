from typing import final

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

MOST_DIMENSIONS: int
MOST_POINTS: int

def directions(d: int) -> NDArray[np.uint32]: ...

@final
class Sobol:
    def __init__(self, d: int, seed: int) -> None: ...
    @property
    def d(self) -> int: ...
    @property
    def seed(self) -> int: ...
    def points(self, first: int, count: int) -> Floats: ...
