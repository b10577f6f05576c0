"""Build an inversion table from a cdf, which may have jumps and flat stretches."""

import math

import numpy as np
from numpy.typing import NDArray

from mcx._native.sampling import chebyshev
from mcx._util.callbacks import Callback
from mcx._util.types import Floats
from mcx.sampling._inversion.support_search import NEGLIGIBLE, Region, first_edges, merged
from mcx.sampling._inversion.table import FOR_PANELS, Table, nodes_of, resolution

_MOST_PANELS = 500_000  # limits the time and memory that a noisy cdf can take; each atom needs a panel
_MOST_REBUILDS = 10  # of a table that fails its check, before the cdf is called too rough
_CHECKS = (np.arange(2048) + 0.5) / 2048  # the quantiles at which a finished table is compared with the cdf
_CDF_ROUNDING = 2**-49  # what rounding may do to a value of the cdf: 16 times the gap between doubles below 1
_QUARTER_NODES = [0, 5, 8, 11, 16]  # the Chebyshev nodes that cut a panel most nearly into quarters


def _check_rising(cdf: Callback, x: Floats, values: Floats, slack: float) -> None:
    """Raise ValueError if the values leave [0, 1], or fall along the last axis, by more than `slack`."""
    outside = (values < -slack) | (values > 1 + slack)
    if outside.any():
        at = np.flatnonzero(outside)[np.abs(x[outside]).argmin()]
        raise ValueError(f"{cdf.name} is {values.flat[at]:.6g} at x = {x.flat[at]}, outside [0, 1]: give its domain")
    falls = np.diff(values) < -slack
    if falls.any():
        raise ValueError(
            f"{cdf.name} must not decrease, but does between x = {x[..., :-1][falls][0]} and {x[..., 1:][falls][0]}"
        )


def _search_support(cdf: Callback, region: Region, slack: float) -> tuple[Floats, Floats]:
    """Search the support of a cdf. Return points from where it leaves 0 to where it reaches 1, and its values."""
    x = values = np.empty(0)
    for _, more in region.stages():
        x, values = merged(x, values, more, cdf(more))
        # A formula may overflow once it has reached 0 or 1.
        zeros, ones = np.flatnonzero(values <= NEGLIGIBLE), np.flatnonzero(values >= 1 - 2**-52)
        if (len(zeros) or x[0] == region.low) and (len(ones) or x[-1] == region.high):
            break
    first, last = zeros[-1] if len(zeros) else 0, ones[0] if len(ones) else len(x) - 1
    defined = ~np.isnan(values)
    _check_rising(cdf, x[defined], values[defined], slack)
    first = min(first, last)
    if not defined[0] and x[0] == region.low and defined[1]:  # such as 0 / 0 at the very end
        x[0], values[0], defined[0] = np.nextafter(x[0], math.inf), 0, True
    with np.errstate(over="ignore"):
        # NaN is forgiven only farther from the mass than the mass is wide.
        near = ~defined & (2 * x[first] - x[last] <= x) & (x <= 2 * x[last] - x[first])
    if near.any():
        raise ValueError(f"{cdf.name} is NaN at x = {x[near][np.abs(x[near]).argmin()]}: give its domain")
    x, values = x[first : last + 1], values[first : last + 1]
    if values[-1] < 1 - slack or (values[0] > slack and math.isinf(region.low)):
        raise ValueError(
            f"{cdf.name} must rise from 0 to 1 over the domain, but goes from {values[0]:.12g} to {values[-1]:.12g}: "
            "to keep only a part of a distribution, use Truncated"
        )
    return x, np.maximum.accumulate(values)


