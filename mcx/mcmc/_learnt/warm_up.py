"""The warm-up of the learnt transition: windows that grow, each followed by a new fit."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.mcmc.flows import Flow
from mcx._util.types import Floats
from mcx.mcmc._adaptation import improper_target_error
from mcx.mcmc._budget import Budget
from mcx.mcmc._draws import Draws
from mcx.mcmc._goal import Drawn, draw_until, rough_sizes
from mcx.mcmc._learnt import moves
from mcx.mcmc._learnt.clusters import fewest_draws
from mcx.mcmc._learnt.fitting import Sample, refitted
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._run import Run
from mcx.mcmc._search.bounds import updated
from mcx.mcmc._search.necks import hidden_mass
from mcx.mcmc._search.surface import WIDEST, Surface
from mcx.mcmc._tuning import LearntTuning

# The first window has so many evaluations, and as many again for each 10 dimensions. Each later one is longer.
_FIRST_WINDOW, _GROWTH = 1000, 1.5
_FEWEST_STEPS = 32  # in a window, so that its effective sample size can be estimated
_TRIAL_EVALUATIONS = 600  # These measure the moves at the start of a window, with some 30 tries for the rarest.
_DRAWS_PER_ESS = 4  # A window is thinned to this for the fit, so that a slow window does not outvote a fast one.
_MOST_FITTED_DRAWS = 6000  # of a window, and 100 more for each dimension. More would only take time.
_MOST_KEPT_NUMBERS = 2**22  # of a window, which is 32 MB

# A fit with p parameters to n effective draws is off by p / (2 n) in Kullback-Leibler divergence. At 5 draws for each
# parameter, that costs a fifth of the efficiency. More than half of the goal is never worth spending on the fit.
_ESS_PER_PARAMETER, _LEAST_ESS = 5, 600
# At this acceptance rate of independent proposals, a better fit could save less than it would cost.
_GOOD_RATE = 0.65
_MIXED_ESS_PER_CHAIN = 8  # Chains that have this many effective draws each have met. R-hat is then about 1.1.
# Learning is taken up again if the rest of the run would cost this many times all that has been spent.
_PATIENCE = 1.5


class _Window(NamedTuple):
    draws: Draws  # thinned for the fit
    ess: float  # that of a typical coordinate


def measured_window(run: Run, budget: Budget, steps: int) -> tuple[Draws, Floats]:
    """Measure the moves, share the steps among them, and make a window. Return its draws and report."""
    state, tuning = run.state, run.state.tunings[0]
    assert isinstance(tuning, LearntTuning)
    state.tunings = [LearntTuning(tuning.mixture, trial := moves.exploring(tuning.moves))]
    _, report = budget.window(run, 1, -(-_TRIAL_EVALUATIONS // len(state.states)))
    state.tunings = [LearntTuning(tuning.mixture, chosen := moves.tuned(trial, report))]
    thin = max(min(-(-steps * state.states.size // _MOST_KEPT_NUMBERS), steps // _FEWEST_STEPS), 1)
    draws, report = budget.window(run, steps // thin, thin)
    state.tunings = [LearntTuning(tuning.mixture, moves.tuned(chosen, report))]
    return draws, report


def tuning_of(run: Run) -> LearntTuning:
    tuning = run.state.tunings[0]
    assert isinstance(tuning, LearntTuning)
    return tuning


def use(run: Run, mixture: Mixture) -> None:
    """Give the run a new proposal."""
    tuning = run.state.tunings[0]
    assert isinstance(tuning, LearntTuning)
    run.state.tunings = [LearntTuning(mixture, moves.for_new_shape(tuning.moves, mixture, tuning.mixture))]


def spread_out(draws: Draws, is_integer: NDArray[np.bool_], rng: Generator) -> Draws:
    """Spread the integer coordinates evenly over their unit intervals, as the kernel does."""
    if not is_integer.any():
        return draws
    return draws._replace(points=draws.points + is_integer * rng.uniform(-0.5, 0.5, draws.points.shape))


class Learner:
    """It tunes a run of the learnt transition, whose first proposal must be in place.

    The `anchors` stay in every proposal. `ess` is the goal of the run.
    """

    def __init__(
        self, run: Run, budget: Budget, surface: Surface, anchors: Sequence[Flow], ess: float, rng: Generator
    ) -> None:
        self._run, self._budget, self._anchors, self._ess, self._rng = run, budget, anchors, ess, rng
        self._surface, self._bounds, self._windows = surface, surface.bounds, list[_Window]()
        self._end = budget.spent + budget.left // 2  # The other half of the budget is for the draws.

    def _remember(self, draws: Draws, sizes: Floats) -> None:
        if not np.abs(draws.points).max() < WIDEST:
            raise improper_target_error()
        (chains, length, d), typical = draws.points.shape, float(np.median(sizes))
        kept = min(max(_DRAWS_PER_ESS * typical, 10 * fewest_draws(d)), _MOST_FITTED_DRAWS + 100 * d)
        thinned = draws.part(draws=slice(None, None, -max(int(chains * length / kept), 1)))
        self._windows.append(_Window(spread_out(thinned, self._run.state.space.is_integer, self._rng), typical))

    def _sample(self) -> Sample:
        """Pool the last few windows. Earlier ones may have been far from the target, and hold few effective draws."""
        recent = self._windows[max(len(self._windows) // 2, len(self._windows) - 3) :]
        return Sample.of(Draws.joined([each.draws for each in recent]), sum(each.ess for each in recent))

    def _refit(self) -> None:
        run, sample = self._run, self._sample()
        self._bounds = updated(self._surface.log_density, self._bounds, run.state.states, sample.x.std(axis=0))
        use(run, refitted(tuning_of(run).mixture, self._anchors, sample, self._bounds))

    def _tune_moves(self) -> None:
        measured_window(self._run, self._budget, max(_TRIAL_EVALUATIONS // len(self._run.state.states), 1))

    def _warm_up(self) -> bool:
        """Learn the proposal, and return whether that was done before the warm-up's budget ended."""
        budget, (chains, d) = self._budget, self._run.state.states.shape
        wanted = max(min(_ESS_PER_PARAMETER * d * (d + 9) / 2, self._ess / 2), _LEAST_ESS)
        steps, mixed = _FIRST_WINDOW * (1 + d / 10) / chains, max(_LEAST_ESS / 3, _MIXED_ESS_PER_CHAIN * chains)
        while True:
            length = max(int(min(steps, (self._end - budget.spent) / chains)), _FEWEST_STEPS)
            draws, report = measured_window(self._run, budget, length)
            self._remember(draws, sizes := rough_sizes(draws))
            if sizes.min() >= mixed and moves.independent_rate(report) > _GOOD_RATE:
                return True
            self._refit()
            is_learnt = bool(sizes.min() >= mixed and self._sample().ess >= wanted)
            if is_learnt or self._end - budget.spent < chains * length / 2:
                self._tune_moves()
                return is_learnt
            steps = length * _GROWTH

    def _is_worth_refitting(self, began: int, growth: float) -> bool:
        """Whether an attempt that began at this count of evaluations should be given up, and learnt from."""
        spent = self._budget.spent
        is_telling, to_go = spent - began >= began / 2, (growth - 1) * (spent - began)
        return is_telling and to_go > _PATIENCE * spent and spent < self._end

    def doubts(self, draws: Draws) -> list[str]:
        """Return the reasons to fear that the finished draws miss some mass."""
        x, logs = spread_out(draws, self._run.state.space.is_integer, self._rng).rows, draws.log_densities.ravel()
        log_weights = logs - tuning_of(self._run).mixture.log_density(x)
        return hidden_mass(self._surface.within(self._bounds), draws.rows, logs, log_weights, self._rng)

    def draws(self) -> tuple[Drawn, bool]:
        """Warm up, and draw until the goal is met. Also return whether the warm-up settled.

        Chains may find a region in which they stick only after the warm-up. If the goal then seems far off, their draws
        join the warm-up. The next attempt is at least as long, so that it cannot succeed by not yet having stuck.
        """
        has_settled, steps = self._warm_up(), 0
        while True:
            gives_up = functools.partial(self._is_worth_refitting, self._budget.spent)
            if not (drawn := draw_until(self._run, self._budget, self._ess, gives_up, steps)).is_given_up:
                return drawn, has_settled
            self._remember(drawn.draws, rough_sizes(drawn.draws))
            self._refit()
            self._tune_moves()
            steps = drawn.steps
