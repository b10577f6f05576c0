from mcx._native.exact.elementwise import Elementwise
from mcx._native.exact.state import Layout

class NumpySampler(Elementwise):
    def __init__(
        self, layout: Layout, address: int, domains: tuple[tuple[float, float], ...], counts: bool = False
    ) -> None: ...
