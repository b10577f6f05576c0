"""Find a design point: the most likely point of the region of the event in which a given point lies.

The search is the cutting-plane form of the iteration of Hasofer and Lind (1974), and of Rackwitz and Fiessler (1978).
It takes from g only the side of the boundary that a point is on, and the boundary's normal, so the scale of g does not
matter. A search is a generator, which yields points and is sent their margins. Many can thus share each call of g.
"""

import math
from collections import abc
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._rare.mixture import Component
from mcx.estimators._rare.probe import Probe

Result = TypeVar("Result")
Search: TypeAlias = abc.Generator[Floats, Floats, Result]

# All lengths are in standard deviations. A proposal has a width of about 1, so errors of these sizes cost it little.
_PRECISION, _NEAR_ENOUGH = 0.1, 0.4
_DIFFERENCE = 1e-3  # The step of a finite difference. It is large enough for a g that is computed in float32.
_CHECKS = 4  # The number of random directions in which a gradient must predict g, before it is believed.
_FEW_DIMENSIONS = 10  # In so few, any point of a small region is about as good as its design point.
_MOST_CUTS, _MOST_ROUGH_CUTS = 8, 3  # A rough normal costs four times as much, and more of them add little.
_MOST_FACES = 16  # A search goes on to so many cuts while each is a new face of a corner.
_FACE_COSINE = 0.6  # Normals that are more alike than this may well be those of one curved face.
_JUMP = 1.0  # A component of width 1 does not cover a point from which the search has jumped farther than this.


class DesignPoint(NamedTuple):
    centre: Floats
    error: float  # About how far it may be from the true design point.
    # Polyhedra that are taken to hold no other region. A row (normal, offset) is the face ``normal @ z >= offset``.
    polyhedra: list[Floats]
    normals: list[Floats]  # The boundary's unit normals that the search found exactly.
    component: Component  # A first guess at the distribution of the region's points.
    passed: list[Floats]  # The design points of the polyhedra that the search left for a nearer part of the event.
    is_stuck: bool  # Whether the search could not go on, so that the centre may be far from the event.


def _boundary(outside: Floats, inside: Floats) -> Search[Floats]:
    """Return the first point of the event on the segment between two points."""
    while np.linalg.norm(inside - outside) > _PRECISION / 2:
        points = outside + np.linspace(0, 1, 6)[:, None] * (inside - outside)
        margins = yield points[1:-1]
        first = int(np.append(margins <= 0, True).argmax())
        outside, inside = points[first], points[first + 1]
    return inside


def gradient(z: Floats, rng: Generator, step: float = _DIFFERENCE) -> Search[Floats | None]:
    """Return the direction of the margin's gradient, by finite differences; or None if g is flat or rough."""
    d = len(z)
    checks: Floats = rng.standard_normal((_CHECKS, d))
    margins = yield z + step * np.concatenate([np.zeros((1, d)), np.eye(d), checks])
    with np.errstate(all="ignore"):
        changes = margins[1:] - margins[0]
        changes /= np.abs(changes).max()
    if not np.isfinite(changes).all():
        return None
    size = np.linalg.norm(changes[:d])
    return changes[:d] / size if np.linalg.norm(checks @ changes[:d] - changes[d:]) < 0.3 * size else None


def _trend(z: Floats, rng: Generator) -> Search[Floats | None]:
    """Return the slopes of a regression of the margins' ranks on a cloud around z; or None if they are all equal."""
    cloud: Floats = rng.standard_normal((4 * len(z) + 30, len(z)))
    margins = yield z + cloud
    ordered = np.sort(margins)
    if ordered[0] == ordered[-1]:
        return None
    ranks = ordered.searchsorted(margins, "left") + ordered.searchsorted(margins, "right")
    cloud = cloud - cloud.sum(axis=0) / len(cloud)
    slopes: Floats = np.linalg.solve(cloud.T @ cloud, ranks @ cloud)
    return slopes


def _multipliers(normals: Floats, offsets: Floats) -> Floats:
    """Return the multiples of the normals that add up to the nearest point with ``normals @ z >= offsets``.

    The method is Hildreth's ascent on the dual.
    """
    cosines, multipliers = normals @ normals.T, np.zeros(len(offsets))
    for _ in range(1 if len(offsets) == 1 else 20):
        for k, offset in enumerate(offsets):
            multipliers[k] = max(multipliers[k] + offset - cosines[k] @ multipliers, 0)
    return multipliers


def _is_corner(normals: Floats) -> bool:
    """Return whether these are the normals of several distinct faces, none of which depends on the others."""
    cosines = normals @ normals.T
    return len(normals) > 1 and np.triu(cosines, 1).max() < _FACE_COSINE and np.linalg.eigvalsh(cosines)[0] > 0.1


