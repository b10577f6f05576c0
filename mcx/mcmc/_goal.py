"""The goal of a self-tuning run, and drawing until it is met."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcx._util.types import Floats
from mcx.mcmc import _diagnostics
from mcx.mcmc._budget import Budget
from mcx.mcmc._checkpoint import RunState
from mcx.mcmc._diagnostics import ByCoordinate
from mcx.mcmc._draws import Draws
from mcx.mcmc._run import Run

RHAT_GOAL = 1.01  # as Vehtari et al. (2021) recommend
# The tails must have this share of the effective sample size that the bulk must. Where chains stick, that shows first.
_TAIL_SHARE = 0.25
# If fewer proposals than this share diverge, or meet a NaN, they are counted but are no problem: the region that they
# mark holds less mass than the Monte Carlo error. A learnt proposal has heavy tails, in which a sound function may
# overflow.
NEGLIGIBLE_SHARE = 5e-4

_FIRST_STEPS_PER_ESS = 1.5  # Hardly any run needs fewer steps, so the first check comes then.
_LEAST_GROWTH, _MOST_GROWTH, _OVERSHOOT = 1.1, 2.0, 1.05  # of the run, from one check to the next
_FEWEST_DRAWS = 32  # in each chain
# A run is thinned by half whenever it has this many draws for each effective one that is wanted. That bounds its
# memory, and costs under 1% of the effective sample size.
_MOST_DRAWS_PER_ESS = 16
_ESS_PER_CHAIN_FOR_RHAT = 100  # With fewer, R-hat exceeds 1.01 even if all is well.
_MOST_ROUGH_COORDINATES = 32


def _sizes_of_some(draws: Draws) -> Floats:
    """Return the bulk effective sample size of each coordinate or, among many, of eight from the slowest on."""
    x = draws.points
    if x.shape[2] > _MOST_ROUGH_COORDINATES:
        with np.errstate(all="ignore"):
            drifts = np.nan_to_num(x.mean(axis=1).std(axis=0) / x.std(axis=(0, 1)), nan=np.inf)
        x = x[..., np.argsort(-drifts, kind="stable")[np.linspace(0, x.shape[2] - 1, 8).astype(int)]]
    return ByCoordinate(x).each(_diagnostics.ess_bulk)


def rough_sizes(draws: Draws) -> Floats:
    """Return the bulk effective sample sizes of some coordinates, and that of the log-density unless it is constant."""
    logs = [_diagnostics.ess_bulk(draws.log_densities)] if np.ptp(draws.log_densities) > 0 else []
    return np.concatenate([_sizes_of_some(draws), logs])


class Goal(NamedTuple):
    """What a run was to reach, and what it had to say when it ended. A pickle stores it as a plain tuple."""

    ess: float
    doubts: tuple[str, ...] = ()  # problems that more draws do not cure
    ending: tuple[str, ...] = ()  # why the run ended short of the goal
    advice: str = "Run longer, or reparametrise"

    def extended(self) -> "Goal":
        return self._replace(ending=()) if self.doubts else Goal(self.ess)

    def problems(self, measured: ByCoordinate, names: Sequence[str], state: RunState, general: list[str]) -> list[str]:
        """Describe how the draws miss the goal, together with the `general` problems that any run may have."""
        found: list[str] = []
        for kind, measure, wanted in (
            ("bulk", _diagnostics.ess_bulk, self.ess),
            ("tail", _diagnostics.ess_tail, _TAIL_SHARE * self.ess),
        ):
            if not found and (sizes := measured.each(measure)).min() < wanted:
                name, size = names[int(sizes.argmin())], math.floor(sizes.min())
                found.append(f"the {kind} effective sample size is {size:,} for {name}, short of {wanted:,.0f}")
        rhats = measured.each(_diagnostics.rhat)
        if (worst := rhats.max()) > RHAT_GOAL and not any(problem.startswith("R-hat") for problem in general):
            rounded_up = np.ceil(1000 * worst) / 1000
            found.append(f"R-hat is {rounded_up:.3f} for {names[int(rhats.argmax())]}, above {RHAT_GOAL}")
        found = [*self.ending, *found, *general]
        if diverges(state):
            total = state.counted_steps * len(state.states)
            found.append(
                f"{state.divergences.sum():,} of {total:,} trajectories diverged, so the draws may miss a region"
            )
        return [*found, *self.doubts]


def _growth_needed(draws: Draws, measured: ByCoordinate, ess: float) -> float:
    """Return the factor by which the run must grow. The dearer diagnostics wait until the cheaper ones are met."""
    if draws.points.shape[2] > _MOST_ROUGH_COORDINATES and (growth := ess / float(_sizes_of_some(draws).min())) > 1:
        return growth
    if (growth := ess / float(measured.each(_diagnostics.ess_bulk).min())) > 1:
        return growth
    # The square of R-hat exceeds 1 by about the reciprocal of a half chain's effective sample size.
    if (growth := (float(measured.each(_diagnostics.rhat).max()) ** 2 - 1) / (RHAT_GOAL**2 - 1)) > 1:
        return growth
    return _TAIL_SHARE * ess / float(measured.each(_diagnostics.ess_tail).min())


class Drawn(NamedTuple):
    """The draws of one attempt at the goal."""

    draws: Draws
    thin: int
    measured: ByCoordinate
    is_met: bool
    is_given_up: bool = False

    @property
    def steps(self) -> int:
        return self.draws.length * self.thin


def draw_until(run: Run, budget: Budget, ess: float, gives_up: Callable[[float], bool], least_steps: int = 0) -> Drawn:
    """Make draws, without adapting, until the goal is met or the budget ends.

    After each stretch, `gives_up` gets the factor by which the run would still have to grow, and may end the attempt.
    """
    run.end_warm_up()
    run.state.nan_counts[...] = 0  # The warm-up tries wild points, at which even a sound log-density may overflow.
    per_chain = max(ess / len(run.state.states), _ESS_PER_CHAIN_FOR_RHAT)
    steps, thin, pieces = max(_FIRST_STEPS_PER_ESS * per_chain, least_steps), 1, list[Draws]()
    while True:
        steps = min(steps, budget.steps_within(run, budget.left))
        while sum(piece.length for piece in pieces) + steps / thin > _MOST_DRAWS_PER_ESS * per_chain:
            pieces, thin = [each.part(draws=slice((each.length - 1) % 2, None, 2)) for each in pieces], 2 * thin
        more = budget.draws(run, max(int(steps / thin), 1 if pieces else _FEWEST_DRAWS), thin)
        pieces = [draws := Draws.joined([*pieces, more])]
        growth = _growth_needed(draws, measured := ByCoordinate(draws.points), ess)
        # A last stretch of under 2% would not be worth its check.
        is_spent = budget.steps_within(run, budget.left) < thin * max(draws.length // 50, 1)
        if (is_given_up := not is_spent and gives_up(growth)) or growth <= 1 or is_spent:
            return Drawn(draws, thin, measured, growth <= 1, is_given_up)
        steps = math.ceil(draws.length * thin * (min(max(growth * _OVERSHOOT, _LEAST_GROWTH), _MOST_GROWTH) - 1))


def diverges(state: RunState) -> bool:
    return bool(state.divergences.mean() > NEGLIGIBLE_SHARE * state.counted_steps)
