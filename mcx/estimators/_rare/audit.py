"""Check a fitted mixture against evidence that does not come from its own last draws.

A mixture's draws say nothing of a region that it has lost. So every search leaves a *landmark*, a Gaussian at the place
that it found, and draws from the landmarks measure how much of the event the mixture would seldom draw.
"""

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.cross_entropy import Trial
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.probe import Probe

_DRAWS, _FEWEST_EACH, _MOST_EACH = 2000, 10, 200  # The landmarks share the draws, and few of those are evaluated.
_GAIN = 10  # A point is only evaluated if the landmarks draw it so many times more often than the mixture does.
_STANDARD_ERRORS = 3.5  # The lower bound is the best of many, so it needs a wide margin.


def missed_masses(probe: Probe, landmarks: list[Component], mixture: Mixture, heavy: float) -> Floats:
    """Return the probability of the part of the event, at each landmark, where the mixture's weights exceed `heavy`."""
    count = len(landmarks)
    chosen = np.arange(count).repeat(min(max(probe.sized(_DRAWS) // count, _FEWEST_EACH), _MOST_EACH))
    auditor = Mixture(landmarks, np.ones(count))
    z = auditor.draw(probe.rng, chosen)
    weights = auditor.weights(z)
    missed = np.flatnonzero(mixture.weights(z) > np.maximum(heavy, _GAIN * weights))
    if len(missed):
        missed = missed[probe(z[missed]) <= 0]
    return np.asarray(np.bincount(chosen[missed], weights[missed], count) / len(z))


def strays(z: Floats, trial: Trial, heavy: float) -> Floats:
    """Return those of the scouts' hits that the mixture does not account for, the heaviest first."""
    # Far out in many dimensions, any wide twin has a small weight. Components of width 1 show the direction instead.
    plain = Mixture([Component.round(each.mean) for each in trial.components], trial.shares)
    logs = -np.minimum(trial.mixture.log_terms(z).max(axis=1), plain.log_terms(z).max(axis=1))
    order = np.argsort(-logs, kind="stable")
    return np.asarray(z[order[logs[order] > np.log(heavy)]])


def lower_bound(weights: Floats, n: int) -> float:
    """Return a lower confidence bound on the probability, from the weights of the hits among n draws.

    A few heavy weights would make the usual bound 0. Capped weights have a smaller mean, but one that is well known.
    """
    if not weights.any():
        return 0.0
    caps = np.sort(weights) / weights.max()
    above = np.arange(len(caps))[::-1]
    with np.errstate(under="ignore"):
        sums, squares = caps.cumsum() + above * caps, (caps**2).cumsum() + above * caps**2
        return max(float((sums - _STANDARD_ERRORS * np.sqrt(squares)).max() * weights.max() / n), 0.0)
