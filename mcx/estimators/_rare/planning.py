"""Explore the event, and plan how to estimate its probability. Nothing that is drawn here enters the estimate."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.audit import lower_bound, missed_masses, strays
from mcx.estimators._rare.cross_entropy import Trial, defended, refitted
from mcx.estimators._rare.fitting import envelope, fitted
from mcx.estimators._rare.limit_state import LimitState
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.probe import BudgetSpent, Probe
from mcx.estimators._rare.regions import MOST_REGIONS, Regions, half_space_probabilities
from mcx.estimators._rare.subset import LEAST_PROBABILITY, Level, SubsetSimulation, splitting_cost

_POPULATION = 1000  # The points of each level of subset simulation, and so of the first, plain sample.
_COMMON = 0.1  # From this probability on, importance sampling gains too little to pay for its own overhead.
_TYPICAL_COST = 10_000  # Exploration takes about so many evaluations, so it cannot beat a shorter plain run.
_FIRST_REGIONS = 12  # After so many regions, a fitted mixture is asked whether it needs more of them.
_MOST_PASSES, _MOST_ROUNDS = 3, 8
_POOLED_ROUNDS, _MOST_FOR_POOLING = 3, 40  # Pooling takes time in proportion to the rounds and the components.
_GOOD_VARIANCE = 15  # A mixture with a smaller relative variance has little left to gain.
_DOUBTFUL_VARIANCE = 50  # With a greater one, it may not draw often enough from all of the event.
_UNFIT_VARIANCE = 1000  # With a greater one, no affordable round can show that it draws from all of it.
FEWEST_SPLITTINGS = 30  # The fewest estimates by splitting whose standard error can be trusted.
_FEWEST_EFFECTIVE = 15  # The fewest effective draws from which a round can judge its variance.
_FEW_DIMENSIONS = 10  # In so few, a fit needs no help from an active subspace.
# A weight is measured against the probability. One at a design point is about 12 if that has a component of its own.
_COVERED_WEIGHT, _HEAVY_WEIGHT = 40, 100
_NEGLIGIBLE_NAN = 1e-3  # NaNs with this share of the event's probability would not show in an affordable run.
# Subset simulation is seldom off by more than this factor. Where the regions differ in scale, 5% of its runs are.
_SUBSET_ERROR = 8
_USUAL_SUBSET_ERROR = 2  # If every run of it is so far below a lower bound, its levels have probably lost a region.
_LOST_SHARE = 0.005  # A part of the event with this share would bias the estimate by a tenth of a usual standard error.


class Plan(NamedTuple):
    """How to draw: from the mixture, by splitting at the levels, or else from the inputs' own distribution."""

    mixture: Mixture | None = None
    levels: list[Level] | None = None
    probability: float = 0.0  # Exploration's rough estimate, or 0 if it never reached the event.
    relative_variance: float = 0.0  # The expected variance per evaluation, over the square of the probability.
    least: float = 0.0  # Exploration shows the probability to be above this. An estimate below it has lost something.
    most: float = 1.0  # Subset simulation's upper bound on the probability.
    doubt: str | None = None  # Why the estimate may be too small, whatever its standard error.


def splitting_variance(levels: int) -> float:
    """Return the relative variance per evaluation of splitting. Cost and variance both grow with the levels."""
    return 30.0 * (levels + 1) ** 2


