import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._native.fill.source import Source
from mcx._util.types import Size

def layout(n: ArrayLike, pvals: ArrayLike) -> tuple[int, int | None]: ...
def multinomial(source: Source, n: ArrayLike, pvals: ArrayLike, size: Size) -> NDArray[np.int64]: ...
