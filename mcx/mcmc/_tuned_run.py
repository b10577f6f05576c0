"""What `sample` and `smc` share: their options, the start of a run, and the search's view of the target."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mcx._generator import Generator, generator_from
from mcx._parallel import blas
from mcx._parallel.runs import KeyRule, keyed_run
from mcx._util import checks
from mcx._util.limits import MOST_STEPS, check_count, check_room
from mcx._util.types import Floats, RngLike
from mcx.engines import PhiloxXoshiro
from mcx.mcmc import _diagnostics
from mcx.mcmc._budget import Budget
from mcx.mcmc._checkpoint import RunState
from mcx.mcmc._goal import Drawn, Goal, diverges
from mcx.mcmc._hamiltonian.gradient import Gradient
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._search.surface import Surface
from mcx.mcmc._space import LogDensity, Space
from mcx.mcmc._tuning import HamiltonianTuning

# R-hat stays under 1.01 in many dimensions only if each chain has some 250 effective draws. So more chains than that
# allows would cost evaluations, and fewer would cost calls.
_ESS_PER_CHAIN = 250
_FEWEST_CHAINS, _MOST_CHAINS = 8, 256
# The default budget allows for this many evaluations for each effective draw, which is what a random walk needs in 300
# dimensions. It is never less than the second number, which any search and warm-up may need.
_EVALUATIONS_PER_ESS, _LEAST_DEFAULT_BUDGET = 1000, 10**6
_LEAST_BUDGET = 1000  # With less, not even a search in two dimensions would end.
_SEARCH_SHARE = 0.25  # of the budget

# The random numbers of the search and the fits start at this position of the key's stream, apart from the chains' own.
_TUNING_STREAM_POSITION = 2**127 + 2**126
_SEPARATED_RHAT = 1.2  # Chains that disagree this much after a long run are in different places, and not merely slow.
_MANY_DIMENSIONS = 20  # Beyond this, a gradient usually helps a lot.
_FEW_DIMENSIONS_ADVICE = ". In so few dimensions, try without gradient too: a learnt proposal copes with more shapes"


class Limits(NamedTuple):
    """The checked goal and budget of a run."""

    ess: float
    max_n: int

    @classmethod
    def of(cls, ess: Any, max_n: Any) -> "Limits":
        goal = checks.real("ess", ess)
        if not 1 <= goal < math.inf:
            raise ValueError(f"ess must be at least 1 and finite, not {ess}")
        check_room(int(goal), f"ess is too large: {goal:.3g} draws", "ask for fewer")
        if max_n is None:
            return cls(goal, max(int(_EVALUATIONS_PER_ESS * goal), _LEAST_DEFAULT_BUDGET))
        check_count("max_n", most := checks.count("max_n", max_n, _LEAST_BUDGET), MOST_STEPS)
        return cls(goal, most)

    @property
    def chains(self) -> int:
        """The default number of chains, which is a multiple of the eight that a compiled target takes together."""
        return min(max(int(self.ess / _ESS_PER_CHAIN) // 8 * 8, _FEWEST_CHAINS), _MOST_CHAINS)


@contextlib.contextmanager
def tuned_run(limits: Limits, rng: RngLike, executor: Any, progress: Any) -> Iterator[tuple[int, Budget, Generator]]:
    """Start a run, and yield its key, its budget, and the generator for its search and its fits."""
    with (
        keyed_run(generator_from(rng), KeyRule.LOW_WORD_FIRST, executor, progress, "evaluations") as (key, workers),
        np.errstate(all="ignore"),
        blas.one_thread(),
    ):
        yield key, Budget(limits.max_n, workers), Generator(PhiloxXoshiro._at(key, _TUNING_STREAM_POSITION), threads=1)


def _levels(density: LogDensity, space: Space, x: Floats) -> Floats:
    """Return the log-density, with -inf wherever it is not finite. Integer coordinates are rounded first."""
    if space.is_integer.any():
        x = np.where(space.is_integer, np.rint(x.clip(-(2.0**51), 2.0**51)), x)
    logs = density.at(x, space)
    return np.where(logs < np.inf, logs, -np.inf)


class _Levels:
    """The log-density as the search sees it, with a test that a point outside the support spares the others."""

    def __init__(self, density: LogDensity, space: Space, budget: Budget) -> None:
        self._evaluate = functools.partial(budget.evaluate, functools.partial(_levels, density, space))
        self._inside: Floats | None = None
        self._name, self._is_tested = density.callback.name, False

    def __call__(self, x: Floats) -> Floats:
        logs = self._evaluate(x)
        if self._is_tested or not len(x):
            return logs
        if logs.max() > -np.inf:
            self._inside = x[[logs.argmax()]]
        elif self._inside is not None:
            if self._evaluate(np.concatenate([self._inside, x]))[0] == -np.inf:
                raise ValueError(
                    f"{self._name} mixes its points: one that is outside the support makes it -inf at the others. Test "
                    "each row alone, as in np.where((x > 0).all(axis=1), values, -np.inf)"
                )
            self._is_tested = True
        return logs


def surface_of(density: LogDensity, gradient: Gradient | None, space: Space, budget: Budget) -> Surface:
    """Return the target as the search sees it. Its evaluations are paid from the budget."""
    levels = _Levels(density, space, budget)
    slopes = functools.partial(budget.evaluate, functools.partial(gradient.at, space=space)) if gradient else None
    return Surface(levels, slopes, space.is_integer, Bounds.none(len(space.is_integer)))


def search_allowance(budget: Budget) -> Callable[[], bool]:
    """Return the test of whether a search that starts now may go on."""
    end = budget.spent + _SEARCH_SHARE * budget.left
    return lambda: budget.spent < end


def goal_after(
    drawn: Drawn, state: RunState, limits: Limits, doubts: list[str], *, has_settled: bool, may_use_gradient: bool
) -> Goal:
    """Return the goal of a finished run, which says why it fell short if it did."""
    is_many = state.states.shape[1] > _MANY_DIMENSIONS
    is_hamiltonian_in_few = isinstance(state.tunings[0], HamiltonianTuning) and not is_many
    if diverges(state):
        advice = "Divergences mark a funnel or a sharp edge: reparametrise, as by a non-centred form of a hierarchy"
    elif drawn.is_met:
        return Goal(limits.ess, tuple(doubts), (), "More draws will not help") if doubts else Goal(limits.ess)
    elif drawn.measured.each(_diagnostics.rhat).max() > _SEPARATED_RHAT:
        advice = "The chains are in different places: reparametrise or, if there are several modes, try mcx.mcmc.smc"
    else:
        advice = "Raise max_n, call extend on the trace, or reparametrise"
        advice += _FEW_DIMENSIONS_ADVICE * is_hamiltonian_in_few
        if may_use_gradient and is_many:
            advice += ". In so many dimensions, gradient= should help most"
    ending = f"the budget of max_n={limits.max_n:,} evaluations ended"
    if not has_settled:
        ending += ", of which the warm-up used its half without settling"
    return Goal(limits.ess, tuple(doubts), () if drawn.is_met else (ending,), advice)
