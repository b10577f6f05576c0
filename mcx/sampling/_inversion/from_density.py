"""Build an inversion table from a density, by adaptive Clenshaw-Curtis quadrature."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcx._native.sampling import chebyshev
from mcx._util.densities import Density
from mcx._util.types import Floats
from mcx.sampling._inversion import poles
from mcx.sampling._inversion.floats import cell_widths
from mcx.sampling._inversion.support_search import Region, Support, search_support
from mcx.sampling._inversion.table import FOR_PANELS, Table, located, nodes_of, resolution

# These three limit the time and memory that a noisy or undefined density can take before it is refused.
_MOST_PANELS = 200_000
_MOST_SINGULAR = 500  # singular points, each discovery of which restarts the quadrature
# Each round splits the panels that the check found at fault. A density that still fails is too rough to tabulate.
_MOST_CHECK_ROUNDS = 50

_CHECKS = (np.arange(1024) + 0.5) / 1024  # the quantiles at which the series are compared with the density
_DENSITY_ROUNDING = 2.0**-49  # the relative error that rounding may give a value of the density: its last few bits
_WIDE_RATIO = 16  # A panel whose ends differ by a greater factor is split geometrically, as suits a power-law tail.
# Refinement drives panels towards a pole. One that is only so many doubles wide, and still inaccurate, may hold one.
_POLE_PANEL_DOUBLES = 4096
_MOST_POLE_SUSPECTS = 32  # the worst of those panels, which are examined double by double
_QUARTERS = np.arange(5) / 4


class _Panels(NamedTuple):
    """Intervals, each with a Chebyshev series for the mass from its left end, and an estimate of that series' error."""

    lows: Floats
    highs: Floats
    series: Floats
    errors: Floats
    noise: Floats  # the error that rounding alone can explain

    def part(self, which: Any) -> "_Panels":
        return _Panels(*(column[which] for column in self))

    def joined(self, *others: "_Panels") -> "_Panels":
        return _Panels(*map(np.concatenate, zip(self, *others, strict=True)))

    def in_order(self) -> "_Panels":
        return self.part(np.lexsort((self.highs, self.lows)))

    @property
    def masses(self) -> Floats:
        masses: Floats = np.maximum(self.series.sum(axis=1), 0)
        return masses

    @property
    def excess(self) -> Floats:
        """The errors that rounding cannot explain, and that splitting a panel can therefore reduce."""
        return np.where(self.errors > self.noise, self.errors, 0)


class _Singular(Exception):
    """Its arguments are newly found singular points. The quadrature must start again and leave them out."""