def _component(centre: Floats, cuts: list[Floats]) -> Component:
    """Return a component for the region. At a corner of k faces, a round one would hit it once in 2**k draws."""
    if len(cuts) < 2:
        return Component.round(centre)
    normals, offsets = np.array(cuts)[:, :-1], np.array(cuts)[:, -1]
    multipliers = _multipliers(normals, offsets)
    normals, rates = normals[multipliers > 0], multipliers[multipliers > 0]
    if not _is_corner(normals) or np.linalg.norm(rates @ normals - centre) > _NEAR_ENOUGH:
        return Component.round(centre)
    # The depth behind each face is about a truncated normal. This mean of it is exact for rates of 0 and of infinity.
    edges = np.linalg.pinv(normals)
    depths = 2 / (rates + np.sqrt(rates**2 + 2 * math.pi * (edges**2).sum(axis=0)))
    # A depth's standard deviation is about its mean, but its tail is longer than a Gaussian's.
    axes, spreads, _ = np.linalg.svd(1.3 * edges * depths, full_matrices=False)
    return Component(centre + edges @ depths, np.ones(len(centre)), axes.T, spreads)


def design_point(start: Floats, known: Floats, rng: Generator) -> Search[DesignPoint]:
    """Search from a point of the event. It ends early if it comes to one of the `known` design points."""
    origin, inside = np.zeros(len(start)), start
    edge = yield from _boundary(origin, start)
    centre, error, rough, is_stuck = edge, 0.0, 0, False
    cuts: list[Floats] = []
    normals, polyhedra, passed = [], [], []
    for done in range(_MOST_FACES):
        if done >= _MOST_CUTS and not (len(cuts) == done and _is_corner(np.array(cuts)[:, :-1])):
            break
        slopes = None if rough else (yield from gradient(edge, rng))
        if slopes is None:
            slopes, rough = (yield from _trend(edge, rng)), rough + 1
        if slopes is None or not slopes.any():
            break
        normal = -slopes / np.linalg.norm(slopes)
        normals += [normal] * (not rough)
        cuts.append(np.append(normal, normal @ edge))
        trial = _multipliers(np.array(cuts)[:, :-1], np.array(cuts)[:, -1]) @ np.array(cuts)[:, :-1]
        distance = float(np.linalg.norm(trial))
        # The planes of a boundary that is not convex may face away from the origin, or shut out the event itself.
        if is_stuck := not 2 * _PRECISION < distance <= np.linalg.norm(inside) + 1:
            break
        # A rough normal is off by an angle of about 0.3, and several average out.
        centre, error = trial, 0.3 * distance * math.sqrt(1 - 1 / len(start)) / math.sqrt(rough) if rough else 0
        if rough == _MOST_ROUGH_CUTS or (np.linalg.norm(known - trial, axis=1) < 0.5 + error).any():
            break
        nearer, farther = ends = trial * (1 + np.array([[-1.5], [1.5]]) * _PRECISION / distance)
        is_nearer_inside, is_farther_inside = (yield ends) <= 0
        if is_nearer_inside:  # The boundary curves toward the origin, so the planes so far would hold the search back.
            centre = edge = yield from _boundary(origin, nearer)
            polyhedra.append(np.array(cuts))
            passed += [trial] * bool(np.linalg.norm(edge - trial) > _JUMP)
            inside, cuts = farther if is_farther_inside else nearer, []
            if np.linalg.norm(edge - trial) < _NEAR_ENOUGH:
                break
        elif is_farther_inside:
            break
        else:
            before, edge = edge, (yield from _boundary(farther, inside))
            # The region may be too small for planes to close in on it.
            if is_stuck := bool(np.linalg.norm(edge - before) < _PRECISION / 2):
                centre = edge if len(edge) <= _FEW_DIMENSIONS else centre
                break
            if np.linalg.norm(edge - trial) < _NEAR_ENOUGH:
                break
    if cuts and not rough:
        # The planes of a search that got stuck enclose far more than its region, so they hold only beyond its end.
        if is_stuck and (distance := float(np.linalg.norm(edge))):
            cuts = [*cuts, np.append(edge / distance, distance)]
        polyhedra.append(np.array(cuts))
    elif distance := float(np.linalg.norm(centre)):
        polyhedra.append(np.append(centre / distance, distance)[None])
    return DesignPoint(
        centre, error, polyhedra, normals, _component(centre, [] if rough or is_stuck else cuts), passed, is_stuck
    )


def run_together(probe: Probe, searches: list[Search[Result]]) -> list[Result]:
    """Run the searches in step, with one call of the probe for the points that all of them want next."""
    results: dict[int, Result] = {}
    replies: dict[int, Floats | None] = dict.fromkeys(range(len(searches)))
    while replies:
        wanted = {}
        for k, reply in replies.items():
            try:
                wanted[k] = next(searches[k]) if reply is None else searches[k].send(reply)
            except StopIteration as stop:
                results[k] = stop.value
        ends = np.cumsum([len(points) for points in wanted.values()])
        margins = np.split(probe(np.concatenate([*wanted.values()])), ends[:-1]) if wanted else []
        replies = dict(zip(wanted, margins, strict=True))
    return [results[k] for k in range(len(searches))]
