from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mcx._util.callbacks import Callback
from mcx._util.types import Floats

class Target:
    def __init__(
        self, callback: Callback, checked: Callable[[Any, Any], Floats], is_scalar: bool, is_integer: bool
    ) -> None: ...

class Chains:
    states: Floats
    logs: Floats
    def __init__(self, states: Floats, logs: Floats, number: int, key: int, in_step: bool) -> None: ...

class _Context(Protocol):
    @property
    def chains(self) -> Chains: ...
    @property
    def target(self) -> Target | None: ...
    @property
    def number(self) -> int: ...
    @property
    def block(self) -> NDArray[np.int64]: ...
    @property
    def is_integer(self) -> NDArray[np.int64]: ...
    @property
    def is_stale(self) -> bool: ...

class TransitionKernel:
    counts: NDArray[np.int64]
    def __init__(self, context: _Context, /) -> None: ...

class GibbsConditionalKernel(TransitionKernel):
    def __init__(self, context: _Context, update: Callable[[Floats], None], /) -> None: ...

class Sweep:
    kernels: list[TransitionKernel]
    def __init__(self, kernels: list[TransitionKernel]) -> None: ...
    def advance(self, t: int, steps: int, points: Floats, logs: Floats, done: int, thin: int) -> None: ...
