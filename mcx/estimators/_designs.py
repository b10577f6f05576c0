"""The sampling designs, one for each `method`. A design cuts the draws into jobs, and gives their standard error."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

from mcx._generator import Generator, generator_from
from mcx._native.estimators import latin
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.batches import run_batches
from mcx._native.estimators.sums import Sums
from mcx._util import checks
from mcx._util.docstrings import documented
from mcx._util.limits import check_room
from mcx._util.types import Floats, RngLike
from mcx.estimators._model import Model, jumps_among
from mcx.estimators._stopping import StoppingRule
from mcx.estimators._summary import Summary, of_one_group, parts_of, pooled_df

Job: TypeAlias = Callable[[Model, Generator], Accumulator]  # A job must pickle, for an executor.

# So many doubles stay under 128 KiB, the size from which the C library maps fresh pages for each array.
BATCH_NUMBERS = 16000
_BATCHES_PER_JOB = 4  # More would spread the overhead of a job further, but leave fewer jobs to share among workers.
# One process merges the results of all the jobs, so a very long run has longer ones.
_MOST_JOBS, _MOST_BATCHES_PER_JOB = 1 << 14, 1 << 12


def default_batch(width: int) -> int:
    """Return how many points to evaluate at a time, if each takes `width` numbers."""
    # Wide points still come 256 at a time, to spread the cost of a call, unless that would take over 32 MiB.
    return max(BATCH_NUMBERS // width, min(256, 2**22 // width), 2)


def keep_pages_for(numbers: int) -> None:
    """Make glibc keep the memory of a few arrays of this size from one batch to the next.

    It returns free memory to the system once that exceeds twice the largest block that has been freed, up to 32 MiB.
    Each batch would then wait for fresh pages, which can take several times as long as the work. So one large block is
    freed.
    """
    if numbers > BATCH_NUMBERS:
        np.empty(min(8 * numbers, 4 * 10**6))


@documented
def latin_hypercube(n: int, d: int, rng: RngLike = None) -> Floats:
    """Draw a Latin hypercube sample of the unit cube.

    Cut any one axis into `n` equal slices, and each slice holds exactly one point. Each point alone is uniform on
    the cube.

    Parameters
    ----------
    n : int
        The number of points.
    d : int
        The number of dimensions, at least 1.
    {rng}

    Returns
    -------
    ndarray
        The points, of shape (n, d).

    Raises
    ------
    TypeError
        If `n` or `d` is not an integer.
    ValueError
        If `n` is negative, `d` is less than 1, or ``n * d`` is beyond ``2**48``.
    MemoryError
        If the points would not fit in memory.

    See Also
    --------
    mcx.integrate : With ``method="lhs"``, it uses several hypercubes, which also gives a standard error.

    Notes
    -----
    Each axis gets its own random permutation of the slices, and each point is uniform within its cell. The points are
    not independent, so their sample variance does not give the error of their mean.

    References
    ----------
    .. [1] M. D. McKay, R. J. Beckman and W. J. Conover, "A comparison of three methods for selecting values of input
           variables in the analysis of output from a computer code", Technometrics 21, 1979.

    Examples
    --------
    Each quarter of each axis holds one of four points:

    >>> np.sort((4 * mcx.estimators.latin_hypercube(4, 2, rng=1)).astype(int), axis=0).T
    array([[0, 1, 2, 3],
           [0, 1, 2, 3]])
    """
    n, d = checks.count("n", n, 0), checks.count("d", d, 1)
    # So many floats take 2 PiB. The bound also keeps the kernel's margin for rounding to at most 1/8 of a cell.
    if n * d > 2**48:
        raise ValueError(f"n * d is too large: {n * d}")
    check_room(n * d, "n * d points", "ask for fewer")
    return latin.latin_hypercube(generator_from(rng)._source, n, d)


class Explorer(Protocol):
    """What a design that learns is given. Its evaluations count toward the run's, but take no part in the estimate."""

    rng: Generator  # A random stream of its own.
    spent: int  # The number of points that `rows` has taken.

    def rows(self, u: Floats, reduced: Callable[[Floats], Floats] = ...) -> Floats:
        """Return the model's rows at these points, which the run's threads or executor share in batches.

        Only what `reduced` makes of each batch's rows is kept.
        """


