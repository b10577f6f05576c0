"""The rounds of evaluations from which adaptive integration learns, and by which it compares changes of variables."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._adaptive.mixture import Mixture, Placed, nearest_power_of_two
from mcx.estimators._weights import effective_size, log_sum

_REPLICATES = 8  # A round's replicates give its error to about a quarter.
_MOST_ROUNDS = 24  # That is twice as many as a hard problem usually takes.
_POOLED_NUMBERS = 40_000  # The coordinates pooled from a round. Every other round's density is evaluated at them.
# With so many hits of a function that is otherwise constant, a second region as large is missed in 1 run of 2,000.
ENOUGH_HITS = 12
_GREATEST_LOG = 150  # Weights are cut off here, so that their squares and products stay finite.


def _thinned(weights: Floats, size: int) -> tuple[NDArray[np.intp], Floats]:
    """Pick up to about so many points by systematic sampling, and return them with their probabilities of being picked.

    Those go by the square root of the weight, so that light points are not lost beside a few heavy ones.
    """
    roots = np.sqrt(weights)
    probabilities = np.minimum(roots * (size / (roots.sum() or 1)), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.r_[0.5, probabilities].cumsum())))
    return kept, probabilities[kept]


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
        kept, probabilities = _thinned(self.weights, size)
        return Pool(self.u[kept], self.x[kept], self.weights[kept] / probabilities, self.log_heights[kept])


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
        self._points: list[Floats] = []  # What `pool` has made of the first few rounds,
        self._pooled = 0  # and the number of those.
        self.hits = 0  # The uniform points at which the integrand differs from its median.

    @property
    def left(self) -> float:
        """How many more rounds there may be. Over half of the evaluations are kept for the estimate."""
        return min(0.45 * self._n, _MOST_ROUNDS * self.size + self.first_size) / self.size - self._spent / self.size

    @property
    def is_at_limit(self) -> bool:
        """Whether a larger stage would have no more rounds, and no larger ones."""
        return 0.45 * self._n > _MOST_ROUNDS * self.size + self.first_size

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

    def explore(self) -> Round:
        """Run the first round, of uniform points. It goes on, for two thirds of the budget, while it has few hits."""
        plain, reserve, pieces = Mixture(self.chart), self.left / 3, list[Round]()
        while not pieces or (self.hits < ENOUGH_HITS and self.left - self.first_size / self.size >= reserve):
            pieces.append(made := self.run(plain, self.first_size))
            self.hits += int((made.values != np.median(made.values, axis=0)).any(axis=1).sum())
            if not self.hits and made.values.any():  # A constant gives no sign of anything more.
                break
        u, x, values = map(np.concatenate, zip(*((p.placed.u, p.x, p.values) for p in pieces), strict=True))
        self.made = [Round(plain, Placed(u, np.zeros(len(u)), [u]), x, values, np.mean([p.means for p in pieces], 0))]
        return self.made[0]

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

    def _log_points_per_volume(self, rounds: list[Round], u: Floats, x: Floats) -> Floats:
        return log_sum(np.array([log_sum(r.mixture.log_parts(u, x)) + math.log(len(r.values)) for r in rounds]))

    def pool(self) -> Pool:
        """Pool the rounds, as if all their points came from one mixture of them all (Cornuet and others, 2012).

        So a region keeps its mass even if only one poor round has drawn there.
        """
        if new := self.made[self._pooled :]:
            pieces = []
            for made in new:
                kept, probabilities = _thinned(self.weights(made), _POOLED_NUMBERS // min(max(len(made.x[0]), 10), 40))
                pieces.append((made.placed.u[kept], made.x[kept], made.values[kept], np.log(probabilities)))
            u, x, values, log_kept = map(np.concatenate, zip(*pieces, strict=True))
            points = [u, x, values, log_kept, self._log_points_per_volume(self.made, u, x)]
            if old := self._points:
                old[-1] = np.logaddexp(old[-1], self._log_points_per_volume(new, old[0], old[1]))
                points = [np.concatenate(pair) for pair in zip(old, points, strict=True)]
            self._points, self._pooled = points, len(self.made)
        u, x, values, log_kept, log_density = self._points
        log_heights = self.log_heights(values)
        return Pool(u, x, np.exp(np.minimum(log_heights - log_density - log_kept, _GREATEST_LOG)), log_heights)

    def _rate(self, made: Round) -> float:
        """Return the power of n by which the variance per draw can be expected to go on falling."""
        if len(made.mixture.channels) > 1:  # It hardly does where one channel fades into another.
            return 0.05
        # Otherwise it goes on as it has since a single point. Beyond 1/2, the small errors that were seen are unsure.
        gain = float(self.signed_weights(made).var(axis=0).mean()) / (self.variance(made) or math.inf)
        return min(math.log(max(gain, 1)) / math.log(len(made.values) / _REPLICATES), 0.5)

    def squared_errors(self, candidates: list[Round]) -> list[float]:
        """Predict the squared relative error that each candidate's mixture would leave after the rest of the stage."""
        rest, pool, errors = self._n - self._spent, self.pool(), []
        for made in candidates:
            seen = self.variance(made) / rest * (len(made.values) / rest) ** self._rate(made)
            # Other rounds may have found mass that this mixture all but ignores. It adds noise, or at worst is lost.
            weights = pool.weights_under(made.mixture)
            hidden = weights > 4 * self.weights(made).max()
            masses = pool.weights[hidden]
            errors.append(seen + float((masses * np.minimum(weights[hidden] / rest, masses.sum())).sum()))
        return errors
