"""The rounds of evaluations from which adaptive integration learns, and by which it compares changes of variables."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._adaptive.mixture import Mixture, Placed, nearest_power_of_two
from mcx.estimators._weights import effective_size, log_sum

_REPLICATES = 8  # A round's replicates give its error to about a quarter.
_MOST_ROUNDS = 24  # That is twice as many as a hard problem usually takes.
_GREATEST_LOG = 150  # Weights are cut off here, so that their squares and products stay finite.


class Round(NamedTuple):
    """A few replicates of a mixture's points."""

    mixture: Mixture
    placed: Placed
    x: Floats  # The points in the chart's coordinates.
    values: Floats  # The integrand there, with a column for each of its values.
    means: Floats  # Each replicate's estimate of each value.

    def by_channel(self, array: Floats) -> list[Floats]:
        return np.split(array, np.cumsum([len(t) for t in self.placed.inner])[:-1])


class Pool(NamedTuple):
    """The points of several rounds, weighted so that they stand for the magnitude of the integrand."""

    u: Floats
    x: Floats
    weights: Floats
    log_heights: Floats

    def weights_under(self, mixture: Mixture) -> Floats:
        """Return the weighted magnitude that the mixture would give each point."""
        log_weights = self.log_heights - log_sum(mixture.log_parts(self.u, self.x))
        return np.asarray(np.exp(np.minimum(log_weights, _GREATEST_LOG)))

    def second_moment(self, mixture: Mixture) -> float:
        """Estimate the mean square of the mixture's weighted magnitudes, relative to their mean. At best it is 1."""
        return float((self.weights * self.weights_under(mixture)).sum() / self.weights.sum() ** 2)

    def thinned(self, size: int) -> "Pool":
        """Keep at most about so many points, by systematic sampling in which the heavy ones are sure to stay."""
        probabilities = np.minimum(self.weights * size / self.weights.sum(), 1)
        kept = np.flatnonzero(np.diff(np.floor(np.r_[0.5, probabilities].cumsum())))
        return Pool(self.u[kept], self.x[kept], self.weights[kept] / probabilities[kept], self.log_heights[kept])


