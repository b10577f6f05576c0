"""Work on a user's executor. Results come back in order, so nothing depends on who made them, or how often."""

import collections
import itertools
import pickle
import sys
import threading
import time
import uuid
from collections import abc
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from mcx._parallel.cpus import usable_cpus
from mcx._parallel.waiting import result_of
from mcx._util.pickling import FOR_A_WORKER
from mcx._version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_A_WORKER = 3  # So many are in flight, so that a worker never waits for its next task.
_FEWEST_A_WORKER = 4  # With fewer tasks in all, the last ones would leave most workers idle.
# Within that, a task should last so long for each worker: coordinating one takes Dask about 10 ms, in one process.
# The shortest task still dwarfs that cost, and the longest keeps progress reports and Ctrl-C responsive.
_SECONDS_A_WORKER, _SHORTEST, _LONGEST = 0.025, 0.25, 30.0
_BYTES_A_TASK = 1 << 21  # The items of a task stay below this size, so that those in flight take little memory.
_SENT_ONCE = 1 << 16  # From so many bytes on, Dask keeps one copy of a run's set-up for all its tasks.
_THREAD_POOLS = "concurrent.futures.thread"
_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"

_kept = threading.local()  # It holds the function of a worker's latest run.


def _sealed(thing: Any) -> bytes:
    try:
        import cloudpickle
    except ImportError:
        dumps, advice = pickle.dumps, "define functions at the top of a module, or pip install cloudpickle"
    else:
        dumps, advice = cloudpickle.dumps, "locks, open files and pointers to compiled code cannot be sent"
    before = FOR_A_WORKER.set(True)
    try:
        # Every supported Python reads protocol 5, which copies large arrays less than the earlier ones do.
        return bytes(dumps(thing, 5))
    except Exception as error:
        raise TypeError(f"executor needs the problem pickled, which failed ({error}): {advice}") from error
    finally:
        FOR_A_WORKER.reset(before)


def _opened(thing: Any, python: str) -> Any:
    """Undo `_sealed`. cloudpickle sends some functions as bytecode, which can crash another version of Python."""
    if not isinstance(thing, bytes):
        return thing
    if python != _PYTHON and b"cloudpickle" in thing and b"CodeType" in thing:
        raise RuntimeError(
            f"executor has a worker with {_PYTHON}, but the run was started with {python}: "
            "use one version, or define your functions in a module that the workers can import"
        )
    return pickle.loads(thing)


def _work(
    version: str, python: str, run: str, own: threading.local | None, make: Any, items: Any
) -> tuple[list[Any], float]:
    """Do one task. It gets pickles or, in a thread pool, the objects and a storage that ends with the run."""
    if version != __version__:
        raise RuntimeError(f"executor has a worker with mcx {__version__}, but the run was started with {version}")
    if getattr(kept := own or _kept, "run", None) != run:
        kept.function, kept.run = _opened(make, python)(), run
    function, began = kept.function, time.perf_counter()
    results = [function(item) for item in _opened(items, python)]
    return results, time.perf_counter() - began


class ExecutorAdapter:
    """One interface to a user's `concurrent.futures.Executor` or Dask `Client`."""

    def __init__(self, executor: Any) -> None:
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}")
        is_client = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_client else executor
        client = executor if is_client else getattr(executor, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        if self._client is not None and self._client.status in ("closing", "closed"):
            raise ValueError("executor is a Dask Client that has been closed")
        if self._client is not None and self._client.asynchronous:
            raise ValueError("executor is an asynchronous Dask Client, but a run blocks: use one that is not")
        self._size, self._counted = 1, -float("inf")

    def size(self) -> int:
        """Return how many tasks can run at once. A cluster may grow or shrink."""
        if self._client is None:
            return int(getattr(self._executor, "_max_workers", None) or usable_cpus())
        if time.monotonic() > self._counted + 2:
            self._size, self._counted = max(sum(self._client.nthreads().values()), 1), time.monotonic()
        return self._size

    @property
    def seconds(self) -> float:
        """How long a task should last."""
        return min(max(_SECONDS_A_WORKER * self.size(), _SHORTEST), _LONGEST)

    def ranges(self, first: int, end: int, longest: int) -> list[tuple[int, int]]:
        """Cut a range into pieces of nearly equal length: one for each worker, or more."""
        count = min(max(self.size(), -(-(end - first) // max(longest, 1))), end - first)
        return list(itertools.pairwise(first + (end - first) * k // max(count, 1) for k in range(count + 1)))

    def results(
        self, make: Callable[[], Callable[[Item], Result]], items: Iterable[Item], count: int = 0
    ) -> "abc.Generator[Result, None, None]":
        """``map(make(), items)``. Each worker calls `make` once. With a rough `count`, quick items share a task."""
        # The module of thread pools is only looked up, because it cannot be imported once the main thread has ended.
        is_here = isinstance(self._executor, getattr(sys.modules.get(_THREAD_POOLS), "ThreadPoolExecutor", ()))
        seal: Callable[[Any], Any] = (lambda x: x) if is_here else _sealed
        run, own, setup, source = uuid.uuid4().hex, threading.local() if is_here else None, seal(make), iter(items)
        if self._client is not None and len(setup) > _SENT_ONCE:
            setup = self._client.submit(bytes, setup, pure=False)
        # The first task has one item, and its size replaces this value of `longest`.
        waiting, length, longest = collections.deque[Any](), 1, 1 << 16
        try:
            while True:
                while len(waiting) < _TASKS_A_WORKER * self.size() and (task := [*itertools.islice(source, length)]):
                    sealed = seal(task)
                    waiting.append(self._executor.submit(_work, __version__, _PYTHON, run, own, setup, sealed))
                    # Items for threads are not pickled, so their size is unknown, and a task takes only a few.
                    longest = _BYTES_A_TASK * len(task) // len(sealed) if isinstance(sealed, bytes) else 16
                if not waiting:
                    return
                results, seconds = result_of(waiting.popleft())
                yield from results
                # A coarse clock may time a quick task as 0.
                wanted = self.seconds / max(seconds, 1e-6)
                length = max(min(int(wanted * len(results)), count // (_FEWEST_A_WORKER * self.size()), longest), 1)
        finally:
            for future in waiting:
                future.cancel()
