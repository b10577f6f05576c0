"""Randomised quasi-Monte Carlo: the designs whose standard error comes from replicates of one point set."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mcx._generator import Generator, numpys_classes
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.lattice import Lattice
from mcx._native.estimators.sobol import MOST_DIMENSIONS, Sobol
from mcx._native.estimators.sums import Sums
from mcx._util import lazy_scipy as scipy
from mcx._util.signatures import signature_of
from mcx._util.types import Floats
from mcx.estimators._designs import Design, Job
from mcx.estimators._model import Model
from mcx.estimators._spaces import Box
from mcx.estimators._summary import Summary, notable_skewness, of_one_group, parts_of


class RandomisedQmc(Design):
    """Randomised quasi-Monte Carlo: independently randomised replicates of one low-discrepancy sequence.

    Each replicate is a group, and the standard error comes from their means alone. `seeds` has a seed for each, and
    `length` is the number of points that each has given so far.
    """

    doubles = True

    def __init__(self, batch: int, seeds: list[int], length: int = 0) -> None:
        self.batch, self.seeds, self.length, self.groups = batch, seeds, length, len(seeds)

    def arguments(self) -> dict[str, Any]:
        return {"batch": self.batch, "seeds": self.seeds, "length": self.length}

    @property
    def fewest_draws(self) -> int:
        return self.groups

    def rounded(self, n: int, most: float) -> int:
        """Keep the length of each replicate a power of two, at which its points are balanced."""
        length = 1 << (self.length - (-n // self.groups) - 1).bit_length()
        while length > self.length and (length - self.length) * self.groups > most:
            length //= 2
        return max(length - self.length, 0) * self.groups

    def next_stage(self, done: int, shortfall: float) -> int:
        return self.length * self.groups

    def _sequences(self, model: Model) -> list[Sobol] | list[Lattice]:
        """Return the sequence of each replicate."""
        raise NotImplementedError

    def jobs(self, model: Model, n: int) -> Iterator[Job]:
        """Give jobs that make their own points. Short replicates share a job, and very short ones a batch."""
        if not (count := n // self.groups):
            return
        sequences, end, size = self._sequences(model), self.length + count, self.job_size(model, n)
        step = math.ceil(count / math.ceil(count / self.batch))
        per_batch, span = self.batch // step, size // self.batch * step
        per_job = per_batch * max(span // count, 1)
        for first in range(self.length, end, span):
            batches = range(first, min(first + span, end), step)
            for group in range(0, self.groups, per_job):
                yield functools.partial(_replicates_job, sequences[group : group + per_job], group, batches, per_batch)
        self.length = end

    def replicates(self, n: int) -> int:
        return self.groups

    def summary(self, sums: Sums) -> Summary:
        means, of_means = parts_of(sums)[1], Sums(1, sums.columns, sums.crossed)
        of_means.add(np.ascontiguousarray(means))
        of_means.exponents[...] += np.where(means.any(axis=0), sums.exponents, 0)
        # A smooth function's replicates have outliers on both sides, so a few of them look skewed when they are not.
        # The draws themselves show the skewness that rare large values bring.
        return replace(of_one_group(of_means), skewness=notable_skewness(sums.skewness(), sums.state[:, 0].sum()))


def _replicates_job(
    sequences: list[Sobol] | list[Lattice], group: int, batches: range, per_batch: int, model: Model, rng: Generator
) -> Accumulator:
    """Evaluate the replicates from number `group` on. `batches` has the number of each batch's first point."""
    accumulator = Accumulator()
    for first, k in itertools.product(batches, range(0, len(sequences), per_batch)):
        count, counts = min(batches.step, batches.stop - first), np.zeros(len(sequences), np.int64)
        counts[k : k + per_batch] = count
        points = [sequence.points(first, count) for sequence in sequences[k : k + per_batch]]
        rows = model.at(np.concatenate(points) if len(points) > 1 else points[0], accumulator)
        model.record(accumulator, rows, group=group, counts=counts if len(counts) > 1 else None)
        if model.calibration.jumps is None:
            balanced = 1 << count.bit_length() - 1
            model.calibrate_jumps(points[0][:balanced], rows[:balanced])
    return accumulator


class ScrambledSobol(RandomisedQmc):
    """Sobol's sequence, with a nested scramble: the default for method "qmc"."""

    name = "sobol"

    def _sequences(self, model: Model) -> list[Sobol]:
        return [Sobol(model.dimension, seed) for seed in self.seeds]


class ShiftedLattice(RandomisedQmc):
    """A randomly shifted rank-1 lattice sequence."""

    name = "lattice"

    def _sequences(self, model: Model) -> list[Lattice]:
        # An integrand that decays both ways along an infinite axis is periodic already, and a tent would add a kink.
        space = model.space
        lines = np.flatnonzero(np.isinf(space.low) & np.isinf(space.high)).tolist() if isinstance(space, Box) else []
        return [Lattice(model.dimension, seed, tuple(lines)) for seed in self.seeds]


class EngineReplicates(RandomisedQmc):
    """Replicates from a class like those of `scipy.stats.qmc`: the user's `qmc_engine`, or release 0.1.0's default.

    An engine is read in sequence, so the points are made here and sent with each job.
    """

    name = "qmc"

    def __init__(self, batch: int, engine: Any, seeds: list[int], length: int = 0) -> None:
        super().__init__(batch, seeds, length)
        self.engine, self._engines = engine, list[Any]()

    def arguments(self) -> dict[str, Any]:
        return {**super().arguments(), "engine": self.engine}

    @property
    def _step(self) -> int:
        """The number of points in a batch, rounded down to a power of two."""
        return 1 << self.batch.bit_length() - 1

    def _new_engines(self, dimension: int) -> list[Any]:
        """Make the QMC engine of each replicate, and skip the points that it has already given."""
        accepts = signature_of(self.engine).parameters
        # With SciPy's default of 30 bits, the points would lie on a grid that biases a very precise estimate.
        options = {"bits": 52} if self.engine is scipy.stats.qmc.Sobol else {}
        name = "rng" if "rng" in accepts else "seed"
        with numpys_classes():
            generators = [np.random.Generator(np.random.PCG64(seed)) for seed in self.seeds]
            sequences = [self.engine(dimension, **{name: rng}, **options) for rng in generators]
        for first in range(0, self.length, self._step):
            for sequence in sequences:
                sequence.random(min(self._step, self.length - first))
        return sequences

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


def qmc_design(method: str, engine: Any, dimension: int, batch: int, seeds: list[int]) -> RandomisedQmc:
    """Return the design for method "qmc" or "lattice". `engine` is the user's `qmc_engine`."""
    if method == "lattice":
        return ShiftedLattice(batch, seeds)
    if engine is not None and not callable(engine):
        raise TypeError("qmc_engine must be a class such as scipy.stats.qmc.Halton: each replicate needs its own")
    if dimension > MOST_DIMENSIONS and (engine is None or engine is scipy.stats.qmc.Sobol):
        raise ValueError(
            f"method 'qmc' takes at most {MOST_DIMENSIONS} inputs, but a draw has {dimension}: use method 'lattice', "
            "or for a field, a KarhunenLoeve expansion"
        )
    return ScrambledSobol(batch, seeds) if engine is None else EngineReplicates(batch, engine, seeds)
