"""How many threads a fill or a run gets if it is not given `threads`. docs/reproducibility.md states the rule."""

import os
import sys

from mcx._parallel.cpus import usable_cpus

_limit: int | None = None  # It is set through threadpoolctl, for the whole process.


def default_threads() -> int:
    return chosen_threads() or automatic_threads()


def chosen_threads() -> int | None:
    """Return the value of MCX_NUM_THREADS, if it is set."""
    if not (setting := os.environ.get("MCX_NUM_THREADS", "").strip()):
        return None
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"MCX_NUM_THREADS must be a positive integer, not {setting!r}")
    return int(setting)


def automatic_threads() -> int:
    """Return the number of threads that suits this process, if the user has chosen none for mcx itself."""
    return min(limit, usable_cpus()) if (limit := _limit) else _without_a_limit()


def set_limit(threads: int) -> None:
    """Set the automatic number of threads. A number below 1 lifts the limit, as it does in OpenBLAS."""
    global _limit
    # threadpoolctl ends a limit by setting the former count, which must again follow the CPUs and fall in a worker.
    _limit = None if threads < 1 or threads == _without_a_limit() else threads


def _without_a_limit() -> int:
    # This variable may be a list, and belongs to other libraries too: what mcx cannot read, it ignores.
    setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    shared = int(setting) if setting.isdecimal() else 0
    if not _is_worker():
        return shared or usable_cpus()
    # A worker cannot tell how many others there are. joblib and Dask give it its share of the CPUs in the variable,
    # whereas a value that covers them all was meant for the parent.
    return shared if 0 < shared < usable_cpus() else 1


def _is_worker() -> bool:
    """Return whether `multiprocessing` started this process, as it does for concurrent.futures, joblib and Dask."""
    process = sys.modules.get("multiprocessing.process")
    if process is None or getattr(process.__spec__, "_initializing", False):  # another thread may be importing it
        return False
    # A spawned worker imports the main module before it learns of its parent.
    return process.parent_process() is not None or hasattr(process.current_process(), "_inheriting")
