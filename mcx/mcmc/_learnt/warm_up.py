"""The warm-up of the learnt transition: windows that grow, each followed by a new fit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcx._generator import Generator
from mcx._native.mcmc.flows import Flow
from mcx._util.types import Floats
from mcx.mcmc._adaptation import improper_target_error
from mcx.mcmc._budget import Budget
from mcx.mcmc._draws import Draws
from mcx.mcmc._goal import Pace, rough_sizes
from mcx.mcmc._learnt import moves
from mcx.mcmc._learnt.fitting import Sample, refitted
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._run import Run
from mcx.mcmc._search.bounds import Bounds, updated
from mcx.mcmc._search.surface import WIDEST
from mcx.mcmc._tuning import LearntTuning

# The first window has so many evaluations, and as many again for each 10 dimensions. Each later one is longer.
_FIRST_WINDOW, _GROWTH = 1000, 1.5
_FEWEST_STEPS = 32  # in a window, so that its effective sample size can be estimated
_TRIAL_EVALUATIONS = 600  # These measure the moves at the start of a window, with some 30 tries for the rarest.
_DRAWS_PER_ESS = 4  # A window is thinned to this for the fit, so that a slow window does not outvote a fast one.
_MOST_KEPT_NUMBERS = 2**22  # of a window, which is 32 MB

# A fit with p parameters to n effective draws is off by p / (2 n) in Kullback-Leibler divergence. At 5 draws for each
# parameter, that costs a fifth of the efficiency. More than half of the goal is never worth spending on the fit.
_ESS_PER_PARAMETER, _LEAST_ESS = 5, 600
# At this acceptance rate of independent proposals, a better fit could save less than it would cost.
_GOOD_RATE = 0.65


class _Window(NamedTuple):
    draws: Floats  # thinned for the fit, in shape (chain, draw, dimension)
    ess: float  # that of a typical coordinate


def measured_window(run: Run, budget: Budget, steps: int) -> tuple[Draws, int, Floats]:
    """Measure the moves, share the steps among them, and make a window. Return its draws, thinning and report."""
    state, tuning = run.state, run.state.tunings[0]
    assert isinstance(tuning, LearntTuning)
    state.tunings = [LearntTuning(tuning.mixture, trial := moves.exploring(tuning.moves))]
    _, report = budget.window(run, 1, -(-_TRIAL_EVALUATIONS // len(state.states)))
    state.tunings = [LearntTuning(tuning.mixture, chosen := moves.tuned(trial, report))]
    thin = max(min(-(-steps * state.states.size // _MOST_KEPT_NUMBERS), steps // _FEWEST_STEPS), 1)
    draws, report = budget.window(run, steps // thin, thin)
    state.tunings = [LearntTuning(tuning.mixture, moves.tuned(chosen, report))]
    return draws, thin, report


def mixture_of(run: Run) -> Mixture:
    assert isinstance(tuning := run.state.tunings[0], LearntTuning)
    return tuning.mixture


def use(run: Run, mixture: Mixture) -> None:
    """Give the run a new proposal."""
    tuning = run.state.tunings[0]
    assert isinstance(tuning, LearntTuning)
    run.state.tunings = [LearntTuning(mixture, moves.for_new_shape(tuning.moves, mixture, tuning.mixture))]


def spread_out(draws: Floats, is_integer: Floats, rng: Generator) -> Floats:
    """Spread the integer coordinates evenly over their unit intervals, as the kernel does."""
    return draws + is_integer * rng.uniform(-0.5, 0.5, draws.shape) if is_integer.any() else draws


def warm_up(
    run: Run,
    budget: Budget,
    log_density: Callable[[Floats], Floats],
    anchors: Sequence[Flow],
    bounds: Bounds,
    ess: float,
    rng: Generator,
) -> Pace:
    """Learn the proposal, with at most half of the budget that is left. `ess` is the goal of the run."""
    state, end, windows = run.state, budget.spent + budget.left // 2, list[_Window]()
    chains, d = state.states.shape
    wanted = max(min(_ESS_PER_PARAMETER * d * (d + 9) / 2, ess / 2), _LEAST_ESS)
    steps = _FIRST_WINDOW * (1 + d / 10) / chains
    while True:
        length = max(int(min(steps, (end - budget.spent) / chains)), _FEWEST_STEPS)
        draws, thin, report = measured_window(run, budget, length)
        if not np.abs(draws.points).max() < WIDEST:
            raise improper_target_error()
        sizes, typical = (sizes := rough_sizes(draws)), float(np.median(sizes))
        every = max(int(draws.length * chains / (_DRAWS_PER_ESS * typical)), 1)
        every = min(every, max(draws.length * chains // (20 * d + 200), 1))
        windows.append(_Window(spread_out(draws.points[:, ::-every], state.space.is_integer, rng), typical))
        # Earlier windows may have been far from the target, and they hold few of the effective draws.
        recent = windows[max(len(windows) // 2, len(windows) - 3) :]
        sample = Sample.of(np.concatenate([w.draws for w in recent], axis=1), sum(w.ess for w in recent))
        pace = Pace(chains * draws.length * thin / float(sizes.min()), True)
        has_mixed = sizes.min() >= max(_LEAST_ESS / 3, 8 * chains)
        if has_mixed and moves.independent_rate(report) > _GOOD_RATE:
            return pace
        bounds = updated(log_density, bounds, state.states, sample.x.std(axis=0))
        use(run, refitted(mixture_of(run), anchors, sample, bounds))
        is_learnt = has_mixed and sample.ess >= wanted
        if is_learnt or end - budget.spent < chains * length / 2:
            measured_window(run, budget, max(_TRIAL_EVALUATIONS // chains, 1))
            return pace._replace(has_settled=is_learnt)
        # The window need be no longer than what is still wanted would take at the present pace.
        needed = max(wanted - sample.ess / 2, 1.5 * max(_LEAST_ESS / 3, 8 * chains)) * pace.steps_per_ess / chains
        steps = min(length * _GROWTH, max(needed, steps))
