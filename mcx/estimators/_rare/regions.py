"""Find the separate regions of the event, each by its design point.

Subset simulation follows the values of g, and so loses a region toward which g falls late or not at all (Breitung,
2019). *Scouts* do not: they are normal scores with an inflated standard deviation, which fall in any region that is
about a half-space, in any dimension. A failure point that no known region explains starts a search for a new one.
"""

from collections.abc import Callable

import numpy as np

from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.estimators._rare.basins import MOST_DIMENSIONS, islands
from mcx.estimators._rare.cross_entropy import NEGLIGIBLE
from mcx.estimators._rare.design_points import DesignPoint, design_point, gradient, run_together
from mcx.estimators._rare.mixture import Component, Mixture
from mcx.estimators._rare.narrow import around_the_origin, outlined
from mcx.estimators._rare.probe import Probe

_SCOUTS = 1000  # The number in each wave.
_WIDEST = 5.0  # At this standard deviation, one scout in nine reaches a half-space of probability 1e-9.
_MOST_HIT_RATE = 0.3  # Beyond this, most scouts that fall in a new region are in a known one too.
# Scouting ends when so many hits in a row have shown nothing new. A region that draws 1% of them is then missed in 5%
# of runs, and small regions draw more than their share. It also ends after so many such waves, and one more for
# each 20 regions.
_QUIET_HITS, _QUIET_WAVES = 300, 2
# Then come waves of sparse scouts: more of them if several regions are known, since that makes another more likely.
_SPARSE_WAVES, _MOST_WIDE_SHARE = 4, 0.15
# A curved boundary gives endless points that no plane explains. So searching ends after so many searches in a row, and
# one more for each region, have shown nothing new; or after a quarter of those, if they took so many evaluations.
_IDLE_SEARCHES, _IDLE_EVALUATIONS = 24, 4000
_MOST_TOGETHER = 16  # The most searches that share the calls of g.
_REVISITS = 3  # A curved boundary has endless strays, and the heaviest few are enough to show a lost region.
_MOST_ACTIVE = 24  # The most directions of the active subspace. A fit within more would gain little on one without.
_SMALL_ISLAND = 0.2  # A component of width 1 would seldom hit an island that is narrower than this.
_OUTLINE_EVALUATIONS = 10_000  # A thin, curved shell gives endless islands, whose shapes are not worth more.
_MOST_FAR = 12  # The most design points to keep that seem negligible. In many dimensions, a curved region's does.
MOST_REGIONS = 400  # A draw's weight takes time in proportion to their number.
_MOST_EVALUATIONS = 60_000  # Searches that need more are no cheaper than splitting.
_MOST_FOR_SEARCHES = 1000  # A search in d dimensions holds some 4 d**2 numbers.


