"""Find a narrow region around the origin, such as that of a small miss distance. Wide scouts never fall in one."""

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.cross_entropy import tempered_fit
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.probe import Probe

# The narrow scouts' standard deviations. A slab as thin as the first has a probability of about 1e-9.
_DEVIATIONS = np.geomspace(1e-9, 0.7, 60)
_UNBOUNDED = 2.0  # A region that extends so far along an input hardly constrains it.
_ROUNDS, _DRAWS = 12, 400  # A round can about double the widths.
_FEWEST_HITS = 30  # Half of these are the fewest from which a covariance is fitted.
_MOST_DIMENSIONS = 300  # The extents take some 2 d**2 numbers at a time.


def _extents(probe: Probe, point: Floats, first: float) -> Floats:
    """Return how far the event extends from the point, up and then down each input, to within a factor of 2."""
    steps = np.concatenate([np.eye(probe.d), -np.eye(probe.d)])
    extents, inside = np.full(len(steps), first / 2), np.arange(len(steps))
    while len(inside) and extents[inside[0]] < _UNBOUNDED:
        inside = inside[probe(point + 2 * extents[inside, None] * steps[inside]) <= 0]
        extents[inside] *= 2
    return extents.reshape(2, -1)


def _grown(probe: Probe, component: Component) -> Component:
    """Refit a component to its own hits until it fills its region, which need not lie along the inputs."""
    for _ in range(_ROUNDS):
        mixture = Mixture([component], np.ones(1))
        z = mixture.draw(probe.rng, np.zeros(probe.sized(_DRAWS), np.intp))
        if len(hits := z[probe(z) <= 0]) < _FEWEST_HITS:
            break
        component, power = tempered_fit(component, hits, -mixture.log_terms(hits)[:, 0], len(hits) / 2, z[:0])
        if power == 1:
            break
    return component


def core(probe: Probe) -> Component | None:
    """Send narrow scouts, and return a component for the region that they hit, if any."""
    z = probe.rng.standard_normal((len(_DEVIATIONS), probe.d)) * _DEVIATIONS[:, None]
    hits = np.flatnonzero(probe(z) <= 0)
    if not len(hits):
        return None
    point, width = z[hits[0]], float(_DEVIATIONS[hits[len(hits) * 9 // 10]])
    if probe.d > _MOST_DIMENSIONS:
        return Component.round(point, width)
    up, down = _extents(probe, point, width / 2)
    is_bounded = np.minimum(up, down) < _UNBOUNDED
    # A ball of radius r in k dimensions has the variance r**2 / (k + 2), and the extents are short by some 30%.
    scales = np.where(is_bounded, np.minimum(0.7 * (up + down) / np.sqrt(is_bounded.sum() + 2), 1), 1)
    return _grown(probe, Component.round(point + is_bounded * (up - down) / 4)._replace(scales=scales))