class _Exploration:
    """The state of the exploration, from which a plan can be made at any time. See `planned` for `precision`."""

    def __init__(self, probe: Probe, subset: SubsetSimulation, precision: Callable[[float], float]) -> None:
        self._probe, self._subset, self._precision, self._regions = probe, subset, precision, Regions(probe)
        self._components: list[Component] = []
        self._shares = np.empty(0)
        self._pool: list[Trial] = []
        self._weights, self._draws = np.empty(0), 0  # The weights of the hits of all rounds, and all their draws.
        self._second = subset  # Another run of subset simulation, if the first one left doubts.
        self._may_add_gradients = probe.d > _FEW_DIMENSIONS
        self.trial: Trial | None = None  # The last round. Its mixture is the proposal, but for later additions.

    def _add(self, components: list[Component], masses: Floats) -> None:
        """Give new components a part of the mixture: half of it equally, and half by their expected masses."""
        if components:
            part = len(components) / (len(components) + len(self._components))
            part = part if not self._components else min(max(part, 0.25), 0.7)
            shares = part * (masses / masses.sum() + 1 / len(masses)) / 2
            self._components, self._shares = self._components + components, np.append((1 - part) * self._shares, shares)

    def _add_regions(self) -> None:
        components, self._regions.unclaimed = self._regions.unclaimed, []
        if components:
            self._add(components, half_space_probabilities(np.array([each.mean for each in components])))

    def _restore(self, trial: Trial) -> None:
        """Add the landmarks of the regions that matter, but that the mixture would seldom draw."""
        if landmarks := self._regions.landmarks:
            mixture = defended(self._components, self._shares)
            masses = missed_masses(self._probe, landmarks, mixture, _HEAVY_WEIGHT * trial.probability)
            if masses.sum() > _LOST_SHARE * trial.probability:
                lost = np.flatnonzero(masses > _LOST_SHARE * trial.probability / len(masses))
                self._add([landmarks[k] for k in lost], masses[lost])

    def _add_fits(self, groups: list[Floats]) -> None:
        """Add a component for each group of subset simulation's points."""
        # The chains move slowly and share their ancestors, so even hundreds of their points are worth only a few tens.
        # The active subspace was found from these same points, so it would only confirm their noise.
        start, active = Component.round(np.zeros(self._probe.d)), np.empty((0, self._probe.d))
        fits = [fitted(start, z, np.ones(len(z)), min(3 + len(z) / 6, 25), active) for z in groups]
        self._add(fits, np.array([float(len(z)) for z in groups]))

    def _saving(self, centre: Floats) -> float:
        """Return the evaluations that a component at this design point would save, over its region's probability.

        A region adds its probability times its weights to the second moment. Those are taken on its tangent plane.
        """
        if self.trial is None or not self.trial.probability or not centre.any():
            return math.inf
        noise = self._probe.rng.standard_normal((15, len(centre)))
        around = centre + noise - np.outer(noise @ centre, centre / (centre @ centre))
        probability = self.trial.probability
        weight = float(np.median(self.trial.mixture.weights(around))) / probability
        # Most of the region lies behind the plane, where the weights are less.
        return 0 if weight < _COVERED_WEIGHT else self._precision(probability) * weight / 2 / probability

    def _refine(self, rounds: int) -> Trial:
        """Make cross-entropy rounds, for as long as one is likely to save more evaluations than it costs."""
        probe, count, best, stalls = self._probe, len(self._components), math.inf, 0
        # A component's mean needs an effective sample size of d or more, which takes some 5 to 10 draws each.
        n = float(max(1200, 10 * probe.d * min(count, 4), 20 * count))
        for done in range(1, rounds + 1):
            trial = self.trial = Trial(probe, self._components, self._shares, probe.sized(n))
            self._pool = [*self._pool[-_POOLED_ROUNDS + 1 :], trial] if count <= _MOST_FOR_POOLING else [trial]
            self._weights, self._draws = np.append(self._weights, trial.weights), self._draws + trial.n
            variance = trial.relative_variance
            if self._may_add_gradients and variance > _GOOD_VARIANCE and len(trial.hits):
                self._may_add_gradients = False
                self._regions.add_gradients(trial.hits[:20])
            refit = refitted(self._pool, self._regions.active_subspace())
            stalls, best = stalls + 1 if variance > 0.8 * best else 0, min(best, variance)
            cost = variance * self._precision(trial.probability) / trial.n  # That of the estimate, in rounds.
            is_final = cost < 3 or (stalls > 0 and (cost < 8 or variance < _GOOD_VARIANCE))
            if done == rounds or (refit.is_settled and is_final) or stalls == 3:
                break
            self._components, self._shares = refit.components, refit.shares
            n = min(1.5 * n, max(n, 6000)) if stalls or refit.is_settled else n
        return trial

    def _mend(self, trial: Trial) -> bool:
        """Add components for the failure points that the mixture seldom draws, and return whether there were any."""
        failures, count = self._subset.failures, len(self._components)
        heavy = failures[trial.mixture.weights(failures) > _HEAVY_WEIGHT * trial.probability]
        self._regions.add_starts(np.concatenate([trial.hits[trial.weights > _HEAVY_WEIGHT * trial.probability], heavy]))
        self._regions.search(MOST_REGIONS - count, trial.probability, self._saving)
        self._add_regions()
        if len(heavy) and len(self._components) == count:
            nearest = trial.mixture.log_terms(heavy)[:, count:-1].argmax(axis=1)
            groups = [heavy[nearest == k] for k in np.unique(nearest)]
            self._add_fits([group for group in groups if len(group) > 0.02 * len(failures)])
        self._restore(trial)
        return len(self._components) > count

    def _find_components(self) -> None:
        """Reach the event, and give the mixture a component for each region that is soon found."""
        subset, regions = self._subset, self._regions
        subset.descend(self._probe)
        regions.add_starts(subset.failures)
        regions.scout()
        if not len(subset.failures):
            regions.scout(is_blind=True)
            regions.scout()
        if not len(subset.failures) and len(regions.hit_deviations):
            # An event with no design point, such as the outside of a ball, is met by the least inflated scouts.
            least = regions.hit_deviations[np.abs(np.log(regions.hit_deviations)).argmin()]
            self._add([Component.round(np.zeros(self._probe.d), float(least))], np.ones(1))
        regions.search(_FIRST_REGIONS, subset.probability, self._saving)
        islands = regions.find_islands(subset.probability)
        if not regions.is_unfinished:
            regions.search(_FIRST_REGIONS, subset.probability, self._saving)
        if len(subset.failures):
            self._add_fits([subset.failures])
        if len(regions.unclaimed) >= _FIRST_REGIONS and self._probe.d > _FEW_DIMENSIONS:
            regions.add_gradients(subset.failures[:: max(len(subset.failures) // 20, 1)])
            centres = np.array([each.mean for each in regions.unclaimed])
            self._add([envelope(centres, regions.active_subspace())], np.ones(1))
        self._add_regions()
        self._add(islands, np.ones(len(islands)))

    def run(self) -> None:
        subset, regions = self._subset, self._regions
        self._find_components()
        if not self._components:
            return
        trial = self._refine(2 if regions.is_unfinished else _MOST_ROUNDS)
        if trial.probability and not regions.is_unfinished:
            regions.revisit(strays(regions.hits, trial, _HEAVY_WEIGHT * trial.probability))
        for done in range(_MOST_PASSES):
            was_cut_short = regions.is_unfinished and not done
            if not self._mend(trial) and not was_cut_short:
                break
            before, trial = trial.relative_variance, self._refine(_MOST_ROUNDS)
            if done and trial.relative_variance > max(before / 2, _DOUBTFUL_VARIANCE):
                break
        self._restore(trial)  # The last rounds may have lost a region again, so what this adds is not refitted.
        is_at_odds = subset.probability > _SUBSET_ERROR / 2 * trial.probability
        if subset.levels and (is_at_odds or trial.relative_variance > _DOUBTFUL_VARIANCE):
            # The mixture was fitted to the first run's points, so only those of another show what it lacks.
            z = self._probe.rng.standard_normal((self._probe.sized(_POPULATION), self._probe.d))
            second = SubsetSimulation(z, self._probe(z))
            second.descend(self._probe)
            self._second = second

    def plan(self, left: float) -> Plan:
        """Choose how to spend the evaluations that are left."""
        subset, trial = self._subset, self.trial
        if not self._components and len(subset.failures):
            self._add_fits([subset.failures])
        self._add_regions()
        if not self._components:
            return Plan(most=subset.bound)
        mixture, probability, variance = defended(self._components, self._shares), 0.0, math.inf
        least = lower_bound(self._weights, self._draws)
        if trial is not None and trial.probability:
            probability, variance = trial.probability, trial.relative_variance
            if variance > trial.n / _FEWEST_EFFECTIVE:  # So few effective draws mostly understate the variance.
                variance = 4 * max(each.relative_variance for each in self._pool[-2:])
            least = max(least, lower_bound(trial.weights, trial.n))
        if len(failures := self._second.failures if self._second.probability else subset.failures) and probability:
            # The mean weight over the event is the second moment, and shows what the mixture's own draws never would.
            # The few heaviest points are left out, since one chain's descendants can be so many by chance.
            weights = np.sort(mixture.weights(failures))
            variance = max(variance, float(weights[: math.ceil(0.98 * len(weights))].mean()) / probability - 1)
        is_poor = variance > min(splitting_variance(len(subset.levels)), _UNFIT_VARIANCE)
        # If the mixture often draws where subset simulation's points are, a greater probability there would have shown.
        by_subset = min(subset.probability, self._second.probability) if variance > _GOOD_VARIANCE else 0
        is_poor = is_poor or by_subset > _SUBSET_ERROR * probability
        has_gaps = self._regions.is_unfinished or self.trial is None
        can_split = left >= FEWEST_SPLITTINGS * splitting_cost(len(subset.levels))
        # Splitting follows the same levels, and so would lose any region that subset simulation lost.
        is_whole = _USUAL_SUBSET_ERROR * max(subset.probability, self._second.probability) > least
        if (is_poor or has_gaps) and can_split and subset.levels and subset.probability and is_whole:
            variance = splitting_variance(len(subset.levels))
            return Plan(None, subset.levels, subset.probability, variance, least, subset.bound)
        doubt = None
        if has_gaps:
            doubt = (
                "exploration had to stop before it had found all the regions of the event, so the estimate may be too "
                "small: allow more evaluations, or give a g that falls smoothly toward the event"
            )
        elif variance > _UNFIT_VARIANCE:
            doubt = (
                "no proposal was found that fits the event, so the estimate and its standard error may be too small: "
                "allow more evaluations, or give a g that falls smoothly toward the event"
            )
        least = max(least, by_subset / _SUBSET_ERROR)
        return Plan(mixture, None, probability or subset.probability, variance, least, subset.bound, doubt)


def planned(probe: Probe, model: LimitState, precision: Callable[[float], float], total: float) -> Plan:
    """Explore the event, in a run of at most `total` evaluations.

    For a probability, `precision` gives the draws that the user's request takes for each unit of relative variance.
    """
    z = probe.rng.standard_normal((probe.sized(_POPULATION), probe.d))
    margins = probe(z)
    if margins.min() == -math.inf:
        raise model.undefined(z[margins.argmin()])
    subset = SubsetSimulation(z, margins)
    share = subset.probability
    if share >= _COMMON or (share * len(z) >= _FEWEST_EFFECTIVE and precision(share) / share < _TYPICAL_COST):
        return Plan(probability=share, relative_variance=(1 - share) / share)
    exploration = _Exploration(probe, subset, precision)
    with contextlib.suppress(BudgetSpent):
        exploration.run()
    if (trial := exploration.trial) is not None and trial.is_undefined.any():
        undefined = np.where(trial.is_undefined, trial.weights, 0)
        if trial.is_undefined.all() and trial.probability < LEAST_PROBABILITY and not len(subset.failures):
            return Plan(most=subset.bound)
        if undefined.sum() > _NEGLIGIBLE_NAN * trial.weights.sum():
            raise model.undefined(trial.hits[undefined.argmax()])
    return exploration.plan(total - probe.spent)