class Rounds:
    """All the rounds of one stage of n evaluations. `evaluate` gives a row of values for each point of the unit cube.

    The *height* of a point is the norm of its values, each relative to the integral of its own magnitude. So every
    value of a vector gets the same attention, and heights integrate to about 1.
    """

    def __init__(self, evaluate: Callable[[Floats], Floats], rng: Generator, chart: Chart, n: int) -> None:
        self._evaluate, self._rng, self.chart, self._n, self._spent = evaluate, rng, chart, n, 0
        # Every round is kept, so its size is bounded: by 2**18 numbers, or by 2**21 for the sake of 2,048 wide points.
        most = max(2**18 // max(chart.dimension, 16), min(2048, 2**21 // chart.dimension))
        # A round is about a thirtieth of the stage, with at least 16 points in each replicate. The first is larger,
        # since a peak that it misses is seldom found later.
        self.size = max(nearest_power_of_two(min(n / 32, most)), 128)
        self.first_size = max(nearest_power_of_two(min(n / 12, 8 * most)), self.size)
        self.made: list[Round] = []
        self._masses: list[Floats] = []  # Each round's estimate of the integral of each value's magnitude,
        self._sizes: list[Floats] = []  # and the effective size of that.
        self._scales = np.ones(1)

    @property
    def left(self) -> float:
        """How many more rounds there may be. Over half of the evaluations are kept for the estimate."""
        return min(0.45 * self._n, _MOST_ROUNDS * self.size + self.first_size) / self.size - self._spent / self.size

    @property
    def has_hit(self) -> bool:
        return bool(np.isfinite(self._scales).any())

    def _values_at(self, u: Floats) -> Floats:
        self._spent += len(u)
        return self._evaluate(u)

    def run(self, mixture: Mixture, size: int = 0) -> Round:
        length = max(nearest_power_of_two((size or self.size) / _REPLICATES / mixture.total), mixture.shortest)
        placed = mixture.placed(self._rng.integers(0, 2**63, _REPLICATES).tolist(), 0, length)
        values = self._values_at(placed.u)
        made = Round(mixture, placed, self.chart.coordinates(placed.u), values, values)
        # Dividing first keeps the sums finite.
        terms = values / len(values) * np.exp(np.minimum(-placed.log_density, _GREATEST_LOG))[:, None]
        sums = [piece.reshape(_REPLICATES, -1, values.shape[1]).sum(axis=1) for piece in made.by_channel(terms)]
        self.made.append(made := made._replace(means=_REPLICATES * np.sum(sums, axis=0)))
        self._masses.append(np.abs(terms).sum(axis=0))
        self._sizes.append(np.array([effective_size(column) for column in np.abs(terms).T]))
        scales = (np.array(self._sizes) / np.maximum(np.sum(self._sizes, axis=0), 1) * self._masses).sum(axis=0)
        self._scales = np.where(scales > 0, scales, np.inf)
        return made

    def log_heights(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(values)) - np.log(self._scales)
        if values.shape[1] == 1:
            return np.asarray(logs[:, 0])
        return np.asarray(np.logaddexp.reduce(2 * logs, axis=1) / 2 - math.log(values.shape[1]) / 2)

    def probed(self, u: Floats) -> Floats:
        """Return the log-heights of some further points."""
        return self.log_heights(self._values_at(u))

    def log_weights(self, made: Round) -> Floats:
        return self.log_heights(made.values) - made.placed.log_density

    def weights(self, made: Round) -> Floats:
        return np.asarray(np.exp(np.minimum(self.log_weights(made), _GREATEST_LOG)))

    def signed_weights(self, made: Round) -> Floats:
        """Return each value of each point, weighted and on its own scale."""
        return made.values / self._scales * np.exp(np.minimum(-made.placed.log_density, _GREATEST_LOG))[:, None]

    def efficiency(self, made: Round) -> float:
        """Return the share of a round's points that are effective. It is 1 if the mixture has the integrand's shape."""
        return effective_size(self.weights(made)) / len(made.values)

    def variance(self, made: Round) -> float:
        """Return the relative variance per draw that a round's replicates show."""
        return float((made.means / self._scales).var(axis=0, ddof=1).mean()) * len(made.values) / _REPLICATES

    def pool(self) -> Pool:
        """Pool the rounds in proportion to their effective sizes, leaving out those that would add under a tenth."""
        weights = [self.weights(made) for made in self.made]
        sizes = np.array([effective_size(each) for each in weights])
        sizes[sizes < 0.1 * sizes.max()] = 0
        pieces = []
        for made, own, share in zip(self.made, weights, sizes / sizes.sum(), strict=True):
            if share and (kept := own > 1e-3 * own.mean()).any():
                heights = self.log_heights(made.values[kept])
                pieces.append((made.placed.u[kept], made.x[kept], own[kept] * share / len(own), heights))
        return Pool(*map(np.concatenate, zip(*pieces, strict=True)))

    def squared_errors(self, candidates: list[Round]) -> list[float]:
        """Predict the squared relative error that each candidate's mixture would leave after the rest of the stage."""
        rest, pool, errors = self._n - self._spent, self.pool(), []
        for made in candidates:
            # Quasi-Monte Carlo's variance per draw keeps falling, but hardly where one channel fades into another.
            rate = 0.5 if len(made.mixture.channels) == 1 else 0.05
            seen = self.variance(made) / rest * (len(made.values) / rest) ** rate
            # Other rounds may have found mass that this mixture all but ignores. It adds noise, or at worst is lost.
            weights = pool.weights_under(made.mixture)
            hidden = weights > 4 * self.weights(made).max()
            masses = pool.weights[hidden]
            errors.append(seen + float((masses * np.minimum(weights[hidden] / rest, masses.sum())).sum()))
        return errors
