"""The warm-up of Hamiltonian Monte Carlo: windows that grow, each of which tunes the step size, length and metric."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcx._native.mcmc.hamiltonian import leapfrogs
from mcx._util.types import Floats
from mcx.mcmc._adaptation import improper_target_error
from mcx.mcmc._budget import Budget
from mcx.mcmc._draws import Draws
from mcx.mcmc._goal import Drawn, diverges, draw_until, rough_sizes
from mcx.mcmc._hamiltonian import metric
from mcx.mcmc._run import Run
from mcx.mcmc._search.bounds import updated
from mcx.mcmc._search.surface import WIDEST, Surface
from mcx.mcmc._tuning import HamiltonianTuning

# Stan's target. The best rate for a normal target is 0.65, but a shorter step copes better with varying curvature.
_ACCEPTANCE = 0.8
_TRAJECTORIES_PER_TRIAL = 32  # They measure an acceptance rate to about 0.05.
_MOST_TRIALS = 40  # each of which may change the step size fourfold
_FIRST_STEPS, _GROWTH = 10, 1.5  # of a window
_MOST_LEAPFROGS = 1024  # as in Stan
_MOST_KEPT_NUMBERS = 2**21  # of a window, which is 16 MB

# Trajectories are long enough when the slowest coordinates jump this share of what independent draws would.
_WANTED_JUMP = 0.9
# Trajectories in the longer half are 1.67 times as long as the others. If they jump less than 1.3 times as far in the
# square, then something else limits the chains, as the energy does in a funnel, and length is wasted.
_LEAST_JUMP_RATIO = 1.3

# Trajectories that leave the support are rejected, whatever the step size. They shorten until only so many do.
_MOST_LOST_SHARE = 0.5

_LEAST_ESS = 200  # The warm-up may end once a window has this effective sample size,
_SETTLED_COST = 1.15  # and a new metric would lower its cost by less than this factor.
_MOST_CAUTION = 8  # Divergences may shorten the step by at most this factor. Beyond, they are reported.
_MOST_RETRIES = 2  # Draws among which too many diverged are made again with half the step, up to so many times.


def _tuning(run: Run) -> HamiltonianTuning:
    tuning = run.state.tunings[0]
    assert isinstance(tuning, HamiltonianTuning)
    return tuning


def _set(run: Run, step_size: float, duration: float) -> None:
    longest = min(max(duration / step_size, 1), _MOST_LEAPFROGS)
    run.state.tunings = [replace(_tuning(run), step_size=step_size, longest=longest)]


def _shorten_step(run: Run, factor: float) -> None:
    """Divide the step size by a factor, and keep the trajectories' duration."""
    tuning = _tuning(run)
    _set(run, tuning.step_size / factor, tuning.step_size * tuning.longest)


def _step_change(report: Floats) -> float:
    """Return the factor by which the step should change, as if the target were normal.

    The acceptance rate is then 2 Phi(-c s**2) for the step size s (Beskos, Pillai, Roberts, Sanz-Serna and Stuart,
    2013).
    """
    tried, accepted, lost = report.sum(axis=0)
    # If hardly any trajectory stays in the support, the step may be far too long.
    rate = min(max(accepted / tried, 1e-12), 0.999) if tried > lost / 8 else 1e-12 if lost else _ACCEPTANCE
    return min(max(math.sqrt(special.ndtri(_ACCEPTANCE / 2) / special.ndtri(rate / 2)), 0.25), 2)


