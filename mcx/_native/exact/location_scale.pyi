from mcx._native.exact.elementwise import Elementwise
from mcx._native.exact.state import Layout

class Uniform(Elementwise):
    def __init__(self, layout: Layout, bounded: bool = False, is_composite: bool = False) -> None: ...

class Normal(Elementwise):
    def __init__(self, layout: Layout, scaled: bool = False, exponentiated: bool = False) -> None: ...

class Exponential(Elementwise):
    def __init__(self, layout: Layout, scaled: bool = False) -> None: ...
