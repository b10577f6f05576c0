"""In compiled code, a module function of mcx.exact is the function of ``numpy.random`` that it stands for.

numba draws those from a state of its own, so a compiled loop keeps the values that it had.
"""

from typing import Any

from numba.core.registry import cpu_target
from numba.extending import typeof_impl

from mcx._native.exact.functions import GlobalFunction


def _type_of(function: GlobalFunction, context: object) -> Any:
    try:
        return cpu_target.typing_context.resolve_value_type(function.__wrapped__)
    except ValueError:
        return None  # numba then looks for an overload of the function itself


def register() -> None:
    typeof_impl.register(GlobalFunction)(_type_of)