class _Quadrature:
    """One attempt to integrate a density, with a given set of singular points."""

    def __init__(self, density: Density, support: Support, singular: Floats, u_error: float) -> None:
        self._density, self._support, self._singular, self._u_error = density, support, singular, u_error
        self._budget = FOR_PANELS * u_error
        self.unresolved = 0.0  # the error in the mass next to poles
        # The absolute rounding of a log-density grows with its size, and becomes a relative error of the density.
        self._precision = _DENSITY_ROUNDING * (1 + density.is_log * abs(support.octaves))

    def _at(self, x: Floats) -> Floats:
        return self._density.scaled(x, self._support.octaves, probing=True)

    def _fitted(self, lows: Floats, highs: Floats) -> _Panels:
        """Fit a series to the density on each of these intervals."""
        x = nodes_of(lows, highs)
        values = self._at(x.ravel()).reshape(x.shape)
        if not np.isfinite(values).all():
            raise _Singular(*np.unique(x[~np.isfinite(values)]))
        weighted = values * ((highs - lows) / 2)[:, None]
        series, errors = chebyshev.fit(x, weighted, True)
        # Rounding the nodes by a few doubles changes the integral by about that distance times the density's range.
        node_noise = 8 * resolution(lows, highs) * np.ptp(values, axis=1)
        return _Panels(lows, highs, series, errors, node_noise + self._precision * weighted.max(axis=1))

    def _first(self) -> _Panels:
        """Return the first panels: those between the edges of the support search, and models around singular points."""
        edges, singular = self._support.edges, self._singular
        low, high, holes, modelled = edges[0], edges[-1], [], []
        between = np.concatenate([[low], singular[:-1] / 2 + singular[1:] / 2, [high]])
        for centre, before, after in zip(singular.tolist(), between, between[1:], strict=False):
            hole = [centre, centre]
            for side, room in enumerate((before - centre, after - centre)):
                if abs(room) >= 2 * math.ulp(centre):
                    near_pole = poles.flank(self._density, self._support, centre, room / 2)
                    hole[side], edges = near_pole.edges[0], np.concatenate([edges, near_pole.edges])
                    zeros, self.unresolved = np.zeros(len(near_pole.lows)), self.unresolved + near_pole.error
                    modelled.append(_Panels(near_pole.lows, near_pole.highs, near_pole.series, zeros, zeros + math.inf))
            holes.append(hole)
        edges = np.unique(edges)
        lows, highs = edges[:-1], edges[1:]
        for start, end in holes:
            outside = (highs <= start) | (lows >= end)
            lows, highs = lows[outside], highs[outside]
        panels = self._fitted(lows, highs)
        self._look_for_poles(panels, self._budget)
        return panels.joined(*modelled)

    def _refined(self, panels: _Panels) -> _Panels:
        """Split the worst panels into four, until the sum of the errors is within the budget."""
        while True:
            excess, allowed = panels.excess, self._budget * panels.masses.sum()
            if excess.sum() <= allowed:
                return panels
            # The panels that are not split then take at most half of the budget together.
            coarse = excess > allowed / (2 * np.count_nonzero(excess))
            lows, highs = panels.lows[coarse], panels.highs[coarse]
            # Quartering adds three panels for each. The message suggests 20 times the error reached: the panels get
            # only a quarter of the u-error, so that leaves a margin of 5.
            if len(panels.lows) + 3 * len(lows) > _MOST_PANELS:
                raise ValueError(
                    f"{self._density.name} is too rough for u_error={self._u_error:g}, most of all near x = "
                    f"{panels.lows[excess.argmax()]:.6g}: it is noisy or oscillates without end. Try u_error="
                    f"{min(1e-3, 20 * self._budget * excess.sum() / allowed):.0e}, or a narrower domain"
                )
            cuts = lows[:, None] + (highs - lows)[:, None] * _QUARTERS
            with np.errstate(all="ignore"):
                wide = (np.sign(lows) == np.sign(highs)) & ((highs / lows > _WIDE_RATIO) | (lows / highs > _WIDE_RATIO))
            if wide.any():  # cut in equal ratios, by square roots, which round the same everywhere
                first, last = np.sqrt(np.abs(lows[wide])), np.sqrt(np.abs(highs[wide]))
                middle = np.sqrt(first * last)
                cuts[wide, 1:4] = np.sign(lows[wide, None]) * np.column_stack([first, middle, last]) * middle[:, None]
            cuts[:, -1] = highs
            new = self._between(cuts)
            self._look_for_poles(new, allowed)
            panels = panels.part(~coarse).joined(new)

    def _between(self, cuts: Floats) -> _Panels:
        """Fit panels between the cuts in each row. One that is only a few doubles wide is never split again."""
        lows, highs = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        panels = self._fitted(lows[lows < highs], highs[lows < highs])
        panels.noise[panels.highs - panels.lows <= 8 * resolution(panels.lows, panels.highs)] = math.inf
        return panels

    def _look_for_poles(self, panels: _Panels, allowed: float) -> None:
        """Raise _Singular if a very narrow panel that still takes over 1% of the allowed error holds a new pole."""
        steps = resolution(panels.lows, panels.highs)
        suspects = np.flatnonzero(
            (panels.highs - panels.lows <= _POLE_PANEL_DOUBLES * steps) & (panels.errors > allowed / 100)
        )
        found = set()
        for k in suspects[np.argsort(-panels.errors[suspects])[:_MOST_POLE_SUSPECTS]]:
            # A known singular point within four such widths already explains the error.
            if not (np.abs(self._singular - panels.lows[k]) < 2**14 * steps[k]).any():
                found.add(poles.pole_within(self._at, panels.lows[k], panels.highs[k], self._support.edges[[0, -1]]))
        if found - {None}:
            raise _Singular(*found - {None})

    def _missed(self, panels: _Panels) -> tuple[Floats, Any]:
        """Return points at which the series do not match the density, at most one in a panel, and their panels.

        A series can miss a feature between its nodes. So it is tested at the points of the support search, and at fresh
        ones that are spread evenly over the mass.
        """
        sums = panels.masses.cumsum()
        knots = np.concatenate([[0], sums.repeat(2)[:-1]])
        fresh = np.interp(_CHECKS * sums[-1], knots, np.array([panels.lows, panels.highs]).T.ravel())
        with np.errstate(all="ignore"):
            x = np.concatenate([fresh, self._support.x])
            values = np.concatenate([self._at(fresh), np.exp(self._support.logs - self._support.octaves * math.log(2))])
            which, places = located(panels.lows, panels.highs, x)
            widths = (panels.highs - panels.lows)[which]
            fitted = 2 * chebyshev.evaluate(chebyshev.differentiated(panels.series), which, places)
            cells = np.concatenate([cell_widths(fresh), cell_widths(self._support.x)])
            errors = np.abs(values * widths - fitted) * np.minimum(cells / widths, 1)
        # A mismatch counts if its mass exceeds twice the panel's own error, plus a tenth of the budget and rounding.
        limits = (2 * (panels.errors + panels.noise) + (self._budget / 10 + 1e-13) * sums[-1])[which]
        wrong = np.flatnonzero(~(errors <= limits) & (np.abs(places) < 1) & (limits < math.inf))
        if len(wrong) == 0:
            return x[wrong], wrong
        owners, first = np.unique(which[wrong], return_index=True)
        return x[wrong[first]], owners

    def panels(self) -> _Panels:
        """Return panels in order that meet the error budget and pass the check against the density."""
        panels = self._first()
        for _ in range(_MOST_CHECK_ROUNDS):
            panels = self._refined(panels).in_order()
            points, which = self._missed(panels)
            if len(points) == 0:
                return panels
            new = self._between(np.column_stack([panels.lows[which], points, panels.highs[which]]))
            panels = panels.part(np.setdiff1d(np.arange(len(panels.lows)), which)).joined(new)
        raise ValueError(
            f"{self._density.name} is too rough for u_error={self._u_error:g}, as near x = {points[0]:.6g}"
        )


