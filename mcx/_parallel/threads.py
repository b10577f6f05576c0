"""Sharing a long fill or a run between the caller and the helper threads."""

import collections
import itertools
import queue
from collections import abc
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Generic, TypeVar

from mcx._parallel import waiting
from mcx._parallel.helpers import MOST_THREADS, Job, Request
from mcx._parallel.thread_count import chosen_threads, default_threads
from mcx._util import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

_ITEMS_A_TASK = 2  # Handing a task to a thread costs about as much as a cheap batch does.
_TASKS_A_THREAD = 2  # One runs and one waits, so no thread idles, and few results are held.


class ThreadPool:
    """The threads of one generator or run. They are borrowed from a pool that the whole process shares."""

    __slots__ = ("threads",)

    def __init__(self, threads: int | None) -> None:
        self.threads = None if threads is None else checks.integer("threads", threads, least=1)

    def size(self) -> int:
        return min(self.threads or default_threads(), MOST_THREADS)

    def _is_automatic(self) -> bool:
        """An automatic count is for the whole process, so that N threads which all draw do not start N**2 more."""
        return self.threads is None and chosen_threads() is None

    def run(self, job: Job, threads: int) -> None:
        """Finish the job. The caller works too, so it never waits for a helper to start."""
        request = Request(job, threads - 1)
        try:
            request.post(shared=threads == 1 or self._is_automatic())
            job.work(True)
            request.close()
        except BaseException:
            job.stop()
            request.close()
            raise

    def results(
        self, make: Callable[[], Callable[[Item], Result]], items: Iterable[Item]
    ) -> "abc.Generator[Result, None, None]":
        """``map(make(), items)`` on the threads, in order. Each task calls `make`, so its function may keep state."""
        threads, source, tasks = self.size(), iter(items), _Tasks(make)
        request, pending = Request(tasks, threads - 1), collections.deque[Future[list[Result]]]()
        try:
            request.post(shared=self._is_automatic())
            while task := list(itertools.islice(source, _ITEMS_A_TASK)):
                pending.append(tasks.add(task))
                if len(pending) > _TASKS_A_THREAD * threads:
                    yield from tasks.finish(pending.popleft())
            while pending:
                yield from tasks.finish(pending.popleft())
        finally:
            tasks.stop()
            request.close()


class _Tasks(Generic[Item, Result]):
    """A job that grows while the helpers work on it. Each task is a list of items."""

    def __init__(self, make: Callable[[], Callable[[Item], Result]]) -> None:
        self._make, self._stopped = make, False
        self._queue: queue.SimpleQueue[tuple[list[Item], Future[list[Result]]] | None] = queue.SimpleQueue()

    def add(self, items: list[Item]) -> Future[list[Result]]:
        future = Future[list[Result]]()
        self._queue.put((items, future))
        return future

    def finish(self, future: Future[list[Result]]) -> list[Result]:
        """Return a task's results. Until they are ready, the caller does tasks that no helper has taken."""
        while not future.done() and self._do_next(leader=True):
            pass
        return waiting.result_of(future)

    def work(self, leader: bool) -> None:
        while self._do_next(leader):
            pass

    def stop(self) -> None:
        self._stopped = True
        self._queue.put(None)

    def _do_next(self, leader: bool) -> bool:
        """Do a task, and return whether there was one. Only a helper waits for one to be added."""
        try:
            task = self._queue.get(block=not leader)
        except queue.Empty:
            return False
        if task is None or self._stopped:
            self._queue.put(None)  # This wakes the next helper.
            return False
        items, future = task
        try:
            future.set_result(list(map(self._make(), items)))
        except BaseException as error:
            # Errors are raised in the order of their tasks, but Ctrl-C does not wait for its turn.
            if leader and not isinstance(error, Exception):
                raise
            future.set_exception(error)
        return True
