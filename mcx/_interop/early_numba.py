"""Lets numba recognise an `mcx.Generator` before it has compiled anything. This module imports neither it nor NumPy.

numba loads its extensions only when it first compiles. A ``numba.typed.List`` that was made sooner would take mcx's
generators for NumPy's, and the code that it was passed to would draw other values from them.
"""

from typing import Any

from mcx._interop.import_hook import when_imported


def register() -> None:
    when_imported("numba", _teach)


def _teach(numba: Any) -> None:
    try:
        from numba.extending import typeof_impl
    except ImportError:  # A program may have put a stand-in under numba's name.
        return
    from mcx._generator import Generator

    if Generator not in typeof_impl.registry:
        typeof_impl.register(Generator)(_load_extension)


def _load_extension(generator: object, context: object) -> Any:
    """Return the generator's type. The module that defines it registers it too, in place of this function."""
    from mcx._interop.numba.generator_type import GENERATOR

    return GENERATOR
