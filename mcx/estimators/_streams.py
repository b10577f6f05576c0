"""The random numbers of an estimator's batches, and the running of those in order."""

import collections
import functools
import itertools
from collections import abc
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from mcx._executors import Crew
from mcx._generator import Generator
from mcx._threads import Team
from mcx.engines import PhiloxXoshiro

Result = TypeVar("Result")

_JOBS_A_TASK = 2
_BLANK = np.random.SeedSequence(0)


class Streams:
    """A stream for each batch, so that its values depend on nothing but its number.

    The default engine gives two words for the key of a private engine, on which batch b starts at position
    b * 2**64. Any other engine is itself read, in sequence.
    """

    def __init__(self, key: int | None, engine: Any, used: int, threads: int | None) -> None:
        self._key, self._engine, self._used, self._threads = key, engine, used, threads

    @classmethod
    def of(cls, rng: Generator) -> "Streams":
        if not isinstance(rng.bit_generator, PhiloxXoshiro):
            return cls(None, rng.bit_generator, 0, 1)
        return cls(
            rng.bit_generator.random_raw() << 64 | rng.bit_generator.random_raw(), None, 0, rng._source.team.threads
        )

    def packed(self) -> dict[str, Any]:
        return {"key": self._key, "engine": self._engine, "used": self._used, "threads": self._threads}

    def _generator(self) -> Generator:
        engine = self._engine
        if self._key is not None:
            engine = PhiloxXoshiro.__new__(PhiloxXoshiro)
            engine._start(_BLANK, self._key, 0)
        return Generator(engine, threads=1)

    def _run(self, rng: Generator, number: int, job: Callable[[Generator], Result]) -> Result:
        if self._key is not None:
            engine: Any = rng.bit_generator
            engine._start(_Children(self._key, number), self._key, number << 64)
        return job(rng)

    def _numbered(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        for job in jobs:
            self._used += 1
            yield self._used - 1, job

    def one(self, job: Callable[[Generator], Result]) -> Result:
        return next(self.results([job], False))

    def remote(
        self, crew: Crew, prepare: Callable[[], Any], jobs: Iterable[Callable[..., Result]], count: int
    ) -> "abc.Generator[Result, None, None]":
        """The same results as ``job(prepare(), rng)`` would give here. There are about `count` jobs."""
        assert self._key is not None
        return crew.results(functools.partial(_worker, self._key, prepare), self._numbered(jobs), count)

    def crew(self, executor: Any) -> Crew | None:
        if executor is not None and self._key is None:
            raise ValueError(
                f"executor needs rng on the default engine, as mcx.default_rng(seed) is: {type(self._engine).__name__} "
                "is read in sequence"
            )
        return Crew.of(executor)

    def results(
        self, jobs: Iterable[Callable[[Generator], Result]], threadable: bool
    ) -> "abc.Generator[Result, None, None]":
        """In the jobs' order. The first job always runs alone, and may settle what the others share."""
        numbered, rng = self._numbered(jobs), self._generator()
        threads = Team(self._threads).size() if threadable else 1
        for number, job in numbered if threads == 1 else itertools.islice(numbered, 1):
            yield self._run(rng, number, job)
        if threads == 1:
            return

        def work(task: list[tuple[int, Any]]) -> list[Result]:
            own = self._generator()
            return [self._run(own, *item) for item in task]

        pool, waiting = futures.ThreadPoolExecutor(threads, "mcx"), collections.deque[futures.Future[list[Result]]]()
        try:
            while task := list(itertools.islice(numbered, _JOBS_A_TASK)):
                waiting.append(pool.submit(work, task))
                if len(waiting) > 2 * threads:
                    yield from waiting.popleft().result()
            while waiting:
                yield from waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _worker(key: int, prepare: Callable[[], Any]) -> Callable[[tuple[int, Any]], Any]:
    streams, context = Streams(key, None, 0, 1), prepare()
    rng = streams._generator()
    return lambda item: streams._run(rng, item[0], functools.partial(item[1], context))


class _Children(ISpawnableSeedSequence):
    """A batch's seed sequence, made only if a user's function spawns from its generator, as SciPy's Sobol does."""

    def __init__(self, key: int, number: int) -> None:
        self._entropy = [key, number]

    @functools.cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)
