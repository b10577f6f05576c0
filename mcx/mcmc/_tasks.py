"""The units of work in which chains are handed to an executor's workers, or to threads."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._native.mcmc.transition_kernels import Sweep
from mcx._util.types import Floats
from mcx.mcmc._draws import Draws
from mcx.mcmc._plan import Plan, SweepInfo, sweep_for


class Steps(NamedTuple):
    """Consecutive steps of a run, and how they are thinned."""

    first: int  # the index of the first step in the whole run
    length: int
    done: int  # the steps already made towards filling the array of draws
    thin: int

    def make(self, sweep: Sweep, out: Draws) -> None:
        with np.errstate(all="ignore"):
            sweep.advance(self.first, self.length, out.points, out.log_densities, self.done, self.thin)


class RemoteResult(NamedTuple):
    """What a `RemoteTask` sends back."""

    states: Floats
    log_densities: Floats
    draws: Draws
    info: SweepInfo


class RemoteTask(NamedTuple):
    """Some steps of a range of chains, for a worker of an executor to make."""

    first_chain: int
    states: Floats
    log_densities: Floats
    steps: Steps

    def run(self, plan: Plan) -> RemoteResult:
        """Make the steps. The task itself does not change, so an executor may run it twice."""
        states, log_densities = self.states.copy(), self.log_densities.copy()
        draws = Draws.empty(len(states), (self.steps.done + self.steps.length) // self.steps.thin, states.shape[1])
        sweep = sweep_for(plan, self.first_chain, states, log_densities)
        self.steps.make(sweep, draws)
        return RemoteResult(states, log_densities, draws, SweepInfo.of(sweep))


def task_runner(plan: Plan) -> Callable[[RemoteTask], RemoteResult]:
    """Return the function that a worker applies to its tasks, so that the tasks need not carry the plan."""
    return lambda task: task.run(plan)


class ThreadJob:
    """A job for a `ThreadPool`: the same steps of several sweeps, each with the array for its draws."""

    def __init__(self, sweeps: list[tuple[Sweep, Draws]], steps: Steps) -> None:
        self._waiting, self._lock, self._steps = list(enumerate(sweeps))[::-1], threading.Lock(), steps
        self.errors: dict[int, Exception] = {}  # by the position of the sweep that raised each

    def work(self, leader: bool) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    return
                number, (sweep, out) = self._waiting.pop()
            try:
                self._steps.make(sweep, out)
            except Exception as error:
                self.errors[number] = error

    def stop(self) -> None:
        with self._lock:
            self._waiting.clear()
