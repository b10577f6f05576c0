"""The helper threads, which all the fills and runs of a process share.

They start when they are first needed, wait between jobs, and end before a fork. A caller always works on its own job,
and so finishes it even if no helper comes. The pool of `concurrent.futures` would not do: it can be neither imported
nor used once the main thread has ended.
"""

import contextlib
import os
import queue
import sys
import threading
import time
from typing import Protocol

from mcx._parallel import waiting

MOST_THREADS = 1024  # This is more than any machine's cores, and keeps a mistyped setting from exhausting the process.
# An idle helper ends within microseconds of getting a CPU. A fork that has waited this long goes ahead regardless.
_SECONDS_TO_END = 2.0
_SECONDS_BETWEEN_LOOKS = 1e-4  # The system takes about this long to remove a thread that Python has finished with.
_SECONDS_UNSEEN = 2e-3  # Where that removal cannot be watched, this leaves it a wide margin.


class Job(Protocol):
    """Work that any number of threads may take from until none is left."""

    def work(self, leader: bool, /) -> None: ...

    def stop(self) -> None: ...


class Request:
    """One caller's request for help with a job. The caller must `close` it, even if `post` has failed."""

    def __init__(self, job: Job, helpers: int) -> None:
        self._job: Job | None = job
        self._pool, self._errors = _pool, list[BaseException]()
        self.gates = [threading.RLock() for _ in range(helpers)]  # A helper holds one of these while it works.

    def post(self, shared: bool) -> None:
        """Call the helpers. If they are `shared`, callers in other threads take turns with them, and add none."""
        # Late in the interpreter's exit other threads no longer run, and starting one would wait for ever.
        if self.gates and not sys.is_finalizing():
            self._pool.post(self, shared)

    def serve(self, gate: "threading.RLock") -> None:
        """Work on the job in a helper thread, unless the request has been closed."""
        if gate.acquire(blocking=False):
            try:
                if self._job is not None:
                    self._job.work(False)
            except BaseException as error:
                self._errors.append(error)
            finally:
                gate.release()

    def close(self) -> None:
        """Wait for the helpers that have begun, shut out the others, and raise any error of theirs."""
        self._job = None  # The request may stay in the queue for a while, and must not keep the job's arrays alive.
        try:
            # A helper that the interpreter's exit has halted never gives up its gate.
            for gate in () if sys.is_finalizing() else self.gates:
                waiting.acquire(gate)
        finally:
            self._pool.open.pop(self, None)
        if self._errors:
            errors, self._errors = self._errors, []
            raise errors[0]


class _Pool:
    def __init__(self) -> None:
        self.open: dict[Request, int] = {}  # the number of helpers that each open request wants
        self._lock = threading.RLock()  # It is re-entrant because a signal handler may draw or fork.
        self._threads: list[threading.Thread] = []
        self._calls: queue.SimpleQueue[tuple[Request, threading.RLock] | None] = queue.SimpleQueue()

    def post(self, request: Request, shared: bool) -> None:
        with self._lock:
            self.open[request] = len(request.gates)
            wanted = len(request.gates) if shared else min(sum(self.open.copy().values()), MOST_THREADS)
            if len(self._threads) < wanted:
                with contextlib.suppress(RuntimeError):  # The system has no more threads, or Python is exiting.
                    for _ in range(wanted - len(self._threads)):
                        self._start_thread()
            for gate in request.gates[: len(self._threads)]:
                self._calls.put((request, gate))

    def _start_thread(self) -> None:
        name = f"mcx_{len(self._threads)}"
        thread = threading.Thread(target=_serve, args=(self._calls,), name=name, daemon=True)
        try:
            thread.start()
        finally:
            if thread in threading.enumerate():  # Ctrl-C may come after the thread has started.
                self._threads.append(thread)

    def end_threads(self) -> None:
        """End the helpers, unless a job is under way, which might be waiting for the caller of this method."""
        with self._lock:
            if self.open or not self._threads or threading.current_thread() in self._threads:
                return
            threads, calls = self._threads, self._calls
            self._threads, self._calls = [], queue.SimpleQueue()
        for _ in threads:
            calls.put(None)
        _wait_until_gone(threads)


def _serve(calls: "queue.SimpleQueue[tuple[Request, threading.RLock] | None]") -> None:
    while call := calls.get():
        Request.serve(*call)


def _wait_until_gone(threads: list[threading.Thread]) -> None:
    """Wait until the system no longer counts these threads, which is a little later than `join` returns."""
    deadline = time.monotonic() + _SECONDS_TO_END
    for thread in threads:
        if thread.is_alive():
            thread.join(max(deadline - time.monotonic(), 0))
    if not os.path.isdir("/proc/self/task"):
        time.sleep(_SECONDS_UNSEEN)
        return
    for thread in threads:
        while os.path.exists(f"/proc/self/task/{thread.native_id}") and time.monotonic() < deadline:
            time.sleep(_SECONDS_BETWEEN_LOOKS)


def _before_fork() -> None:
    """From 3.12 on, Python warns of a fork in a process with several threads. The next job starts them again."""
    if not sys.is_finalizing():
        _pool.end_threads()


def _start_afresh() -> None:
    """A forked child has none of its parent's threads, and must not inherit their locks or their jobs."""
    global _pool
    _pool = _Pool()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_start_afresh)
