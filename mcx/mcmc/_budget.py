"""The evaluations that a self-tuning run may make. All of them pass through here, to be counted and shown."""

import contextlib
import functools
from collections.abc import Callable, Iterator

import numpy as np

from mcx._parallel import blas
from mcx._parallel.runs import Workers
from mcx._util.types import Floats
from mcx.mcmc._draws import Draws
from mcx.mcmc._run import Run

_NUMBERS_PER_CALL = 2**18  # This bounds the memory that a user's function takes for its temporary arrays.


def _itself(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    return function


class Budget:
    """It counts the points at which the log-density is evaluated, and those at which the gradient is.

    The count is of what the method asks for, so it does not depend on how the work is shared out. It is used within
    `blas.one_thread`, which it releases for the evaluations.
    """

    def __init__(self, most: int, workers: Workers) -> None:
        self.most, self.workers, self.spent = most, workers, 0
        self._planned = 0

    @property
    def left(self) -> int:
        return self.most - self.spent

    @contextlib.contextmanager
    def reserving(self, evaluations: int) -> Iterator[None]:
        """Keep so many evaluations from being spent within the block."""
        self.most -= evaluations
        try:
            yield
        finally:
            self.most += evaluations

    def _show(self, done: int) -> None:
        self._planned = max(self._planned, done)
        self.workers.progress(done, self._planned)

    def evaluate(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """Apply a function to rows that belong to no chain, on the executor if there is one."""
        executor, longest = self.workers.executor, max(_NUMBERS_PER_CALL // x.shape[1], 1)
        with blas.released():
            if executor is None:
                results = [function(x[at : at + longest]) for at in range(0, len(x), longest)]
            else:
                pieces = (x[first:end] for first, end in executor.ranges(0, len(x), longest))
                with contextlib.closing(executor.results(functools.partial(_itself, function), pieces)) as found:
                    results = list(found)
        self.spent += len(x)
        self._show(self.spent)
        return np.concatenate(results) if results else np.empty(0)

    def cost(self, run: Run, steps: int) -> int:
        """Return the evaluations that the run's next steps take."""
        (part,), state = run.parts, run.state
        return len(state.states) * part.transition._evaluations(state.tunings[0], state.step, steps)

    def steps_within(self, run: Run, evaluations: float) -> int:
        """Return about how many steps so many evaluations pay for."""
        sample = 64  # steps, over which the lengths of trajectories even out
        return int(evaluations * sample / self.cost(run, sample))

    def _paying(self, run: Run, steps: int) -> tuple[Workers, range]:
        """Pay for the next steps, and return what the run needs to show its progress through them."""
        before, cost = self.spent, self.cost(run, steps)
        self.spent += cost
        self._planned = max(self._planned, self.spent)
        workers = self.workers._replace(progress=lambda done, total: self._show(before + cost * done // total))
        return workers, range(run.state.step, run.state.step + steps)

    def window(self, run: Run, draws: int, thin: int = 1) -> tuple[Draws, Floats]:
        """Make a window of the warm-up, and return its draws with the kernel's report."""
        out = Draws.empty(len(run.state.states), draws, run.state.states.shape[1])
        with blas.released():
            return out, run.window(out, thin, *self._paying(run, draws * thin))

    def draws(self, run: Run, draws: int, thin: int) -> Draws:
        """Make draws after the warm-up."""
        out = Draws.empty(len(run.state.states), draws, run.state.states.shape[1])
        with blas.released():
            run.fill(out, thin, *self._paying(run, draws * thin))
        return out
