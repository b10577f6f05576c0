"""The settings that a transition learns in the warm-up. A run holds one such record for each part of its sweep."""

from dataclasses import dataclass
from typing import TypeAlias

from mcx._util.types import Floats
from mcx.mcmc._hamiltonian.metric import Metric
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._search.bounds import Bounds


@dataclass(frozen=True)
class WalkTuning:
    """The proposal of a random walk."""

    # The lower Cholesky factor of the steps' covariance or, if the steps are uncorrelated, their standard deviations.
    factor: Floats
    # A standard deviation that adaptation adds along each coordinate, so that an integer one cannot freeze.
    least_spread: Floats
    # The next window's adaptation starts as if the outcome had changed this often, which lowers its gain. It is None
    # until a window has been tuned.
    outcome_changes: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.factor.shape


@dataclass(frozen=True)
class SliceTuning:
    """The initial width of a slice sampler's interval along each coordinate."""

    widths: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.widths.shape


@dataclass(frozen=True)
class LearntTuning:
    """A learnt proposal, and the moves that are made with it."""

    mixture: Mixture
    moves: Floats  # a row for each: its probability, its size, and 1 if it is a random walk

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.mixture.d,)


@dataclass(frozen=True)
class HamiltonianTuning:
    """The coordinates in which trajectories are simulated, and their steps."""

    bounds: Bounds  # These are removed by a change of variables.
    metric: Metric
    step_size: float
    longest: float  # the greatest number of leapfrog steps in a trajectory

    @property
    def shape(self) -> tuple[int, ...]:
        return self.metric.scales.shape


# None is for a transition that has nothing to tune.
Tuning: TypeAlias = WalkTuning | SliceTuning | LearntTuning | HamiltonianTuning | None
