"""Lets threadpoolctl list and limit mcx's threads. This module imports neither it nor NumPy."""

import contextlib
import os
from typing import Any

from mcx._interop.import_hook import when_imported
from mcx._native.simd import kernels
from mcx._version import __version__


def register() -> None:
    when_imported("threadpoolctl", _add_controller)


def _add_controller(threadpoolctl: Any) -> None:
    if not hasattr(threadpoolctl, "register"):  # It has taken other libraries' controllers since version 3.2.
        return
    from mcx._parallel import thread_count

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        """threadpoolctl knows a library by a loaded file. That of the kernels is the one that mcx always loads."""

        user_api = internal_api = "mcx"
        filename_prefixes = ("kernels.",)
        check_symbols = ("PyInit_kernels",)

        def set_additional_attributes(self) -> None:
            # Another package's module may have the same name. Without its library, it fails the check of symbols.
            if _real(self.filepath) != _real(kernels.__file__):
                self.dynlib = None

        def get_num_threads(self) -> int:
            # A bad value of mcx's variable must not break another library that lists the thread pools.
            with contextlib.suppress(ValueError):
                return thread_count.default_threads()
            return thread_count.automatic_threads()

        def set_num_threads(self, num_threads: int) -> None:
            with contextlib.suppress(ValueError):
                if thread_count.chosen_threads() is None:
                    thread_count.set_limit(num_threads)

        def get_version(self) -> str:
            return __version__

    threadpoolctl.register(Controller)


def _real(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))
