"""The mean of a function along simulated paths, with its error and the checks of that error."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from mcx._markov.graph import Classes
from mcx._markov.simulation import Run
from mcx._markov.states import Indices, States
from mcx._native.estimators.sums import new_sums
from mcx._parallel.runs import Workers
from mcx._util.types import Floats
from mcx.estimators._diagnostics import report
from mcx.estimators._estimate import Estimate
from mcx.estimators._summary import Summary, of_one_group

_BATCHES = 32  # of a single path. More would give more degrees of freedom, but be shorter and so more correlated.
_SPLIT = 8  # parts of a batch, or of one path among many, which serve only to check the error bar
_MOST_CORRELATION = 0.6  # between neighbouring parts, at which the batches' error bar is about 8% too short
_HELD = 1 << 19  # the sums that are in memory at once
_FALSE_ALARM = 1e-5  # the probability that a significance test warns of a sound run
_ROUNDING = 1e-13  # A relative difference between means that is below this is taken for rounding.
# Values above the first number are divided by the second while they are summed, so that no sum overflows.
_HUGE, _HUGE_UNIT = 2.0**900, 2.0**128


def table_of(h: Any, states: States) -> Floats:
    """Return the value of the user's `h`, a finite number or array, at each state."""
    table = states.table("h", states.results("h", h) if callable(h) else h)
    if table.size == 0:
        raise ValueError(f"h has no values: its shape is {table.shape}")
    if (bad := ~np.isfinite(table).reshape(len(table), -1).all(axis=1)).any():
        raise ValueError(f"h is not finite at the state {states.shown(bad.argmax())}")
    return table


def least_length(paths: int) -> int:
    """Return the fewest states a path for which an error can be estimated."""
    return _BATCHES * _SPLIT if paths == 1 else 1


def _edges(skip: int, length: int, parts: int) -> Indices:
    return np.array([skip + (length - skip) * k // parts for k in range(parts + 1)], np.int64)


def _summary_of(rows: Floats) -> Summary:
    sums = new_sums(1, rows.shape[1])
    sums.add(np.ascontiguousarray(rows))
    return of_one_group(sums)


def _by_batches(run: Run, values: Floats, skip: int, workers: Workers) -> tuple[Summary, str]:
    """Estimate the means along a single path by batch means. Also return a warning, which may be empty."""
    edges = _edges(skip, run.length, _BATCHES * _SPLIT)
    parts = run.sums(0, 1, edges, values, workers)[0]
    batches = _summary_of(parts.reshape(_BATCHES, _SPLIT, -1).sum(axis=1) / np.diff(edges[::_SPLIT])[:, None])
    summary = replace(batches, value=parts.sum(axis=0) / (run.length - skip))
    gaps = parts / np.diff(edges)[:, None] - summary.value
    sizes = np.abs(gaps).max(axis=0)
    varies = sizes > _ROUNDING * np.abs(summary.value)
    gaps = gaps[:, varies] / sizes[varies]
    if ((gaps[1:] * gaps[:-1]).sum(axis=0) > _MOST_CORRELATION * (gaps * gaps).sum(axis=0)).any():
        return summary, "the path is too short for the chain's memory, so the error bar is too narrow: raise length"
    return summary, ""


def _across_paths(
    run: Run, values: Floats, skip: int, paths: int, period: int, workers: Workers
) -> tuple[Summary, str]:
    """Estimate the means from those of independent paths. Also return a warning, which may be empty."""
    kept, k = run.length - skip, len(values)
    # The first part is compared with the last, and each is a multiple of the period long.
    head = -(-kept // (_SPLIT * period)) * period
    tail = (kept - head) // period * period
    edges = np.unique([skip, skip + head, run.length - tail, run.length] if tail > 0 else [skip, run.length])
    # However many values h has, 16 paths are run at a time, since the kernel interleaves that many.
    means, drifts, held = new_sums(1, k), new_sums(1, k), max(16, _HELD // (2 * k))
    for first in range(0, paths, held):
        parts = run.sums(first, min(first + held, paths), edges, values, workers)
        means.add(parts.sum(axis=1) / kept)
        drifts.add(parts[:, 0] / (edges[1] - skip) - parts[:, -1] / (edges[-1] - edges[-2]))
    summary = of_one_group(means)
    if _misses(of_one_group(drifts), np.zeros(k), _ROUNDING * np.abs(summary.value)):
        return summary, "the paths still remember their start, a bias that the error bar leaves out: raise warmup"
    return summary, ""


def _misses(summary: Summary, exact: Floats, slack: Floats) -> bool:
    """Return whether a t-test, with Bonferroni's correction, finds any mean further than `slack` from the exact one."""
    quantile = -special.stdtrit(summary.df, _FALSE_ALARM / (2 * len(exact)))
    return bool((np.abs(summary.value - exact) > quantile * summary.stderr + slack).any())


def average(
    run: Run,
    table: Floats,
    skip: int,
    paths: int,
    workers: Workers,
    classes: Classes,
    limit: Callable[[], Floats] | None,
) -> Estimate:
    """Estimate the mean of `table`, which has a number or an array for each state, after `skip` steps of warm-up.

    `limit` returns the stationary distribution. It is given only if that is cheap, and then checks the result.
    """
    began = time.perf_counter()
    values = np.ascontiguousarray(table.reshape(len(table), -1).T)
    units = np.where(np.abs(values).max(axis=1) > _HUGE, _HUGE_UNIT, 1)
    with np.errstate(under="ignore"):
        values = values / units[:, None]
        if paths == 1:
            summary, warning = _by_batches(run, values, skip, workers)
        else:
            summary, warning = _across_paths(run, values, skip, paths, classes.period, workers)
    still = summary.stderr <= 1e-14 * np.abs(summary.value)  # An error of mere rounding shows that h never varied.
    if still.any() or (paths == 1 and len(classes.roots) > 1):
        ends = run.reachable() & classes.recurrent
        if paths == 1 and ends[classes.roots].sum() > 1:
            warning = "one path sees only one of the recurrent classes that it might have entered: use several paths"
        elif classes.period == 1 and np.ptp(values[still][:, ends], axis=1).any():
            warning = warning or "h never varied, though it does among the states within reach: raise length"
    if limit and not warning:
        # A path that ends within a period is off by the states that it lacks. The 1e-12 allows for rounding.
        slack = np.abs(values).max(axis=1) * (1e-12 + 2 * (classes.period - 1) / (run.length - skip))
        with contextlib.suppress(OverflowError):
            if _misses(summary, values @ limit(), slack):
                warning = (
                    "the paths have not spread over the stationary distribution, so the error bar is too narrow: "
                    "raise length"
                )
    summary = replace(summary, value=summary.value * units, stderr=summary.stderr * units)
    method = "batch means" if paths == 1 else "independent paths"
    estimate = Estimate(summary, table.shape[1:], paths * (run.length - skip), method)
    estimate.seconds = time.perf_counter() - began
    report(estimate, [warning] if warning else [])
    return estimate