def from_density(density: Density, region: Region, u_error: float) -> tuple[Table, float]:
    """Return the table, and the logarithm of the density's integral. Rounding may leave it less exact than asked."""
    support = search_support(density, region)
    singular = support.singular
    while True:
        try:
            quadrature = _Quadrature(density, support, singular, u_error)
            panels = quadrature.panels()
            break
        except _Singular as found:
            more = np.setdiff1d(found.args, singular)
            singular = np.union1d(singular, more)
            if len(more) == 0 or len(singular) > _MOST_SINGULAR:
                point = np.array(found.args[:1])
                raise density.undefined(point[0], density.values(point, probing=True)[0]) from None

    panels = panels.part(panels.masses > 0)
    sums = np.cumsum(panels.masses)
    if len(sums) == 0 or not 0 < sums[-1] < math.inf:
        raise ValueError(f"{density.name} has no mass but at single points: for those, use DiscreteInversion")
    total = sums[-1]
    noise = np.where(panels.excess == 0, panels.errors, 0)
    # A log-density is about as large as `octaves`, and its rounding becomes a relative error of the density.
    table = Table.inverting(
        panels.lows,
        panels.highs,
        panels.series / total,
        np.append(0, sums / total),
        noise / total,
        (panels.excess.sum() + quadrature.unresolved) / total + density.is_log * abs(support.octaves) * 2.0**-54,
        u_error,
    )
    return table, math.log(total) + support.octaves * math.log(2)
