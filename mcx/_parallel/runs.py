"""The one way to start and to resume a run, which estimators, MCMC and finite chains share.

A run takes a 128-bit key from the user's generator. Each of its batches, chains or paths then has a fixed position in
the counter-based stream of that key, so the result does not depend on which thread or worker computed which part.
"""

import contextlib
import enum
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcx._native.engines.block_engine import BlockEngine
from mcx._parallel.executors import ExecutorAdapter
from mcx._parallel.rollback import keys_or_nothing
from mcx._parallel.threads import ThreadPool
from mcx._util.progress import Progress, progress_bar


class KeyRule(enum.Enum):
    """How a run takes its key. Seeded results depend on the rule, so each kind of run keeps its own."""

    LOW_WORD_FIRST = "two 64-bit words of any engine"
    HIGH_WORD_FIRST = "two words of the default engine; any other engine gives no key, and is read in sequence"


class Workers(NamedTuple):
    """Who does the work of a run, and whom to tell how far it has come."""

    thread_pool: ThreadPool
    executor: ExecutorAdapter | None
    progress: Progress


def _key_from(rng: np.random.Generator, rule: KeyRule) -> int | None:
    if rule is KeyRule.LOW_WORD_FIRST:
        return int.from_bytes(rng.bytes(16), "little")
    engine = rng.bit_generator
    return engine._two_words() if isinstance(engine, BlockEngine) else None


def _workers(threads: int | None, executor: Any, report: Progress) -> Workers:
    return Workers(ThreadPool(threads), None if executor is None else ExecutorAdapter(executor), report)


@contextlib.contextmanager
def resumed_run(threads: int | None, executor: Any, progress: Any, unit: str = "draws") -> Iterator[Workers]:
    """Go on with a run that has its key. `executor` and `progress` are the user's arguments of those names."""
    with progress_bar(progress, unit) as report:
        yield _workers(threads, executor, report)


@contextlib.contextmanager
def keyed_run(
    rng: Any, rule: KeyRule, executor: Any = None, progress: Any = False, unit: str = "draws"
) -> Iterator[tuple[Any, Workers]]:
    """Start a run from an `mcx.Generator`, on its threads. If the block fails, the generator is put back.

    It gives the key and the workers. The key is an integer, or None where the rule says so.
    """
    with progress_bar(progress, unit) as report, keys_or_nothing(rng, executor):
        workers = _workers(rng._source.thread_pool.threads, executor, report)
        yield _key_from(rng, rule), workers
