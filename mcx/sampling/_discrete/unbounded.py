"""Tabulate a pmf on the integers. A tail that is too long for a table is inverted as a continuous density."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._util.densities import Density, NoMassError
from mcx._util.types import Floats
from mcx.sampling._inversion.from_density import from_density
from mcx.sampling._inversion.support_search import NEGLIGIBLE, Region, search_support
from mcx.sampling._inversion.table import Table

_LONGEST = 2**21  # values in a table of the whole distribution: more would cost memory and set-up time
_BODY = 2**17  # values that are tabulated on each side of the mode, if the distribution is longer than that
_NEAR = 2**14  # Every integer so near an anchor is tried, to catch isolated values that the support search steps over.
_MOST_ANCHORS = 16  # Only the first anchors are searched so closely, which limits the cost.
_FARTHEST = float(2**63 - 1024)  # the largest double that fits in an int64
_LOG_LOST_MASS = -14  # The share of the mass that may be cut off beyond int64 is exp(-14), or about 1e-6.
_TAIL_U_ERROR = 1e-10  # the same as the default of Inversion


@dataclass(frozen=True)
class TabulatedPmf:
    """A pmf as a table of consecutive integers from `first`, with a continuous table for each tail that needs one."""

    first: int
    shares: Floats  # the probabilities of the lower tail, of first, first + 1, ..., and of the upper tail
    tails: list[Table | None]  # the lower and the upper
    log_constant: float  # the logarithm of the pmf's sum


def _between_integers(pmf: Density, smooth: bool) -> Density:
    """Extend a pmf to a density on the real line: by straight lines if `smooth` is true, and otherwise in steps."""

    def logs(x: Floats) -> Floats:
        if not smooth:
            integers, where = np.unique(np.rint(x), return_inverse=True)
            return pmf.log(integers, probing=True)[where]
        floor = np.floor(x)
        left, right = pmf.log(floor, probing=True), pmf.log(np.ceil(x), probing=True)
        joined: Floats = np.logaddexp(left + np.log1p(floor - x), right + np.log(x - floor))
        return joined

    density = Density("log", logs)
    density.name, density.is_hidden_log = pmf.name, not pmf.is_log
    density.unchecked.name = pmf.name
    return density


def _integer_region(domain: Any, center: Any) -> Region:
    """Check the user's domain and centres, and round them to integers."""
    region = Region.checked((0, math.inf) if domain is None else domain, center)
    low, high = math.ceil(max(region.low, -_FARTHEST)), math.floor(min(region.high, _FARTHEST))
    if low > high:
        raise NoMassError(f"domain must hold an integer, but is {domain}")
    anchors = region.anchors.clip(low, high).round()
    return Region(low if region.low > -math.inf else -math.inf, high if region.high < math.inf else math.inf, anchors)


def tabulate(pmf: Density, domain: Any, center: Any) -> TabulatedPmf:
    """Find where a pmf has its mass, and tabulate it there."""
    region = _integer_region(domain, center)
    if region.high - region.low < _LONGEST:
        first, last = int(region.low), int(region.high)
        return _table(pmf, first, last, None)

    support = search_support(_between_integers(pmf, smooth=False), region)
    low, high = max(region.low, -_FARTHEST), min(region.high, _FARTHEST)
    beyond = np.abs(support.x) > _FARTHEST
    log_masses = support.logs[beyond] + np.log(np.abs(support.x[beyond]))  # x times the density: the mass around x
    if beyond.any() and log_masses.max() - support.octaves * math.log(2) > _LOG_LOST_MASS:
        raise ValueError(f"{pmf.name} is not summable, or has more than 1e-6 of its mass beyond the range of int64")
    first, last = math.floor(max(support.x[0], low)), math.ceil(min(support.x[-1], high))
    for anchor in map(int, region.anchors[:_MOST_ANCHORS]):
        near = np.arange(max(anchor - _NEAR, low), min(anchor + _NEAR, high) + 1, dtype=np.float64)
        logs = pmf.log(near, probing=True) - support.octaves * math.log(2)
        if len(counted := near[(logs > math.log(NEGLIGIBLE)) & (logs < math.inf)]):
            first, last = min(first, int(counted[0])), max(last, int(counted[-1]))
    if last - first >= _LONGEST:
        mode = round(support.x[np.argmax(np.where(support.logs < math.inf, support.logs, -math.inf))])
        if abs(mode) > 2**52:
            raise ValueError(f"{pmf.name} has its mode beyond 2**52, where floats cannot tell integers apart")
        return _table(pmf, max(first, mode - _BODY), min(last, mode + _BODY), (first, last))

    # The support search steps over values, so look as far again on each side for as long as that finds more mass. The
    # limit stops a pmf whose scattered values never end.
    found = _table(pmf, first, last, None)
    while last - first < 4 * _LONGEST:
        # Even a very short table looks 64 values further, which costs little and crosses small gaps.
        step = max(last - first, 64)
        wider = int(max(first - step, low)), int(min(last + step, high))
        outside = np.concatenate([np.arange(wider[0], first), np.arange(last + 1, wider[1] + 1)]).astype(np.float64)
        logs = pmf.log(outside, probing=True) - found.log_constant
        counted = outside[(logs > math.log(NEGLIGIBLE)) & (logs < math.inf)]
        if len(counted) == 0:
            return found
        first, last = int(min(first, counted[0])), int(max(last, counted[-1]))
        found = _table(pmf, first, last, None)
    raise ValueError(f"{pmf.name} is too irregular to tabulate: give a finite domain, or weights")


def _tail(pmf: Density, ends: tuple[float, float]) -> tuple[Table, float]:
    """Return the table of a tail, and the logarithm of its mass."""
    try:
        return from_density(_between_integers(pmf, True), Region.checked(ends), _TAIL_U_ERROR)
    except ValueError as error:
        if "too rough" not in str(error):
            raise
        raise ValueError(f"{pmf.name} has a tail too long to tabulate, yet not smooth: give a finite domain") from None


def _table(pmf: Density, first: int, last: int, extent: tuple[int, int] | None) -> TabulatedPmf:
    """Tabulate the pmf from `first` to `last`. If `extent` is given, add the tails that lead out to its two ends."""
    if max(-first, last) > 2**53:
        raise ValueError(f"{pmf.name} has mass beyond 2**53, where floats cannot tell integers apart: give weights")
    values = np.arange(first, last + 1, dtype=np.float64)
    logs = pmf.log(values)
    if logs.max() == math.inf:
        raise pmf.undefined(values[logs.argmax()], math.inf)
    tails: list[Table | None] = [None, None]
    outer = [-math.inf, -math.inf]
    if extent is not None:
        for side, ends in enumerate([(extent[0], first - 0.5), (last + 0.5, extent[1])]):
            if ends[0] < ends[1]:
                tails[side], outer[side] = _tail(pmf, ends)
    logs = np.concatenate([outer[:1], logs, outer[1:]])
    if logs.max() == -math.inf:
        raise NoMassError(f"{pmf.name} has no mass in the domain")
    with np.errstate(under="ignore"):
        masses = np.exp(logs - logs.max())
    return TabulatedPmf(first, masses / masses.sum(), tails, float(logs.max() + math.log(masses.sum())))
