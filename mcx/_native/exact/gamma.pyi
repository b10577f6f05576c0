from mcx._native.exact.elementwise import Elementwise
from mcx._native.exact.state import Layout

class FromGamma(Elementwise):
    def __init__(self, layout: Layout, name: str) -> None: ...
