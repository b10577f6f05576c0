"""Fit a Gaussian mixture to the event by the cross-entropy method.

A round draws from the mixture, and refits each component to the weighted draws that fell in the event, as in Cappe,
Douc, Guillin, Marin and Robert (2008). The last few rounds are pooled, as if they came from one mixture of them all
(Cornuet, Marin, Mira and Robert, 2012).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.fitting import FEWEST_FOR_MEAN, fitted
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.probe import Probe
from mcx.estimators._weights import effective_size, log_sum

# A component may be narrower than the event's tail. Its wide twin takes this much of its share, and bounds the weights.
_TWIN_SHARE = 0.4
_PLAIN_SHARE = 0.03  # The share of the inputs' own distribution, which keeps every weight below 1 / 0.03.
# A component in the right place has an effective sample size of a quarter of its hits or more. Below this share, it is
# taken to be out of place, and its weights are tempered so that it moves part of the way.
_LEAST_EFFICIENCY = 1 / 8
# A component that hits the event less often than this is fitted instead to its draws with the least margins.
_LEAST_HIT_RATE, _ELITE_SHARE = 0.04, 0.1
_ALIKE = 0.8  # Components whose memberships have this cosine are merged, so that one fit has the points of both.
_THIN = 0.1  # Shrinkage can blur so thin a component, so it is only replaced by a fit with a greater likelihood.
NEGLIGIBLE = 1e-4  # A part of the event with less than this share of its probability needs no component.


def _relative(logs: Floats) -> Floats:
    """Return the exponentials, scaled so that the greatest is 1. The floor keeps their squares from underflow."""
    return np.asarray(np.exp(np.maximum(logs - logs.max(), -300)))


def defended(components: list[Component], shares: Floats) -> Mixture:
    """Return the mixture of the components, then their wide twins, and last the standard normal."""
    plain, shares = Component.round(np.zeros(len(components[0].mean))), shares / shares.sum() * (1 - _PLAIN_SHARE)
    return Mixture(
        [*components, *(each.widened() for each in components), plain],
        np.concatenate([(1 - _TWIN_SHARE) * shares, _TWIN_SHARE * shares, [_PLAIN_SHARE]]),
    )


class Trial:
    """A round of n draws from the mixture of these components, and what they show of it and of the event."""

    def __init__(self, probe: Probe, components: list[Component], shares: Floats, n: int) -> None:
        self.components, self.shares, self.n = components, shares / shares.sum(), n
        self.mixture = defended(components, shares)
        self.chosen = self.mixture.choose(probe.rng, n)
        self.z = self.mixture.draw(probe.rng, self.chosen)
        self.margins = probe(self.z)
        is_hit = self.margins <= 0
        self.hits, self.is_undefined = self.z[is_hit], self.margins[is_hit] == -math.inf
        self.weights = self.mixture.weights(self.hits)
        self.probability = float(self.weights.sum() / n)

    @property
    def relative_variance(self) -> float:
        """The variance of one draw, over the square of the probability."""
        return self.n / effective_size(self.weights / self.weights.max()) - 1 if self.probability else math.inf


class Refit(NamedTuple):
    components: list[Component]
    shares: Floats
    is_settled: bool  # Whether every component that matters was already in about the right place.


def tempered_fit(before: Component, z: Floats, logs: Floats, least: float, active: Floats) -> tuple[Component, float]:
    """Refit a component with log-weights that are tempered to an effective size of `least`. Return their power too."""
    weights, power = _relative(logs), 1.0
    while (ess := effective_size(tempered := weights**power)) < least:
        power *= 0.8
    after = fitted(before, z, tempered, ess, active)
    if min(before.scales.min(), before.spreads.min(initial=1)) < _THIN:
        old, new = tempered @ Mixture([before, after], np.ones(2)).log_terms(z) / tempered.sum()
        after = before if old > new else after
    return after, power


def _elite(trial: Trial, k: int) -> Floats | None:
    """Return the draws of component k with the least margins, if it seldom hits the event and those tell it more."""
    own = np.flatnonzero(trial.chosen == k)
    margins, count = trial.margins[own], int(_ELITE_SHARE * len(own))
    if count < 2 * FEWEST_FOR_MEAN or (margins <= 0).mean() >= _LEAST_HIT_RATE:
        return None
    elite = own[margins < np.sort(margins)[count]]
    return trial.z[elite] if 2 * len(elite) > count else None


def _hidden_masses(trial: Trial) -> Floats:
    """Return the share of the event that each component may hide, if it seldom hits: that of one hit at its mean."""
    count = len(trial.components)
    draws, hits = (
        np.bincount(each, minlength=count)[:count] for each in (trial.chosen, trial.chosen[trial.margins <= 0])
    )
    weights = trial.mixture.weights(np.array([each.mean for each in trial.components]))
    # The limit keeps a component that is simply out of place from taking the draws of the others.
    shares = weights / np.maximum(trial.n * trial.probability + 10 * weights, 1e-300)
    return np.where(hits < _LEAST_HIT_RATE * draws, shares, 0)


def _merged(memberships: Floats, masses: Floats) -> Floats:
    """Return the matrix that adds each component to a heavier one which claims the same points, or else to itself."""
    products = memberships.T @ memberships
    sizes, merging = np.sqrt(products.diagonal()), np.eye(len(masses))
    is_alike, is_free = products > _ALIKE * np.outer(sizes, sizes), sizes > 1
    for k in np.argsort(-masses, kind="stable"):
        if is_free[k]:
            merging[is_alike[k] & is_free], is_free = merging[k], is_free & ~is_alike[k]
    return merging


def refitted(trials: Sequence[Trial], active: Floats) -> Refit:
    """Refit the components of the last trial and their shares, and drop those that have proved negligible."""
    last, hits = trials[-1], np.concatenate([trial.hits for trial in trials])
    count, components, terms = len(last.components), [], last.mixture.log_terms(hits)
    densities = [*(log_sum(trial.mixture.log_terms(hits), 1) for trial in trials[:-1]), log_sum(terms, 1)]
    log_weights = -log_sum(np.column_stack(densities) + np.log([trial.n for trial in trials]), 1)
    own = np.logaddexp(terms[:, :count], terms[:, count:-1])
    memberships = np.exp(np.maximum(own - log_sum(own, 1)[:, None], -100))
    masses = _relative(log_weights) @ memberships if len(hits) else last.shares
    masses, is_settled = masses / masses.sum(), bool(len(hits))
    masses = np.maximum(masses, _hidden_masses(last))
    merging = _merged(memberships, masses)
    memberships, masses, old_shares = memberships @ merging, masses @ merging, last.shares @ merging
    # A power below 1 favours the small parts, whose masses are the least certain. The old shares damp the noise.
    shares = 0.75 * masses**0.7 / (masses**0.7).sum() + 0.25 * old_shares
    kept = np.flatnonzero((masses > NEGLIGIBLE) | (shares > 0.1 / count))
    for k in kept.tolist():
        component, membership = last.components[k], memberships[:, k]
        members, power = np.flatnonzero(membership > 0.01), 1.0
        if (elite := _elite(last, k)) is not None and len(elite) > membership.sum():
            # Full weights would pull these back toward the origin, out of the event.
            logs = -log_sum(last.mixture.log_terms(elite), 1)
            component, power = tempered_fit(component, elite, logs, 0.7 * len(elite), active)[0], 0
        elif len(members) >= FEWEST_FOR_MEAN:
            logs = log_weights[members] + np.log(membership[members])
            least = _LEAST_EFFICIENCY * membership[members].sum()
            component, power = tempered_fit(component, hits[members], logs, least, active)
        elif (last.chosen == k).sum() > 1 / _LEAST_HIT_RATE:
            power = 0
        components.append(component)
        # The farther out of place a component is, the more its own draws understate its mass.
        is_settled &= bool(power == 1 or masses[k] < (0.1 if power > 0.6 else 10 * NEGLIGIBLE))
    return Refit(components, shares[kept], is_settled)