class Design:
    """A way to place the points. By default they form independent *units* of `unit` points each.

    The function gets about `batch` points in one call. A *job* is a few batches that share one random stream.
    """

    name: ClassVar[str]  # The user's `method`.
    keeps_history: ClassVar[bool] = True  # Whether the first part of a run is itself a valid estimate.
    doubles: ClassVar[bool] = False  # Whether that holds only each time that the draws have doubled.
    learns: ClassVar[bool] = False  # Whether `learn` must be called before the first job.
    groups = 1  # The number of strata or replicates whose sums are kept apart.
    unit = 1
    harmless_tail = 0.0  # A tail that ends within so many times the mean gets no warning; at inf, nothing does.

    def __init__(self, batch: int) -> None:
        self.batch = batch

    def arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments as they now stand. Pickles hold these keys."""
        return {"batch": self.batch}

    @property
    def fewest_draws(self) -> int:
        """The fewest draws that give a standard error."""
        return 2 * self.unit

    def learn(self, explorer: Explorer, model: Model, n: int, rule: StoppingRule) -> int:
        """Explore the function, in a stage of about n evaluations, and return how many draws should follow."""
        raise NotImplementedError

    def stage_to_learn_again(self, spent: int, shortfall: float) -> int:
        """Return the size of a stage that should learn again and replace the draws so far, or 0 to add to those."""
        return 0

    def afresh(self, rng: Generator) -> Design:
        """For a design that learns, return one that has learnt the same, but whose draws are independent."""
        raise NotImplementedError

    def rounded(self, n: int, most: float) -> int:
        """Round n further draws up to a number that the design can make, or down if that would exceed `most`."""
        return int(min(-(-n // self.unit), most // self.unit if most < math.inf else most)) * self.unit

    def next_stage(self, done: int, shortfall: float) -> int:
        """Return how many draws to add to `done`, if the interval is `shortfall` times too wide."""
        # The error falls as n**-0.5. Aiming 5% high and growing by at least a tenth avoids a string of tiny stages.
        # A rough variance is not trusted far, so one stage multiplies the draws by at most 32.
        # A shortfall of 10 already reaches that limit, and the square of a huge one would overflow.
        return math.ceil(done * min(max(1.05 * min(shortfall, 10) ** 2 - 1, 0.1), 31))

    def job_size(self, model: Model, n: int) -> int:
        """Return the number of draws in each job of a stage of n draws."""
        batches = min(max(n // self.batch // _MOST_JOBS, _BATCHES_PER_JOB), _MOST_BATCHES_PER_JOB)
        return (_BATCHES_PER_JOB if model.keeps_rows else batches) * max(self.batch // self.unit, 1) * self.unit

    def jobs(self, model: Model, n: int) -> Iterator[Job]:
        """Give the jobs that make n further draws, in the order in which their results are merged."""
        step = self.job_size(model, n) // self.unit
        for first in range(0, n // self.unit, step):
            yield functools.partial(self._job, min(step, n // self.unit - first))

    def _job(self, count: int, model: Model, rng: Generator) -> Accumulator:
        return run_batches(self._units, count, max(self.batch // self.unit, 1), model, rng)

    def _units(self, model: Model, count: int, rng: Generator, accumulator: Accumulator) -> Floats:
        """Draw `count` units, record them in the accumulator, and return a row for each."""
        raise NotImplementedError

    def replicates(self, n: int) -> int | None:
        """Return the number of replicates in n draws, if the standard error comes from comparing replicates."""
        return None

    def resolution(self, model: Model, sums: Sums, n: int) -> Floats | None:
        """Return how far one of n draws would move each mean by crossing a known jump of the function."""
        step, jumps = model.calibration.indicator_step, model.calibration.jumps
        if step is None and jumps is None:
            return None
        return np.maximum(np.zeros(sums.columns) if jumps is None else jumps, float(step or 0)) / n

    def summary(self, sums: Sums) -> Summary:
        """Return the mean of each column, with the standard error that is right for this design."""
        return of_one_group(sums)

    def problems(self, model: Model, summary: Summary, n: int) -> list[str]:
        """Return the design's own warnings about an estimate from n draws. If nothing was hit, they must say so."""
        return []


class Crude(Design):
    """Plain Monte Carlo, in which all the points are independent."""

    name = "crude"

    def _units(self, model: Model, count: int, rng: Generator, accumulator: Accumulator) -> Floats:
        rows = model.sampled(rng, count, accumulator)
        model.record(accumulator, rows)
        return rows


class Antithetic(Design):
    """Antithetic variates. A unit is the mean over the pair of points from u and 1 - u."""

    name, unit = "antithetic", 2

    def _units(self, model: Model, count: int, rng: Generator, accumulator: Accumulator) -> Floats:
        u = rng.random((count, model.dimension))
        rows = model.at(np.concatenate([u, 1 - u]), accumulator)
        with np.errstate(over="ignore"):
            means = rows[:count] + (rows[count:] - rows[:count]) / 2
        model.record(accumulator, means)
        return means


def _means(rows: Floats, count: int) -> Floats:
    """Cut the rows into `count` equal runs and return the mean of each, which is exact if the run is constant."""
    runs = rows.reshape(count, -1, rows.shape[1])
    means: Floats = runs[:, 0] + ((runs - runs[:, :1]) / runs.shape[1]).sum(axis=1)
    return means


