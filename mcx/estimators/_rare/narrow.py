"""Fit a component to a region that is narrow in some directions, such as that of a small miss distance."""

import math

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.cross_entropy import tempered_fit
from mcx.estimators._rare.design_points import gradient, run_together
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.probe import Probe

# The narrow scouts' standard deviations. A slab as thin as the first has a probability of about 1e-9.
_DEVIATIONS = np.geomspace(1e-9, 0.7, 60)
_UNBOUNDED = 2.0  # A region that extends so far in a direction hardly constrains it.
_RAYS = 4  # If so many random rays stay in the region, it has no further narrow direction.
_DIFFERENCE = 1e-5  # The step of a gradient, over the width. A normal must be accurate to well within the width.
_ROUNDS, _DRAWS = 12, 400  # A round can about double the widths.
_FEWEST_HITS = 30  # Half of these are the fewest from which a covariance is fitted.
_MOST_AXES = 24  # Each costs a gradient. A region with more is taken to lie along the inputs.
_MOST_DIMENSIONS = 1000  # A gradient holds some d**2 numbers.


def _extents(probe: Probe, point: Floats, steps: Floats, first: float) -> Floats:
    """Return how far the event extends from the point, forward and then back along each step, to a factor of 2."""
    steps = np.concatenate([steps, -steps])
    extents, inside = np.full(len(steps), first / 2), np.arange(len(steps))
    while len(inside) and extents[inside[0]] < _UNBOUNDED:
        inside = inside[probe(point + 2 * extents[inside, None] * steps[inside]) <= 0]
        extents[inside] *= 2
    return extents.reshape(2, -1)


def _narrow_axes(probe: Probe, point: Floats, width: float) -> Floats | None:
    """Return orthonormal rows that span the normals of the region's boundary; or None if g does not show them."""
    axes = np.empty((0, probe.d))
    while len(axes) < probe.d:
        rays = probe.rng.standard_normal((_RAYS // 2, probe.d))
        rays -= rays @ axes.T @ axes
        extents = _extents(probe, point, rays, width / 2).ravel()
        if extents[k := extents.argmin()] >= _UNBOUNDED / 2:
            break
        edge = point + extents[k] * np.concatenate([rays, -rays])[k]
        (normal,) = run_together(probe, [gradient(edge, probe.rng, _DIFFERENCE * width)])
        if normal is None or len(axes) == _MOST_AXES:
            return None
        normal = normal - axes @ normal @ axes
        if (size := np.linalg.norm(normal)) < _DIFFERENCE:
            break
        axes = np.vstack([axes, normal / size])
    return axes


def _grown(probe: Probe, component: Component, axes: Floats) -> Component:
    """Refit a component to its own hits until it fills its region."""
    for _ in range(_ROUNDS):
        mixture = Mixture([component], np.ones(1))
        z = mixture.draw(probe.rng, np.zeros(probe.sized(_DRAWS), np.intp))
        if len(hits := z[probe(z) <= 0]) < _FEWEST_HITS:
            break
        component, power = tempered_fit(component, hits, -mixture.log_terms(hits)[:, 0], len(hits) / 2, axes)
        if power == 1:
            break
    return component


def outlined(probe: Probe, point: Floats, width: float) -> Component:
    """Return a component for the region around a point of the event, which extends by about `width` or more."""
    if probe.d > _MOST_DIMENSIONS:
        return Component.round(point, width)
    axes = _narrow_axes(probe, point, width)
    steps = np.eye(probe.d) if axes is None else axes
    forward, back = _extents(probe, point, steps, width / 2)
    is_bounded = np.minimum(forward, back) < _UNBOUNDED
    # A ball of radius r in k dimensions has the variance r**2 / (k + 2), and the extents are short by some 30%.
    widths = np.where(is_bounded, np.minimum(0.7 * (forward + back) / math.sqrt(is_bounded.sum() + 2), 1), 1)
    # In the other directions the mean belongs at 0, unless the event ends on the way there.
    mean = point + is_bounded * (forward - back) / 4 @ steps
    nearest = steps[is_bounded] @ mean @ steps[is_bounded]
    component = Component.round(nearest if probe(nearest[None])[0] <= 0 else mean)
    if axes is None:
        return _grown(probe, component._replace(scales=widths), steps[is_bounded])
    return _grown(probe, component._replace(axes=axes, spreads=widths), axes)


def around_the_origin(probe: Probe) -> Component | None:
    """Send narrow scouts, and return a component for the region that they hit. Wide ones never fall in it."""
    z = probe.rng.standard_normal((len(_DEVIATIONS), probe.d)) * _DEVIATIONS[:, None]
    hits = np.flatnonzero(probe(z) <= 0)
    return outlined(probe, z[hits[0]], float(_DEVIATIONS[hits[len(hits) * 9 // 10]])) if len(hits) else None
