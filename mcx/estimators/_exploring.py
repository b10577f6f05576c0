"""Evaluate a model at points that a design has chosen, while that design learns where to draw."""

import contextlib
import functools
from collections import abc
from collections.abc import Callable, Iterable

import numpy as np

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._util.progress import Progress
from mcx._util.types import Floats
from mcx.estimators._designs import Job
from mcx.estimators._model import Model
from mcx.estimators._state import RunState


def _rows_job(u: Floats, model: Model, rng: Generator) -> Accumulator:
    accumulator = Accumulator()
    # The copy is for a function that writes each result into the same buffer.
    accumulator.units.append(model.at(u, accumulator).copy())
    return accumulator


class RunExplorer:
    """The `Explorer` of a run. `results` runs about so many jobs, and `planned` is the total of the progress bar."""

    def __init__(
        self,
        state: RunState,
        results: Callable[[Iterable[Job], int], "abc.Generator[Accumulator, None, None]"],
        progress: Progress,
        planned: int,
    ) -> None:
        self._state, self._results, self._progress, self._planned = state, results, progress, planned
        self.rng: Generator = state.streams.one(lambda rng: rng)
        self.spent = 0

    def rows(self, u: Floats, reduced: Callable[[Floats], Floats] = np.asarray) -> Floats:
        state, batch, pieces = self._state, self._state.design.batch, []
        jobs = (functools.partial(_rows_job, u[first : first + batch]) for first in range(0, len(u), batch))
        with contextlib.closing(self._results(jobs, len(u) // batch)) as results:
            for result in results:
                pieces.append(reduced(result.units[0]))
                self.spent, state.spent = self.spent + result.n, state.spent + result.n
                self._progress(state.spent, max(self._planned, state.spent))
        return np.concatenate(pieces)
