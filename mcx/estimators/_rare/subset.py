"""Subset simulation, which reaches a rare event through a sequence of nested events ``margin <= level``.

The method is from Au and Beck (2001). Its chains move by the preconditioned Crank-Nicolson proposal, whose acceptance
rate does not fall with the dimension, and their step is tuned as in Papaioannou, Betz, Zwirglmaier and Straub (2015).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._rare.probe import Probe

CHAIN_LENGTH = 10  # Each level keeps about a tenth of the points, so chains of this length restore their number.
CHAINS = 50  # The chains of one estimate by `split`. With fewer, the estimates are so skewed that more are needed.
_TARGET_ACCEPTANCE = 0.35
_FIRST_STEP = 0.7
# Uniforms end 1.1e-16 from 1, so most inputs cannot express a rarer event than this.
LEAST_PROBABILITY = 1e-15
_MOST_LEVELS = 40  # A function with many flat steps may lose few points at each level.


class Level(NamedTuple):
    """An intermediate event, with the step that suits a chain inside it."""

    margin: float
    step: float


def moved(
    margins_at: Callable[[Floats], Floats], rng: Generator, z: Floats, margins: Floats, level: Level
) -> tuple[Floats, Floats, float]:
    """Move each chain once within the level. Return the points, their margins and the share that moved."""
    proposed = math.sqrt(1 - level.step**2) * z + level.step * rng.standard_normal(z.shape)
    found = margins_at(proposed)
    accepted = found <= level.margin
    return np.where(accepted[:, None], proposed, z), np.where(accepted, found, margins), float(accepted.mean())


def resampled(inside: NDArray[np.bool_], count: int, u: float) -> NDArray[np.intp]:
    """Choose `count` of the points that are inside, by systematic resampling with the uniform u."""
    places = np.flatnonzero(inside)
    return places[np.minimum(((np.arange(count) + u) * (len(places) / count)).astype(np.intp), len(places) - 1)]


class SubsetSimulation:
    """A population of points within the last of the `levels`, whose probability is about `reached`."""

    def __init__(self, z: Floats, margins: Floats) -> None:
        self._z, self._margins, self.reached = z, margins, 1.0
        self.levels: list[Level] = []

    @property
    def failures(self) -> Floats:
        """The points that are in the event. They follow its conditional distribution, but are not independent."""
        return self._z[self._margins <= 0]

    @property
    def probability(self) -> float:
        """The estimate of the event's probability. It is good to a factor of about 2, unless a region was lost."""
        return self.reached * float((self._margins <= 0).mean())

    @property
    def bound(self) -> float:
        """An upper bound on the event's probability, unless a region was lost."""
        # The factor is over two standard deviations of the logarithm of `reached`, at the deepest level.
        return min(10 * self.reached, 1)

    def _next_margin(self) -> float | None:
        """Return the next level, or None if the event is reached or the function is flat."""
        ordered = np.sort(self._margins)
        margin = float(ordered[len(ordered) // CHAIN_LENGTH - 1])
        if margin == ordered[-1]:  # Nine tenths are tied, so the level must lie below them.
            lower = ordered[ordered < margin]
            margin = float(lower[-1]) if len(lower) else 0
        return margin if margin > 0 else None

    def descend(self, probe: Probe) -> None:
        """Add levels until a tenth of the points are in the event, or no further level can be found."""
        step, chains = _FIRST_STEP, len(self._z) // CHAIN_LENGTH
        while (margin := self._next_margin()) is not None:
            if self.reached <= 2 * LEAST_PROBABILITY or len(self.levels) == _MOST_LEVELS:
                return
            inside = self._margins <= margin
            starts = resampled(inside, chains, probe.rng.random())
            points, margins = [self._z[starts]], [self._margins[starts]]
            for _ in range(CHAIN_LENGTH - 1):
                z, found, acceptance = moved(probe, probe.rng, points[-1], margins[-1], Level(margin, step))
                points.append(z)
                margins.append(found)
                step = min(step * math.exp(1.5 * (acceptance - _TARGET_ACCEPTANCE)), 1)
            self._z, self._margins = np.concatenate(points), np.concatenate(margins)
            self.reached *= float(inside.mean())
            self.levels.append(Level(margin, step))


def split(margins_at: Callable[[Floats], Floats], rng: Generator, levels: list[Level], count: int, d: int) -> Floats:
    """Return `count` independent estimates of the event's probability, by splitting at fixed levels.

    Each is a subset simulation whose levels and steps were chosen beforehand, which makes it
    unbiased (Dau and Chopin, 2022). One that dies out gives 0, but goes on moving, so that all cost the same.
    """
    size, estimates = CHAINS * CHAIN_LENGTH, np.ones(count)
    z = rng.standard_normal((count * size, d))
    margins = margins_at(z)
    for level in levels:
        inside = margins.reshape(count, size) <= level.margin
        estimates *= inside.mean(axis=1)
        inside[estimates == 0] = True
        starts = np.concatenate([k * size + resampled(inside[k], CHAINS, u) for k, u in enumerate(rng.random(count))])
        states = [(z[starts], margins[starts])]
        for _ in range(CHAIN_LENGTH - 1):
            states.append(moved(margins_at, rng, *states[-1], level)[:2])
        z = np.stack([state[0] for state in states], axis=1).reshape(-1, d)
        margins = np.stack([state[1] for state in states], axis=1).ravel()
    return np.asarray(estimates * (margins.reshape(count, size) <= 0).mean(axis=1))


def splitting_cost(levels: int) -> int:
    """Return the number of evaluations in one estimate of `split`."""
    return CHAINS * (CHAIN_LENGTH + levels * (CHAIN_LENGTH - 1))
