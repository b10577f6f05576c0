"""Hold BLAS to one thread, if threadpoolctl is installed.

LAPACK rounds a factorisation of more than some 100 rows differently for each number of threads. A Markov chain
magnifies such a difference until its draws have nothing in common, so its tuning must not depend on that number.
"""

import contextlib
import functools
import os
from collections.abc import Iterator
from typing import Any

from mcx._parallel import locks

_holders = 0  # The limit is for the whole process, so the first holder sets it, and the last one ends it.
_former_counts: list[int] = []


@functools.cache
def _libraries() -> list[Any]:
    try:
        import threadpoolctl

        return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)
    except (ImportError, AttributeError):  # It has had controllers since version 3.0.
        return []


def _add_holders(change: int) -> None:
    global _holders
    libraries = _libraries()
    with locks.counting:
        was_held, _holders = _holders > 0, _holders + change
        if was_held == (_holders > 0):
            return
        if not was_held:
            _former_counts[:] = [library.num_threads or 1 for library in libraries]
        for library, count in zip(libraries, _former_counts, strict=True):
            if count > 1:
                library.set_num_threads(count if was_held else 1)


@contextlib.contextmanager
def _changed_by(change: int) -> Iterator[None]:
    process = os.getpid()
    _add_holders(change)
    try:
        yield
    finally:
        if os.getpid() == process:
            _add_holders(-change)


def one_thread() -> contextlib.AbstractContextManager[None]:
    return _changed_by(1)


def released() -> contextlib.AbstractContextManager[None]:
    """Give the threads back for a while, within `one_thread`. This is for a user's functions, which may need them."""
    return _changed_by(-1)


def _forget_holders() -> None:
    """End the limit in a forked child, which has none of the threads that held it."""
    if _holders:
        _add_holders(-_holders)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_holders)
