from collections.abc import Callable, Iterable
from typing import Any

from numpy.random import RandomState

from mcx._native.exact.path import ExactPath

class GlobalFunction:
    __wrapped__: Callable[..., Any]
    def __init__(self, numpys: Callable[..., Any]) -> None: ...
    def __call__(self, *arguments: Any, **keywords: Any) -> Any: ...

class MultivariateNormal(ExactPath): ...

def redirect(rng: RandomState, targets: Iterable[tuple[GlobalFunction, Callable[..., Any]]]) -> None: ...
