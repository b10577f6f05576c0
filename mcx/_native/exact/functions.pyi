from collections.abc import Callable
from typing import Any

from mcx._native.exact.path import ExactPath

class GlobalFunction:
    target: Callable[..., Any]
    __wrapped__: Callable[..., Any]
    def __init__(self, numpys: Callable[..., Any]) -> None: ...
    def __call__(self, *arguments: Any, **keywords: Any) -> Any: ...

class MultivariateNormal(ExactPath): ...