def _split(x: Floats, rises: Floats, has_jump: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Split panels that are too coarse, and return the ends of the parts.

    A panel that seems to hold a jump is cut at every node, and keeps the parts that rise. Others are cut into quarters.
    """
    # Atoms tend to be at round numbers, which tend to be edges, so a panel's last double becomes a part of its own.
    last = np.maximum(np.nextafter(x[has_jump, -1], -math.inf), x[has_jump, -2])
    fine, quarters = np.column_stack([x[has_jump, :-1], last, x[has_jump, -1]]), x[~has_jump][:, _QUARTER_NODES]
    # The last of the 16 gaps is now two parts, and both take its rise.
    rising = rises[has_jump][:, [*range(16), 15]] > 0
    lows, highs = (np.concatenate([fine[:, ends][rising], quarters[:, ends].ravel()]) for ends in np.s_[:-1, 1:])
    return lows[lows < highs], highs[lows < highs]


def _misfit(cdf: Callback, x: Floats, series: Floats, starts: Floats) -> Floats:
    """Return each panel's greatest error half-way between nodes. A fine staircase can look smooth at the nodes."""
    between = x[:, :-1] + np.diff(x) / 2
    places = 2 * ((between - x[:, :1]) / (x[:, -1:] - x[:, :1])) - 1
    fitted = chebyshev.evaluate(series, np.indices(places.shape, np.int64)[0], places) + starts[:, None]
    errors: Floats = np.abs(cdf.defined(between.ravel()).reshape(places.shape) - fitted).max(axis=1)
    return errors


def _table(cdf: Callback, edges: Floats, u_error: float) -> Table:
    """Fit the cdf between the edges, splitting panels until each is accurate or is a single atom, and invert it."""
    allowed, start = FOR_PANELS * u_error, cdf(edges[:1])
    line = chebyshev.fit(None, chebyshev.PLACES[None], False)[0]
    # The first panel is the atom at the lower end. It is dropped below if it has no mass.
    done = [(edges[:1], edges[:1], np.nan_to_num(start)[:, None] * line, np.zeros(1), np.zeros(1), np.zeros(1))]
    lows, highs, count = edges[:-1], edges[1:], 0
    while len(lows):
        x = nodes_of(lows, highs)
        values = cdf.defined(x.ravel()).reshape(x.shape)
        _check_rising(cdf, x, values, u_error)
        starts, masses, rises = values[:, 0], values[:, -1] - values[:, 0], np.diff(values)
        series, errors = chebyshev.fit(x, values - starts[:, None], False)
        errors = np.maximum(errors, 2 * _misfit(cdf, x, series, starts))
        with np.errstate(all="ignore"):
            # Rounding x by a few doubles moves the cdf by its slope times that. The least slope keeps jumps out of
            # this.
            noise = (
                8 * resolution(lows, highs) * np.nan_to_num(rises / np.diff(x), posinf=0).min(axis=1) + _CDF_ROUNDING
            )
        atom = np.nextafter(lows, math.inf) == highs
        # A panel that does not rise in over a quarter of its 16 gaps is taken for a staircase.
        flats = (rises <= 0).sum(axis=1) > 4
        # A straight line stands in for a panel whose whole mass is within the tolerance and whose series is poor.
        linear = atom | ((masses <= np.where(flats, _CDF_ROUNDING, allowed)) & (errors > masses / 100))
        series[linear], errors[linear] = masses[linear, None] * line, np.where(atom, 0, masses)[linear]
        settled = linear | (errors <= np.maximum(np.where(flats, 0, allowed), noise))
        kept = settled & (masses > 0)
        columns = np.where(atom, highs, lows), highs, series, starts, errors, noise
        done.append(tuple(column[kept] for column in columns))
        # A gap that holds over half of a panel's mass suggests a jump.
        has_jump = flats | (rises.max(axis=1) > 0.5 * masses)
        lows, highs = _split(x[~settled], rises[~settled], has_jump[~settled])
        count += int(kept.sum())
        if count + len(lows) > _MOST_PANELS:
            raise ValueError(
                f"{cdf.name} is too rough for u_error={u_error:g}, as near x = {lows[0]:.6g}: it is noisy, or has too "
                "many jumps. Raise u_error, or give the atoms to DiscreteInversion"
            )

    joined = [np.concatenate(column) for column in zip(*done, strict=True)]
    order = np.lexsort((joined[1], joined[0]))[int(not start[0] > 0) :]
    lows, highs, series, starts, errors, noise = (column[order] for column in joined)
    sums = np.maximum.accumulate(np.concatenate([[0], starts[1:].clip(0, 1), [1]]))
    error = np.max(errors, where=errors > noise, initial=0)
    return Table.inverting(lows, highs, series, sums, np.where(errors > noise, 0, errors), error, u_error)


def from_cdf(cdf: Callback, region: Region, u_error: float) -> Table:
    """Build the table, and rebuild it with more edges wherever a check finds that it differs from the cdf."""
    x, values = _search_support(cdf, region, u_error)
    cuts = first_edges(values, 1 - values)
    anchors = region.anchors[(x[0] < region.anchors) & (region.anchors < x[-1])]
    edges = np.unique(np.concatenate([x[[0, -1]], x[cuts], x[np.maximum(cuts - 1, 0)], anchors]))
    for _ in range(_MOST_REBUILDS):
        table = _table(cdf, edges, u_error)
        # Check it at the points seen so far, and at fresh ones that are spread evenly over the mass.
        fresh = table.quantiles.at(_CHECKS)
        points, true = np.concatenate([x, fresh]), np.concatenate([values, cdf.defined(fresh)])
        # The table may be off by a few doubles in x, which matters only where the cdf is steep.
        shift = 16 * np.spacing(np.abs(points))
        wrong = (true > table.cdf(points + shift) + u_error / 2) | (true < table.cdf(points - shift) - u_error / 2)
        if not wrong.any():
            return table
        edges = np.unique(np.concatenate([edges, points[wrong]]))
    raise ValueError(f"{cdf.name} is too rough for u_error={u_error:g}, as near x = {points[wrong][0]:.6g}")
