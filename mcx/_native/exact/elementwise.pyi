from mcx._native.exact.path import ExactPath
from mcx._native.exact.state import Layout

REAL: tuple[float, float]
NON_NEGATIVE: tuple[float, float]
POSITIVE: tuple[float, float]
PROBABILITY: tuple[float, float]

class Elementwise(ExactPath): ...

class ByDimensions(ExactPath):
    def __init__(self, layout: Layout, path: Elementwise) -> None: ...
