"""The random streams of an estimator's jobs, and the running of those jobs with their results in order."""

from __future__ import annotations  # Otherwise each run would evaluate those of the nested functions.

import contextlib
import functools
import itertools
from collections import abc
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from mcx._generator import Generator
from mcx._parallel.executors import ExecutorAdapter
from mcx._parallel.runs import KeyRule, Workers, resumed_run
from mcx.engines import PhiloxXoshiro

Result = TypeVar("Result")

KEY_RULE = KeyRule.HIGH_WORD_FIRST
_BLANK = np.random.SeedSequence(0)


class Streams:
    """A counter-based stream for each job, so that a job's values depend on nothing but its number.

    The default bit generator gives two words for the key of a private one, on which job j starts at position
    j * 2**64. Any other bit generator has no key, and is itself read in sequence. `used` counts the jobs so far.
    """

    def __init__(self, key: int | None, engine: Any, used: int, threads: int | None) -> None:
        self._key, self._engine, self._used, self._threads = key, engine, used, threads

    @classmethod
    def of_run(cls, rng: Generator, key: int | None, workers: Workers) -> Streams:
        """Return the streams of a run that `keyed_run` has started by the rule `KEY_RULE`."""
        streams = cls(None, rng.bit_generator, 0, 1) if key is None else cls(key, None, 0, workers.thread_pool.threads)
        streams._check_divisible(workers.executor)
        return streams

    def resumed(self, executor: Any, progress: Any) -> contextlib.AbstractContextManager[Workers]:
        self._check_divisible(executor)
        return resumed_run(self._threads, executor, progress)

    def _check_divisible(self, executor: Any) -> None:
        if executor is not None and self._key is None:
            raise ValueError(
                f"executor needs rng on the default engine, as mcx.default_rng(seed) is: {type(self._engine).__name__} "
                "is read in sequence"
            )

    def packed(self) -> dict[str, Any]:
        return {"key": self._key, "engine": self._engine, "used": self._used, "threads": self._threads}

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> Streams:
        return cls(stored["key"], stored["engine"], stored["used"], stored["threads"])

    def _generator(self) -> Generator:
        engine = self._engine
        if self._key is not None:
            engine = PhiloxXoshiro.__new__(PhiloxXoshiro)
            engine._start(_BLANK, self._key, 0)
        return Generator(engine, threads=1)

    def _run(self, rng: Generator, number: int, job: Callable[[Generator], Result]) -> Result:
        if self._key is not None:
            engine: Any = rng.bit_generator
            # Jobs start 2**64 positions apart, which is more than any of them can use.
            engine._start(_Children(self._key, number), self._key, number << 64)
        return job(rng)

    def _numbered(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        for job in jobs:
            self._used += 1
            yield self._used - 1, job

    def one(self, job: Callable[[Generator], Result]) -> Result:
        """Run one job in this thread, on the next stream."""
        number, _ = next(self._numbered([job]))
        return self._run(self._generator(), number, job)

    def results(
        self, workers: Workers, jobs: Iterable[Callable[[Generator], Result]], threadable: bool
    ) -> abc.Generator[Result, None, None]:
        """Run the jobs in this process, on threads if they are `threadable`, and give their results in order.

        The first job always runs alone, so it may calibrate what the others share.
        """

        def make() -> Callable[[tuple[int, Any]], Result]:
            own = self._generator()
            return lambda item: self._run(own, *item)

        numbered = self._numbered(jobs)
        is_threaded = threadable and self._key is not None and workers.thread_pool.size() > 1
        yield from map(make(), itertools.islice(numbered, 1) if is_threaded else numbered)
        if is_threaded:
            yield from workers.thread_pool.results(make, numbered)

    def remote(
        self, executor: ExecutorAdapter, prepare: Callable[[], Any], jobs: Iterable[Callable[..., Result]], count: int
    ) -> abc.Generator[Result, None, None]:
        """Run about `count` jobs on an executor, with the results that ``job(prepare(), rng)`` would give here."""
        assert self._key is not None
        return executor.results(functools.partial(_worker, self._key, prepare), self._numbered(jobs), count)


def _worker(key: int, prepare: Callable[[], Any]) -> Callable[[tuple[int, Any]], Any]:
    streams, context = Streams(key, None, 0, 1), prepare()
    rng = streams._generator()
    return lambda item: streams._run(rng, item[0], functools.partial(item[1], context))


class _Children(ISpawnableSeedSequence):
    """A job's seed sequence, made only if a user's function spawns from its generator, as SciPy's Sobol does."""

    def __init__(self, key: int, number: int) -> None:
        self._entropy = [key, number]

    @functools.cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)
