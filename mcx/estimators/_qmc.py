"""Randomised quasi-Monte Carlo: the designs whose standard error comes from replicates of one point set."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from mcx._generator import Generator, numpys_classes
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.sums import Sums
from mcx._util.signatures import signature_of
from mcx._util.types import Floats
from mcx.estimators._designs import Design, Job
from mcx.estimators._model import Model
from mcx.estimators._summary import Summary, notable_skewness, of_one_group, parts_of


class RandomisedQmc(Design):
    """Randomised quasi-Monte Carlo: independently scrambled replicates of one low-discrepancy sequence.

    Each replicate is a group, and the standard error comes from their means alone. `seeds` has a seed for each, and
    `length` is the number of points that each has given so far.
    """

    name, keeps_history = "qmc", False

    def __init__(self, batch: int, engine: Any, seeds: list[int], length: int = 0) -> None:
        self.batch, self.engine, self.seeds, self.length = batch, engine, seeds, length
        self.groups = len(seeds)
        self._engines: list[Any] = []

    def arguments(self) -> dict[str, Any]:
        return {"batch": self.batch, "engine": self.engine, "seeds": self.seeds, "length": self.length}

    @property
    def fewest_draws(self) -> int:
        return self.groups

    def rounded(self, n: int, most: float) -> int:
        """Keep the length of each replicate a power of two, at which Sobol's points are balanced."""
        length = 1 << (self.length - (-n // self.groups) - 1).bit_length()
        while length > self.length and (length - self.length) * self.groups > most:
            length //= 2
        return max(length - self.length, 0) * self.groups

    def next_stage(self, done: int, shortfall: float) -> int:
        return self.length * self.groups

    def _new_engines(self, dimension: int) -> list[Any]:
        """Make the QMC engine of each replicate, and skip the points that it has already given."""
        accepts = signature_of(self.engine).parameters
        # With SciPy's default of 30 bits, the points would lie on a grid that biases a very precise estimate.
        options = {"bits": 52} if self.engine is qmc.Sobol else {}
        name = "rng" if "rng" in accepts else "seed"
        with numpys_classes():
            generators = [np.random.Generator(np.random.PCG64(seed)) for seed in self.seeds]
            sequences = [self.engine(dimension, **{name: rng}, **options) for rng in generators]
        for first in range(0, self.length, self._step):
            for sequence in sequences:
                sequence.random(min(self._step, self.length - first))
        return sequences

    @property
    def _step(self) -> int:
        """The number of points in a batch, rounded down to a power of two."""
        return 1 << self.batch.bit_length() - 1

    def jobs(self, model: Model, n: int) -> Iterator[Job]:
        self._engines = self._engines or self._new_engines(model.dimension)
        end = self.length + n // self.groups
        for first in range(self.length, end, self._step):
            before = None
            for group, sequence in enumerate(self._engines):
                u = sequence.random(min(self._step, end - first))
                if before is not None and np.array_equal(u[0], before[0]):
                    raise ValueError("qmc_engine gives the same points for every seed: it must be scrambled")
                before = u
                yield functools.partial(self._batch_job, group, u)
        self.length = end

    @staticmethod
    def _batch_job(group: int, u: Floats, model: Model, rng: Generator) -> Accumulator:
        accumulator = Accumulator()
        # A QMC point can be exactly 0, where the function or an inverse transform may be infinite.
        rows = model.at(u.clip(2.0**-53, None), accumulator)
        model.calibrate_jumps(u, rows)
        return model.record(accumulator, rows, group=group)

    def replicates(self, n: int) -> int:
        return self.groups

    def summary(self, sums: Sums) -> Summary:
        means, of_means = parts_of(sums)[1], Sums(1, sums.columns, sums.crossed)
        of_means.add(np.ascontiguousarray(means))
        of_means.exponents[...] += np.where(means.any(axis=0), sums.exponents, 0)
        # A smooth function's replicates have outliers on both sides, so a few of them look skewed when they are not.
        # The draws themselves show the skewness that rare large values bring.
        return replace(of_one_group(of_means), skewness=notable_skewness(sums.skewness(), sums.state[:, 0].sum()))
