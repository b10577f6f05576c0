"""The design of method "adaptive"."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.sums import Sums
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart, kinds_of_axes
from mcx.estimators._adaptive.learning import learnt
from mcx.estimators._adaptive.mixture import Mixture
from mcx.estimators._adaptive.rounds import ENOUGH_HITS, Rounds
from mcx.estimators._designs import Explorer, Job
from mcx.estimators._model import Model
from mcx.estimators._qmc import RandomisedQmc
from mcx.estimators._stopping import StoppingRule
from mcx.estimators._summary import Summary, parts_of

_MOST_COLUMNS = 16  # Learning keeps every value at every point, so the values of a longer vector are pooled.
_FEWEST_TO_LEARN = 1024  # A shorter stage has no room for three rounds.


class _ValuesToLearn:
    """Picks the function's values from a model's rows, and the weight of a self-normalised estimate."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._greatest: Floats | float = 5e-324  # Each value's greatest magnitude so far, which is never 0.

    def __call__(self, rows: Floats) -> Floats:
        size = self._model.size
        values = rows[:, :size].copy()
        if size > _MOST_COLUMNS:
            self._greatest = np.maximum(self._greatest, np.abs(values).max(axis=0))
            starts = np.arange(_MOST_COLUMNS) * size // _MOST_COLUMNS
            values = np.maximum.reduceat(np.abs(values) / self._greatest, starts, axis=1)
        return np.column_stack([values, rows[:, -1]]) if self._model.self_normalized else values


def _job(mixture: Mixture, seed: int, group: int, first: int, length: int, model: Model, rng: Generator) -> Accumulator:
    accumulator, placed = Accumulator(), mixture.placed([seed], first, length)
    rows = model.at(placed.u, accumulator, np.exp(-placed.log_density))
    if (moved := Chart.were_moved(placed.u)) is not None:
        accumulator.at_edge = np.abs(rows[moved]).sum(axis=0)
    count = len(placed.inner[0])  # Each channel's values have their own level, which is no jump.
    model.calibrate_jumps(placed.u[:count], rows[:count])
    return model.record(accumulator, rows, group=group)


