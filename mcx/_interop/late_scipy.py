"""Lets SciPy, and so the parts of mcx that need it, be first imported after the main thread has ended.

From version 1.18 on, SciPy imports Python's thread pools. Their module registers a function to be called when the main
thread ends, and Python refuses that once the time has passed.
"""

import contextlib
import importlib
import sys
from collections.abc import Iterator
from typing import Any

from mcx._interop.import_hook import ImportHook


def allow() -> None:
    ImportHook(_is_late_scipy, _with_thread_pools).install()


def _is_late_scipy(name: str) -> bool:
    return name.partition(".")[0] == "scipy" and getattr(sys.modules.get("threading"), "_SHUTTING_DOWN", False)


@contextlib.contextmanager
def _with_thread_pools(name: str) -> Iterator[None]:
    """Import the thread pools, and call their function at once. They are then as if they had been imported in time."""
    threading: Any = sys.modules["threading"]
    register, overdue = threading._register_atexit, list[Any]()
    threading._register_atexit = overdue.append
    try:
        importlib.import_module("concurrent.futures.thread")
    finally:
        threading._register_atexit = register
    for function in overdue:
        function()
    yield
