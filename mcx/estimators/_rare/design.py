"""The design of `probability`, which explores the event and then estimates its probability from fresh draws."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.sums import Sums, new_sums
from mcx._util.types import Floats
from mcx.estimators._designs import Design, Explorer
from mcx.estimators._model import Model
from mcx.estimators._rare import subset
from mcx.estimators._rare.limit_state import LimitState
from mcx.estimators._rare.mixture import Mixture
from mcx.estimators._rare.planning import FEWEST_SPLITTINGS, Plan, planned
from mcx.estimators._rare.probe import Probe
from mcx.estimators._stopping import StoppingRule
from mcx.estimators._summary import Summary, critical_value, of_one_group

_EXPLORING_SHARE = 0.6  # The most of a fixed n, or of max_n, that exploration may take.
_FEWEST_TO_EXPLORE = 600  # A smaller budget would not get subset simulation past its second level.
# A first stage has at least so many draws, so that its standard error can be trusted. A mixture of many Gaussians needs
# more, since it has rare heavy weights in the gaps between them.
_FEWEST_DRAWS, _DRAWS_PER_GAUSSIAN = 3000, 100
_MOST_FIRST_DRAWS = 100_000  # Exploration's estimate of the variance is too rough to commit more.
_UNREACHED_DRAWS = 10_000  # The plain draws that bound the probability of an event that exploration did not reach.
_TYPICAL_VARIANCE = 10  # The relative variance of a draw from a mixture that fits.
_FINEST_RTOL = 1e-9  # No run could reach it, and the square of a far smaller one would overflow.
_SPLITTING_NUMBERS = 2**20  # The most coordinates that the estimates by splitting of one batch hold together.
_GREATEST_ERROR = 0.25  # A greater relative standard error means an effective sample size below 16.
_NEGLIGIBLE_NAN_WEIGHT = 0.1  # A NaN with less weight, over the probability, moves no estimate by a tenth of a draw.


class RareEvent(Design):
    """A unit is one weighted draw, or one whole estimate by splitting. The other arguments are those of a `Plan`."""

    name, learns = "rare-event", True
    harmless_tail = math.inf  # Its weights are bounded, and it has warnings of its own.

    def __init__(
        self,
        batch: int,
        mixture: dict[str, Any] | None = None,
        levels: list[tuple[float, float]] | None = None,
        probability: float = 0.0,
        least: float = 0.0,
        most: float = 1.0,
        doubt: str | None = None,
    ) -> None:
        self.batch = batch
        proposal = None if mixture is None else Mixture.unpacked(mixture)
        steps = None if levels is None else [*map(subset.Level._make, levels)]
        self._follow(Plan(proposal, steps, probability, 0, least, most, doubt))

    def _follow(self, plan: Plan) -> None:
        self._plan = plan
        self.unit = subset.splitting_cost(len(plan.levels)) if plan.levels else 1

    def arguments(self) -> dict[str, Any]:
        plan = self._plan
        return {
            "batch": self.batch,
            "mixture": plan.mixture and plan.mixture.packed(),
            "levels": plan.levels and [*map(tuple, plan.levels)],
            "probability": plan.probability,
            "least": plan.least,
            "most": plan.most,
            "doubt": plan.doubt,
        }

    def learn(self, explorer: Explorer, model: Model, n: int, rule: StoppingRule) -> int:
        assert isinstance(model, LimitState)
        total, quantile = rule.max_n if rule.tolerance else n, critical_value(rule.level, math.inf)

        def precision(probability: float) -> float:
            if rule.tolerance is None:  # A fixed n is spent as if for the tolerance that a good proposal would reach.
                return n / _TYPICAL_VARIANCE
            atol, rtol = rule.tolerance
            # An atol beyond the probability is met at once, but the estimate should still mean something.
            return (quantile / min(max(rtol, atol / (probability or math.inf), _FINEST_RTOL), 1)) ** 2

        if (budget := _EXPLORING_SHARE * total) >= _FEWEST_TO_EXPLORE:
            self._follow(planned(Probe(explorer, model.dimension, budget), model, precision, total))
        plan = self._plan
        if plan.mixture is None and plan.levels is None:
            model.calibration.indicator_step = 1.0
        if rule.tolerance is None:
            return n - explorer.spent
        # A little more makes a second stage unlikely. That matters, since the runs that stop early are the low ones.
        wanted = 1.3 * plan.relative_variance * precision(plan.probability) if plan.probability else _UNREACHED_DRAWS
        gaussians = min(len(plan.mixture.shares), 50) if plan.mixture else 0
        fewest = FEWEST_SPLITTINGS * self.unit if plan.levels else _FEWEST_DRAWS + _DRAWS_PER_GAUSSIAN * gaussians
        return max(math.ceil(min(wanted, _MOST_FIRST_DRAWS)), fewest, (rule.n or 0) - explorer.spent)

    def next_stage(self, done: int, shortfall: float) -> int:
        # No number of draws brings an estimate of 0 within a relative tolerance.
        # And one heavy weight overstates the variance, so a stage at most doubles the draws.
        return min(super().next_stage(done, shortfall), done) if shortfall < math.inf else 0

    def _together(self, model: Model) -> int:
        """Return the number of units in one batch."""
        if self._plan.levels is None:
            return self.batch
        most = _SPLITTING_NUMBERS // (subset.CHAINS * subset.CHAIN_LENGTH * model.dimension)
        return max(min(self.batch // subset.CHAINS, most), 1)  # A batch is then one step of all their chains.

    def job_size(self, model: Model, n: int) -> int:
        return super().job_size(model, n) if self._plan.levels is None else self._together(model) * self.unit

    def _job(self, count: int, model: Model, rng: Generator) -> Accumulator:
        if self._plan.levels is None:
            return super()._job(count, model, rng)
        assert isinstance(model, LimitState)
        accumulator = Accumulator()

        def margins_at(z: Floats) -> Floats:
            return self._margins(model, z, accumulator)

        rows = subset.split(margins_at, rng, self._plan.levels, count, model.dimension)[:, None]
        accumulator.hit = bool(rows.any())
        if model.keeps_rows:
            accumulator.units.append(rows)
        return model.record(accumulator, rows)

    def _margins(self, model: LimitState, z: Floats, accumulator: Accumulator) -> Floats:
        """Return the margins of unweighted points, among which any NaN matters."""
        margins = model.at(z, accumulator)[:, 0]
        if margins.min() == -math.inf:
            raise model.undefined(z[margins.argmin()])
        return margins

    def _units(self, model: Model, count: int, rng: Generator, accumulator: Accumulator) -> Floats:
        assert isinstance(model, LimitState)
        if (mixture := self._plan.mixture) is None:
            z = rng.standard_normal((count, model.dimension))
            values = (self._margins(model, z, accumulator) <= 0).astype(np.float64)
        else:
            z, values = mixture.draw(rng, mixture.choose(rng, count)), np.zeros(count)
            margins = model.at(z, accumulator)[:, 0]
            values[margins <= 0] = mixture.weights(z[margins <= 0], is_exact=True)
            if len(undefined := np.flatnonzero(margins == -math.inf)):
                if values[undefined].max() > _NEGLIGIBLE_NAN_WEIGHT * self._plan.probability:
                    raise model.undefined(z[undefined[values[undefined].argmax()]])
                values[undefined] = 0
            accumulator.weights = accumulator.weights or new_sums(1, 1)
            accumulator.weights.add(values)
        accumulator.hit = accumulator.hit or bool(values.any())
        model.record(accumulator, values[:, None])
        return values[:, None]

    def _bound(self, n: float) -> float:
        """Return the upper 95% limit for an event that none of n units hit."""
        is_plain = self._plan.mixture is None and self._plan.levels is None
        return min(self._plan.most, -math.expm1(math.log(0.05) / n) if is_plain else 1)

    def resolution(self, model: Model, sums: Sums, n: int) -> Floats | None:
        return super().resolution(model, sums, n) if of_one_group(sums).value[0] else None

    def summary(self, sums: Sums) -> Summary:
        summary = replace(of_one_group(sums), is_probability=True)
        if summary.value[0]:
            return summary
        return replace(summary, stderr=np.array([self._bound(summary.df + 1) / critical_value(0.95, summary.df)]))

    def problems(self, model: Model, summary: Summary, n: int) -> list[str]:
        assert isinstance(model, LimitState)
        plan, value, name = self._plan, float(summary.value[0]), model.function.name
        problems = [] if plan.doubt is None else [plan.doubt]
        if model.is_boolean:
            problems.append(
                f"{name} returns booleans, and False counts as 0, so this is the probability that it is at most "
                f"{model.threshold:g}. For the probability that it is True, return np.where(event, 0, 1)"
            )
        if value == 0:
            bound = self._bound(summary.df + 1)
            unless = f", unless it has a small region that the values of {name} do not lead to"
            problems.append(
                f"the event {name} <= {model.threshold:g} was never reached, so there is only a bound: its probability "
                f"is below {bound:.2g}" + (unless if bound == plan.most < 1 else "")
            )
        elif value + 4 * summary.stderr[0] < plan.least:
            problems.append(
                f"the estimate has probably lost part of the event, since exploration found its probability to be at "
                f"least {plan.least:.2g}: compare runs with other seeds"
            )
        elif self._plan.mixture and summary.stderr[0] > _GREATEST_ERROR * value:
            problems.append(
                f"a few of the {n} draws give most of the estimate, so the standard error is itself uncertain: allow "
                "more evaluations"
            )
        return problems
