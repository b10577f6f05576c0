"""Locks that a forked child can still take."""

import os
import weakref
from typing import Any

from mcx._native.engines.lock import EngineLock

_guarded: "weakref.WeakSet[Any]" = weakref.WeakSet()


def guard(lock: object) -> None:
    """Free a standard lock in a forked child, where its holder no longer exists. An EngineLock does so itself."""
    if hasattr(lock, "_at_fork_reinit"):
        _guarded.add(lock)


def _free_orphaned_locks() -> None:
    for lock in list(_guarded):
        held_by_survivor = hasattr(lock, "_is_owned") and lock._is_owned()
        if not held_by_survivor:
            lock._at_fork_reinit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_orphaned_locks)

# There is one lock for all bit generators, because several may share a SeedSequence, whose `spawn` is not thread-safe.
spawning = EngineLock()

# This guards the running totals of samplers and accumulators. It is held for microseconds, so one serves them all.
counting = EngineLock()
