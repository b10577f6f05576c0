"""Silence warnings, from any thread, while a user's distribution is tried at points that the user did not ask for."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

import numpy as np

from mcx._parallel import locks

# Two threads that silence warnings at once can restore each other's filters, which leaves them silenced for good.
_SILENCING = threading.RLock()
locks.guard(_SILENCING)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    with _SILENCING, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