def _find_step(run: Run, budget: Budget, caution: float) -> None:
    """Make short trials until the step size is about right for the metric. They keep the number of leapfrog steps."""
    steps, before = -(-_TRAJECTORIES_PER_TRIAL // len(run.state.states)), _tuning(run)
    run.state.tunings = [replace(before, step_size=before.step_size * caution, longest=min(before.longest, 16))]
    for count in range(_MOST_TRIALS):
        change, tuning = _step_change(budget.window(run, 1, steps)[1]), _tuning(run)
        # The damping keeps a step that is near the limit of stability from going back and forth across it.
        damped = change ** (1 if change in (0.25, 2) and count < _MOST_TRIALS / 2 else 0.6)
        run.state.tunings = [replace(tuning, step_size=tuning.step_size * damped)]
        if 0.85 < change < 1.25 or budget.left < budget.cost(run, steps):
            break
    step_size = _tuning(run).step_size / caution
    if not step_size < WIDEST:
        raise improper_target_error()
    # A step that had to shrink a lot says that the metric is wrong, and then long trajectories would be dear.
    _set(run, step_size, min(before.step_size * before.longest, 3 * before.longest * step_size))


def _length_change(y: Floats, lengths: Floats) -> float:
    """Return the factor by which trajectories should grow. `lengths` are those of the ones between the draws y."""
    squares, has_moved = np.square(np.diff(y, axis=1)), (y[:, 1:] != y[:, :-1]).any(axis=2)
    if has_moved.sum() < 8:
        return 1.0
    jumps = squares[has_moved] / (2 * y.reshape(-1, y.shape[2]).var(axis=0))
    means = jumps.mean(axis=0)
    # The least of many noisy means is too low by a few standard errors, which a mean over the slowest partly evens out.
    noise = math.sqrt(2 * math.log(len(means))) * math.sqrt(2 / len(jumps))
    least = float(means.min()) / max(1 - noise, 0.5)
    slowest = means <= least
    change = min(max(math.sqrt(_WANTED_JUMP / max(least, 1e-12)), 0.7), 2)
    is_long = np.broadcast_to(lengths > lengths.mean(), has_moved.shape)[has_moved]
    if change > 1 and lengths.max() > 4 and min(is_long.sum(), (~is_long).sum()) > 8:
        sizes = np.minimum(jumps[:, slowest].mean(axis=1), 10 * least)
        if sizes[is_long].mean() < _LEAST_JUMP_RATIO * sizes[~is_long].mean():
            return 0.8
    return change


def _refit(run: Run, surface: Surface, draws: Draws) -> float:
    """Update the bounds and the metric from a window's draws. Return the factor by which that lowers the cost."""
    tuning, (chains, length, d) = _tuning(run), draws.points.shape
    x = draws.points[:, :: -max(chains * length // max(8 * d, 400), 1)]
    rows = x.reshape(-1, d)
    bounds = updated(surface.log_density, tuning.bounds, run.state.states, rows.std(axis=0)).around(rows)
    surface, is_same = surface.within(bounds), np.array_equal(bounds, tuning.bounds)
    y = surface.layer.to_normal(rows)[0]
    gradients = surface.gradients(y)
    new = metric.fitted(tuning.metric if is_same else None, y.reshape(x.shape), gradients.reshape(x.shape))
    if new is None:
        return math.inf
    if not new.scales.max() < WIDEST:
        raise improper_target_error()
    # The step and the duration are measured in the metric's units, which may have changed by a common factor.
    spreads = [float(np.sqrt(each.whitened(y - y.mean(axis=0)).var(axis=0).mean())) for each in (tuning.metric, new)]
    gain = tuning.metric.cost(y, gradients) / new.cost(y, gradients) if is_same else math.inf
    run.state.tunings = [replace(tuning, bounds=bounds, metric=new)]
    if not gain < 2:  # The old trajectories say little, so the new ones start from what suits a normal target.
        step_size = min(1.5 * d**-0.25, 1) / spreads[1]
        _set(run, step_size, 2.3 * spreads[1])
    return gain


def _warm_up(run: Run, budget: Budget, surface: Surface) -> bool:
    """Tune the transition, and return whether that was done within half of the budget that was left."""
    state, end, steps, caution = run.state, budget.spent + budget.left // 2, float(_FIRST_STEPS), 1.0
    chains, has_metric = len(state.states), False
    while True:
        _find_step(run, budget, caution)
        tuning, first = _tuning(run), state.step
        length = max(int(min(steps, budget.steps_within(run, end - budget.spent))), _FIRST_STEPS)
        thin = max(min(-(-length * state.states.size // _MOST_KEPT_NUMBERS), length // _FIRST_STEPS), 1)
        run.end_warm_up()
        draws, report = budget.window(run, length // thin, thin)
        y = tuning.bounds.layer().to_normal(draws.rows)[0].reshape(draws.points.shape)
        change = _length_change(y, leapfrogs(first, draws.length, tuning.longest)[1:]) if thin == 1 else 1
        stayed, _, lost = report.sum(axis=0)
        change = min(change, max(_MOST_LOST_SHARE * (stayed + lost) / max(lost, 1e-9), 0.5) ** 2)
        duration = tuning.step_size * tuning.longest * change
        _set(run, min(tuning.step_size * (_step_change(report) ** 0.5 if caution == 1 else 1), duration), duration)

        size = float(rough_sizes(draws).min())
        is_done = has_metric and size >= max(_LEAST_ESS, 8 * chains) and (0.8 <= change < 1.4 or size >= 5 * _LEAST_ESS)
        if diverges(state) and has_metric and caution < _MOST_CAUTION:
            caution, is_done = 1.5 * caution, False
            _shorten_step(run, 1.5)
        if is_done or end - budget.spent < budget.cost(run, length):
            return is_done
        has_metric = _refit(run, surface, draws) < _SETTLED_COST or size >= 3 * _LEAST_ESS
        steps *= _GROWTH


def draws(run: Run, budget: Budget, surface: Surface, ess: float) -> tuple[Drawn, bool]:
    """Warm up, and draw until the goal is met. Also return whether the warm-up settled.

    An attempt with divergences is followed by one that is at least as long, so that it cannot succeed by luck.
    """
    has_settled, steps = _warm_up(run, budget, surface), 0
    for _ in range(_MOST_RETRIES):
        affordable = budget.spent + budget.left // 4  # The next attempt costs at least twice as much.

        def should_retry(_: float, end: int = affordable) -> bool:
            return diverges(run.state) and budget.spent < end

        drawn = draw_until(run, budget, ess, should_retry, steps)
        if not drawn.is_given_up:
            return drawn, has_settled
        _shorten_step(run, 2)
        steps = drawn.steps
    return draw_until(run, budget, ess, lambda _: False, steps), has_settled
