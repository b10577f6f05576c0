"""The convergence checks that follow every run. To stay cheap, they look at thinned draws first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.mcmc import _diagnostics

# A run is reported above this R-hat. Final results deserve 1.01, but sound short runs often exceed that.
RHAT_LIMIT = 1.05
# R-hat is first computed from thinned draws. That is noisy, so all the draws are used once it is above this.
_SUSPECT_RHAT = 1.03
# The thinned draws number about this many for each coordinate, but at least the second number for each chain.
_THINNED_DRAWS, _FEWEST_THINNED_PER_CHAIN = 1024, 32

# A chain is an outlier if the mean of its normal scores is this far from the median chain's, both in standard
# deviations of the target and in multiples of the other chains' median distance. Lower limits give more false alarms.
_OUTLIER_DEVIATIONS, _OUTLIER_MULTIPLE = 1.5, 10

# The test for shared random numbers looks at only so many chains, last steps and coordinates, to stay cheap.
_COMPARED_CHAINS, _COMPARED_STEPS, _COMPARED_COORDINATES = 16, 256, 64
_FEWEST_COMPARED_DRAWS = 65  # They make 64 steps, which is four for each block.
_BLOCKS = 16  # The steps are summed in this many blocks, whose spread allows for autocorrelation.
# The signs of neighbours' steps must correlate by this much, and by this many standard errors, to be reported.
_SHARED_CORRELATION, _SHARED_STANDARD_ERRORS = 0.25, 7

_MOST_LISTED = 5  # items in a message


def _listed(noun: str, items: Sequence[Any]) -> str:
    first = ", ".join(map(str, items[:_MOST_LISTED]))
    return f"{noun}{'s' * (len(items) > 1)} {first}{', ...' * (len(items) > _MOST_LISTED)}"


def _outlying_chains(x: Floats) -> list[int]:
    """Return the chains that keep apart from all the rest. R-hat hardly notices one such among dozens."""
    means = _diagnostics.normal_scores(x).mean(axis=1)
    distances = np.abs(means - np.median(means))
    return np.flatnonzero(
        distances > max(_OUTLIER_DEVIATIONS, _OUTLIER_MULTIPLE * float(np.median(distances)))
    ).tolist()


def _move_together(draws: NDArray[Any]) -> bool:
    """Return whether neighbouring chains step the same way far more often than independent ones would."""
    last = draws[:_COMPARED_CHAINS, -(_COMPARED_STEPS + 1) :, :_COMPARED_COORDINATES]
    if len(last) < 2 or last.shape[1] < _FEWEST_COMPARED_DRAWS:
        return False
    signs = (last[:, 1:] > last[:, :-1]).astype(np.int8) - (last[:, 1:] < last[:, :-1])
    products = (signs[1:] * signs[:-1])[:, : signs.shape[1] // _BLOCKS * _BLOCKS]
    blocks = products.sum(axis=0).reshape(_BLOCKS, -1, last.shape[2]).sum(axis=1)
    totals, counts = blocks.sum(axis=0), np.count_nonzero(products, axis=(0, 1))
    standard_errors = np.maximum(np.sqrt(counts), np.sqrt(_BLOCKS) * blocks.std(axis=0))
    return bool((totals > np.maximum(_SHARED_CORRELATION * counts, _SHARED_STANDARD_ERRORS * standard_errors)).any())


def problems(draws: NDArray[Any], names: Sequence[str]) -> list[str]:
    """Describe each sign that draws of shape (chain, draw, dimension) come from chains that have not mixed."""
    chains, length = draws.shape[:2]
    if length < _diagnostics.LEAST_DRAWS:
        return [f"{length} draws a chain are too few to tell whether the chains have mixed"]
    thinned = draws[:, :: max(1, length // max(_THINNED_DRAWS // chains, _FEWEST_THINNED_PER_CHAIN))].astype(np.float64)
    frozen = (thinned == thinned[:, :1]).all(axis=1)
    for chain, j in zip(*np.nonzero(frozen), strict=True):
        frozen[chain, j] = (draws[chain, :, j] == draws[chain, 0, j]).all()

    found = []
    if stuck := np.flatnonzero(frozen.all(axis=1)).tolist():
        found.append(f"{'every chain' if len(stuck) == chains else _listed('chain', stuck)} never moved (stuck)")
    if len(stuck) == chains:
        return found
    if fixed := [names[j] for j in np.flatnonzero(frozen.all(axis=0)).tolist()]:
        found.append(f"no chain moved along {_listed('coordinate', fixed)}")

    if _move_together(draws):
        found.append("the chains move together, as if they shared their random numbers: draw with size=len(x)")

    high, outliers = {}, set()
    for j in np.flatnonzero(~frozen.all(axis=0)).tolist():
        x = np.ascontiguousarray(thinned[..., j])
        if (rough := _diagnostics.rhat(x)) > _SUSPECT_RHAT:
            exact = _diagnostics.rhat(draws[..., j].astype(np.float64))
            high.update({names[j]: exact} if exact > RHAT_LIMIT else {})
        # Among a few chains, R-hat itself shows an outlier. Among more, one raises it only to about this.
        if chains > 4 and rough > np.sqrt(1 + 1 / chains):
            outliers.update(_outlying_chains(x))
    if apart := sorted(outliers.difference(stuck)):
        found.append(f"{_listed('chain', apart)} kept apart from the others")
    if high:
        worst = max(high, key=high.__getitem__)
        others = f", and above {RHAT_LIMIT} for {len(high) - 1} more" if len(high) > 1 else ""
        found.append(f"R-hat is {high[worst]:.3g} for {worst}{others}")
    return found