class Adaptive(RandomisedQmc):
    """Randomised quasi-Monte Carlo through a learnt change of variables, on points that took no part in the learning.

    There are at least `fewest` replicates, and under twice as many. `stage` is the number of evaluations for which the
    `mixture` was learnt. It `is_settled` once learning again has brought nothing better. If it rests on too few
    hits of the uniform points to rule out another such region, `few_hits` is their number.
    """

    name, learns = "adaptive", True
    harmless_tail = 5.0  # Weights that are all nearly equal have a tail too, but it shows only where two channels meet.

    def __init__(
        self,
        batch: int,
        fewest: int,
        seeds: list[int] | None = None,
        length: int = 0,
        mixture: dict[str, Any] | None = None,
        stage: int = 0,
        is_settled: bool = False,
        few_hits: int = 0,
    ) -> None:
        super().__init__(batch, seeds or [], length)
        self.fewest, self.stage, self.is_settled, self.few_hits = fewest, stage, is_settled, few_hits
        if mixture is not None:
            self._mixture = Mixture.unpacked(mixture)

    def arguments(self) -> dict[str, Any]:
        return {
            **super().arguments(),
            "fewest": self.fewest,
            "mixture": self._mixture.packed(),
            "stage": self.stage,
            "is_settled": self.is_settled,
            "few_hits": self.few_hits,
        }

    def learn(self, explorer: Explorer, model: Model, n: int, rule: StoppingRule) -> int:
        previous = self._mixture if self.stage else None
        mixture = Mixture(Chart(kinds_of_axes(model.space)))
        if n >= max(_FEWEST_TO_LEARN, 4 * self.fewest):
            evaluate = functools.partial(explorer.rows, reduced=_ValuesToLearn(model))
            found = learnt(rounds := Rounds(evaluate, explorer.rng, mixture.chart, n), previous)
            is_no_better = previous is not None and (found is previous or (found.is_plain and previous.is_plain))
            self.few_hits = 0 if found.is_plain or rounds.hits >= ENOUGH_HITS else max(rounds.hits, 1)
            self.is_settled = rounds.is_at_limit if self.few_hits else is_no_better and rounds.has_hit
            if self.fewest * found.fewest_points <= n - explorer.spent:
                mixture = found
        if not mixture.is_plain:
            model.calibration.indicator_step = None  # Hits now differ in weight.
        model.calibration.jumps = None
        # The longest replicates of which there can be enough, and then as many of those as fit.
        units = (n - explorer.spent) / mixture.total
        length = max(1 << int(math.log2(max(units / self.fewest, 1))), mixture.shortest)
        self._mixture, self.stage, self.groups = mixture, n, max(int(units / length), self.fewest)
        self.seeds, self.length = explorer.rng.integers(0, 2**63, self.groups).tolist(), 0
        return self._draws(length)

    def afresh(self, rng: Generator) -> "Adaptive":
        seeds = rng.integers(0, 2**63, self.groups).tolist()
        return Adaptive(self.batch, self.fewest, seeds, mixture=self._mixture.packed(), stage=self.stage)

    def stage_to_learn_again(self, spent: int, shortfall: float) -> int:
        # A larger stage learns a better map, but the draws so far are then dropped. That pays if three doublings would
        # not do, or if the run has far outgrown the stage for which the map was learnt.
        if self.is_settled or not (self.few_hits or shortfall > 6 or (shortfall > 2 and spent > 8 * self.stage)):
            return 0
        return int(spent * min(max(1.5 * math.sqrt(shortfall), 4), 16))

    def problems(self, model: Model, summary: Summary, n: int) -> list[str]:
        if not self.few_hits:
            return []
        return [
            f"only {self.few_hits} of the uniform points showed where {model.function.name} is large, so other such "
            "regions may have been missed: raise n, or give a proposal. For a rare event, use mcx.probability"
        ]

    def _draws(self, length: int) -> int:
        return int(length * self._mixture.total) * self.groups

    @property
    def fewest_draws(self) -> int:
        return self._draws(self._mixture.shortest)

    def rounded(self, n: int, most: float) -> int:
        length = max(self.length, self._mixture.shortest)
        while self._draws(length - self.length) < n:
            length *= 2
        while length > self.length and self._draws(length - self.length) > most:
            length = length // 2 if length > self._mixture.shortest else 0
        return self._draws(length - self.length)

    def next_stage(self, done: int, shortfall: float) -> int:
        return self._draws(self.length)

    def resolution(self, model: Model, sums: Sums, n: int) -> Floats | None:
        jumps = super().resolution(model, sums, n)
        if len(self._mixture.channels) == 1:
            return jumps
        # A point of one channel that falls on the peak of another counts about as much as the mean does. In many
        # dimensions that is so rare that no replicate may show it, so the interval allows for one or two such points.
        strays = 0.5 * np.abs(np.ldexp(parts_of(sums)[1].mean(axis=0), sums.exponents)) / n
        return np.asarray(strays if jumps is None else np.maximum(strays, jumps))

    def job_size(self, model: Model, n: int) -> int:
        return int(self._step * self._mixture.total)

    @property
    def _step(self) -> int:
        """The length that one job covers: a power of two whose points fit a batch, if each channel then has one."""
        return max(1 << int(math.log2(max(self.batch / self._mixture.total, 1))), self._mixture.shortest)

    def jobs(self, model: Model, n: int) -> Iterator[Job]:
        end = self.length + round(n / self.groups / self._mixture.total)
        for first in range(self.length, end, self._step):
            for group, seed in enumerate(self.seeds):
                yield functools.partial(_job, self._mixture, seed, group, first, min(self._step, end - first))
        self.length = end
