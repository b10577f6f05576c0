"""Waits that Ctrl-C can interrupt on every system.

Python runs signal handlers in the main thread. A signal wakes that thread from a wait on a lock only if the system
delivers it there, which POSIX does not promise and Windows never does. So these waits wake by themselves.
"""

from __future__ import annotations

import threading
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")

_SECONDS = 0.05  # The compiled loops look for signals as often.


def acquire(lock: threading.RLock) -> None:
    while not lock.acquire(timeout=_SECONDS):
        pass


def result_of(future: Future[Result]) -> Result:
    while True:
        try:
            return future.result(_SECONDS)
        except TimeoutError:
            if future.done():  # It has just finished, or the error is the task's own.
                break
    return future.result()