class Regions:
    """The design points that have been found, and the failure points from which to look for more."""

    def __init__(self, probe: Probe) -> None:
        self._probe, self._spent = probe, 0
        self._count = self._far = 0  # The numbers of regions that matter, and of those that seem negligible.
        self._centres = self._normals = self._starts = self.hits = np.empty((0, probe.d))
        # A search may end at a centre that another has reached, but not at one where another got stuck.
        self._reached = np.empty((0, probe.d))
        self._offsets, self._errors = np.empty(0), np.empty(0)
        self._first_faces: list[int] = []  # The normals and offsets are the faces of all the known polyhedra.
        self._gradients: list[Floats] = []
        self._sure_starts: list[Floats] = []  # These are searched from even if they seem explained.
        self._first_wave, self._turn = (self._starts, np.empty(0)), False
        self._deviations = 1.5, _WIDEST
        self._quiet_hits = self._quiet_waves = self._sparse_waves = 0
        self.unclaimed: list[Component] = []  # The components of new regions, which the mixture does not have yet.
        self.landmarks: list[Component] = []  # One for each place that was found, whether or not it seemed to matter.
        self.hit_deviations = np.empty(0)  # The standard deviation of each scout that fell in the event.
        self.is_unfinished = False  # Whether the last `search` was still finding new regions when it ended.

    def active_subspace(self) -> Floats:
        """Return, as orthonormal rows, the main directions of the gradients that the searches found."""
        if not self._gradients:
            return np.empty((0, self._probe.d))
        _, sizes, directions = np.linalg.svd(np.array(self._gradients), full_matrices=False)
        return np.asarray(directions[sizes > 0.02 * sizes[0]][:_MOST_ACTIVE])

    def add_gradients(self, z: Floats) -> None:
        """Extend the active subspace by the gradients at these points, for as long as they all add to it."""
        for first in range(0, len(z), 4):
            if not 0 < (rank := len(self.active_subspace())) < min(_MOST_ACTIVE, self._probe.d):
                return
            found = run_together(self._probe, [gradient(each, self._probe.rng) for each in z[first : first + 4]])
            self._gradients += [each for each in found if each is not None]
            if len(self.active_subspace()) < rank + 3:
                return

    def add_starts(self, z: Floats) -> None:
        """Put these failure points first among those to search from."""
        self._starts = np.concatenate([z, self._starts])

    def _add_hits(self, z: Floats) -> None:
        self._starts, self.hits = np.concatenate([self._starts, z]), np.concatenate([self.hits, z])

    def scout(self, is_blind: bool = False) -> None:
        """Send a wave of scouts. If nothing is known of the event, some are narrow, in case it is near the origin."""
        probe, (low, high) = self._probe, (0.3, _WIDEST) if is_blind else self._deviations
        deviations = np.geomspace(low, high, probe.sized(_SCOUTS))
        z = probe.rng.standard_normal((len(deviations), probe.d)) * deviations[:, None]
        margins = probe(z)
        hits = margins <= 0
        if not len(self._first_wave[0]):
            self._first_wave = z, margins
        self._add_hits(z[hits])
        self.hit_deviations = np.concatenate([self.hit_deviations, deviations[hits]])
        self._quiet_hits, self._quiet_waves = self._quiet_hits + int(hits.sum()), self._quiet_waves + 1
        if not is_blind:
            tenths = hits.reshape(10, -1).mean(axis=1) > _MOST_HIT_RATE
            high = max(float(deviations[tenths.argmax() * len(hits) // 10]), 1.2) if tenths.any() else high
            self._deviations = (1 + high) / 2, high

    def _scout_again(self) -> bool:
        """Send the next wave, unless there have been enough. Return whether one was sent."""
        probe = self._probe
        if self._quiet_hits < _QUIET_HITS and self._quiet_waves < _QUIET_WAVES + self._count // 20:
            self.scout()
        elif probe.d > 2 and self._sparse_waves < min(2 * self._count - 1, _SPARSE_WAVES):
            # A region that is narrow in many inputs shuts out scouts that are wide in all. These are wide in a few.
            z = probe.rng.standard_normal((probe.sized(_SCOUTS), probe.d))
            share = min((self._deviations[1] ** 2 - 1) / _WIDEST**2, _MOST_WIDE_SHARE)
            z[probe.rng.random(z.shape) < share] *= _WIDEST
            self._add_hits(z[probe(z) <= 0])
            self._sparse_waves += 1
        else:
            return False
        return True

    def find_islands(self, probability: float) -> list[Component]:
        """Descend each basin that the first scouts show, if g varies in few enough directions.

        Return a component for each small island, and for any region around the origin. A larger region only gets a
        start for a search.
        """
        d, active = self._probe.d, self.active_subspace()
        # The subspace is taken to be complete if half of the gradients added nothing to it.
        is_complete = 1 < len(active) <= len(self._gradients) / 2
        basis = active if is_complete else np.eye(d) if d <= MOST_DIMENSIONS else active[:0]
        small = [] if (central := around_the_origin(self._probe)) is None else [central]
        found = islands(self._probe, *self._first_wave, basis, probability) if 0 < len(basis) <= MOST_DIMENSIONS else []
        last = self._probe.spent + min(_OUTLINE_EVALUATIONS, self._probe.left / 8)
        for point, width in found:
            centre = basis @ point @ basis
            if width > _SMALL_ISLAND:
                self._sure_starts.append(point)
            # A component that spans the island draws its points far more often than the inputs' distribution does.
            elif not small or Mixture(small, np.ones(len(small))).log_terms(centre[None]).max() < 0:
                ball = Component(centre, np.ones(d), basis, np.full(len(basis), width))
                small.append(outlined(self._probe, point, width) if self._probe.spent < last else ball)
        self.landmarks += small
        return small

    def _mark(self, found: DesignPoint) -> None:
        for component in found.component, *map(Component.round, found.passed):
            means = np.array([each.mean for each in self.landmarks]).reshape(-1, self._probe.d)
            if not (np.linalg.norm(means - component.mean, axis=1) < 0.5 + found.error).any():
                self.landmarks.append(component)

    def revisit(self, starts: Floats) -> None:
        """Leave landmarks at the design points of a few of these points, though they may have seemed explained."""
        chosen: list[Floats] = []
        while len(starts) and len(chosen) < _REVISITS and self._probe.d <= _MOST_FOR_SEARCHES:
            chosen.append(starts[0])
            starts = starts[starts @ starts[0] < 0.7 * np.linalg.norm(starts, axis=1) * np.linalg.norm(starts[0])]
        for found in run_together(self._probe, [design_point(z, self._centres[:0], self._probe.rng) for z in chosen]):
            self._mark(found)

    def _explain(self, found: DesignPoint) -> None:
        # A component reaches a little in front of its faces, and farther if they are uncertain.
        reach = 0.3 + min(found.error, 0.4)
        for faces in found.polyhedra:
            self._first_faces.append(len(self._offsets))
            self._normals = np.vstack([self._normals, faces[:, :-1]])
            self._offsets = np.append(self._offsets, faces[:, -1] - reach)

    def _unexplained(self) -> Floats:
        """Drop the starts within a known polyhedron. For the others, return the negative depth in the nearest."""
        depths = np.full(len(self._starts), -1.0)
        if self._first_faces and len(depths):
            beyond = self._starts @ self._normals.T - self._offsets
            depths = np.minimum.reduceat(beyond, self._first_faces, axis=1).max(axis=1)
        self._starts = self._starts[depths < 0]
        return depths[depths < 0]

    def _next_starts(self, count: int) -> list[Floats]:
        """Take unexplained points: in turn the likeliest, and the one that lies least toward any known region."""
        if self._sure_starts:
            starts, self._sure_starts = self._sure_starts[:count], self._sure_starts[count:]
            return starts
        depths = self._unexplained()
        directions = self._starts / np.linalg.norm(self._starts, axis=1, keepdims=True)
        is_free, chosen = np.ones(len(depths), bool), list[int]()
        while len(chosen) < count and is_free.any():
            free, self._turn = np.flatnonzero(is_free), not self._turn
            chosen.append(int(free[0 if self._turn else depths[free].argmin()]))
            is_free &= directions @ directions[chosen[-1]] < 0.7  # Neighbours would probably find the same point.
        starts = [*self._starts[chosen]]
        self._starts = np.delete(self._starts, chosen, axis=0)
        return starts

    def _is_news(self, found: DesignPoint, probability: float, saving: Callable[[Floats], float]) -> bool:
        """Record the result of a search, and return whether it is a new region that matters."""
        self._gradients += found.normals
        self._explain(found)
        self._mark(found)
        if (np.linalg.norm(self._centres - found.centre, axis=1) < 1 + np.hypot(self._errors, found.error)).any():
            return False
        self._centres, self._errors = np.vstack([self._centres, found.centre]), np.append(self._errors, found.error)
        if not found.is_stuck:
            self._reached = np.vstack([self._reached, found.centre])
        masses = half_space_probabilities(self._centres)
        saved = saving(found.centre) * masses[-1]
        if saved == 0:
            return False
        is_far = bool(masses[-1] < NEGLIGIBLE * (probability or masses.max()))
        self._far += is_far
        if not is_far or self._far <= _MOST_FAR:
            self.unclaimed.append(found.component)
        # Once it is found, a region may as well have a component. But more like it must be worth their searches.
        return not is_far and saved > 2 * self._probe.d + 100

    def search(self, most: int, probability: float, saving: Callable[[Floats], float]) -> None:
        """Look for about `most` new regions, of an event with about this probability, which is 0 if it is unknown.

        `saving` gives the evaluations that a component at a design point would save, over its region's probability.
        """
        probe, together, idle_searches, idle_evaluations = self._probe, 1, 0, 0
        # The cross-entropy rounds need their part of a small budget.
        last = probe.spent + min(_MOST_EVALUATIONS - self._spent, probe.left / 2)
        self.is_unfinished = False
        while probe.d <= _MOST_FOR_SEARCHES:
            patience = (_IDLE_SEARCHES + self._count) / (1 if idle_evaluations < _IDLE_EVALUATIONS else 4)
            if idle_searches >= patience:
                self._starts = self._starts[:0]
            if not (starts := self._next_starts(together)):
                if (probe.spent >= last and self._quiet_waves) or not self._scout_again():
                    return
                if idle_searches >= patience:  # Only the points that are farthest from all known regions still count.
                    farthest = self._unexplained().argsort()[:2]
                    self._sure_starts += [*self._starts[farthest]]
                continue
            if most <= 0 or probe.spent >= last:
                self._sure_starts = starts + self._sure_starts
                self.is_unfinished = idle_searches < _MOST_TOGETHER // 2
                return
            before = probe.spent
            found = run_together(probe, [design_point(start, self._reached, probe.rng) for start in starts])
            cost, news = probe.spent - before, sum([self._is_news(each, probability, saving) for each in found])
            self._spent, self._count, most = self._spent + cost, self._count + news, most - news
            if news:
                idle_searches = idle_evaluations = self._quiet_hits = self._quiet_waves = 0
            else:
                idle_searches, idle_evaluations = idle_searches + len(starts), idle_evaluations + cost
            affordable = min(_IDLE_EVALUATIONS / 2, last - probe.spent) * len(starts) / max(cost, 1)
            together = max(min(2 * together, _MOST_TOGETHER, int(affordable)), 1)


def half_space_probabilities(centres: Floats) -> Floats:
    """Return the first-order estimate of the probability of each design point's region."""
    distances = np.minimum(np.linalg.norm(centres, axis=1), 37)  # Beyond that, the probability underflows.
    probabilities: Floats = scipy.special.ndtr(-distances)
    return probabilities