class LatinHypercubes(Design):
    """Latin hypercube sampling. A unit is the mean over a whole hypercube, whose points are dependent."""

    name = "lhs"

    def __init__(self, batch: int, unit: int) -> None:
        self.batch, self.unit = batch, unit

    def arguments(self) -> dict[str, Any]:
        return {"batch": self.batch, "unit": self.unit}

    def _units(self, model: Model, count: int, rng: Generator, accumulator: Accumulator) -> Floats:
        cubes = [latin.latin_hypercube(rng._source, self.unit, model.dimension) for _ in range(count)]
        rows = model.at(np.concatenate(cubes), accumulator)
        means = _means(rows, count)
        model.record(accumulator, means, draws=rows)
        model.calibrate_jumps(cubes[0], rows[: self.unit])
        return means

    def replicates(self, n: int) -> int:
        return n // self.unit


class Strata(Design):
    """Stratified sampling on a grid over the uniforms. Each cell is a group.

    `cells` has the number of cells along each axis. Every cell gets two draws, and `shares` of the rest; None stands
    for proportional allocation.
    """

    name, keeps_history = "stratified", False

    def __init__(self, batch: int, cells: tuple[int, ...], shares: Floats | None = None) -> None:
        self.batch, self.cells, self.groups, self.shares = batch, cells, math.prod(cells), shares

    def arguments(self) -> dict[str, Any]:
        return {"batch": self.batch, "cells": self.cells, "shares": self.shares}

    @property
    def fewest_draws(self) -> int:
        return 2 * self.groups

    def rounded(self, n: int, most: float) -> int:
        return int(min(max(n, self.fewest_draws), most)) if most >= self.fewest_draws else 0

    def allocate(self, pilot: Sums, size: int) -> None:
        """Set the shares by Neyman allocation for the first of the function's `size` values.

        A stratum whose variance was low in the pilot may hide a rare large value. With too few draws it goes on hiding
        it, from the standard error too. Where that is likely, half of the draws stay proportional, and the variance is
        then at most twice that of either allocation. Otherwise a tenth stay proportional.
        """
        counts, _, moments = parts_of(pilot)
        squares = (moments.diagonal(axis1=1, axis2=2) if pilot.crossed else moments)[:, :size]
        spreads, varies = np.sqrt(squares / (counts[:, None] - 1)), np.asarray(squares.any(axis=0))
        if not varies[0]:
            self.shares = None
            return
        # The third moment over the second is about the size of the rare values, and near 0 if there are none.
        rare_sizes = np.abs(pilot.cubes[:, :size]).sum(axis=0)[varies] / squares.sum(axis=0)[varies]
        feared = np.hypot(spreads[:, varies], rare_sizes / np.sqrt(counts[:, None]))
        # Hidden values are likely if a stratum was constant, or if one more rare value in each stratum would add
        # a quarter to the standard deviations.
        may_hide_values = (
            not squares[:, varies].all() or (feared.sum(axis=0) > 1.25 * spreads[:, varies].sum(axis=0)).any()
        )
        first = np.ascontiguousarray(spreads[:, 0])
        neyman, proportional = (0.5, 0.5) if may_hide_values else (0.9, 0.1)
        self.shares = neyman * first / first.sum() + proportional / self.groups

    def jobs(self, model: Model, n: int) -> Iterator[Job]:
        shares = np.full(self.groups, 1 / self.groups) if self.shares is None else self.shares
        ends = np.rint(np.cumsum(shares) * (n - self.fewest_draws)).astype(np.int64) + 2 * np.arange(1, self.groups + 1)
        ends[-1] = n
        for start in range(0, n, self.batch):
            stop = min(start + self.batch, n)
            first, last = np.searchsorted(ends, [start, stop - 1], "right").tolist()
            counts = np.diff(np.concatenate([[start], ends[first:last], [stop]]))
            yield functools.partial(self._batch_job, first, counts)

    def _batch_job(self, first: int, counts: Any, model: Model, rng: Generator) -> Accumulator:
        accumulator, u = Accumulator(), rng.random((int(counts.sum()), model.dimension))
        rest = np.arange(first, first + len(counts))
        for axis, cells in enumerate(self.cells):
            if cells > 1:
                rest, place = np.divmod(rest, cells)
                # In the last cell the sum can round up, and a uniform must stay below 1.
                u[:, axis] = np.minimum((u[:, axis] + place.repeat(counts)) / cells, 1 - 2.0**-53)
        return model.record(accumulator, model.at(u, accumulator), group=first, counts=counts)

    def resolution(self, model: Model, sums: Sums, n: int) -> Floats:
        counts, means, _ = parts_of(sums)
        jumps = np.ldexp(jumps_among(means, model.dimension == 1), sums.exponents)
        step = model.calibration.indicator_step or 0
        return np.asarray(np.maximum(jumps, step) / (self.groups * counts.min()))

    def summary(self, sums: Sums) -> Summary:
        counts, means, moments = parts_of(sums)
        parts = (moments.T / (counts * (counts - 1) * self.groups**2)).T
        df = pooled_df(parts.diagonal(axis1=1, axis2=2) if sums.crossed else parts, counts - 1)
        return Summary.scaled(sums, _means(means, 1)[0], parts.sum(axis=0), df)
