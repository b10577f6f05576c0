"""Look beyond the finished draws for mass that the chains could not enter: the neck of a funnel, or a pole.

Chains that never enter a neck agree with each other, and mix well, so R-hat and the effective sample size cannot show
it.
"""

import itertools

import numpy as np

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.mcmc._search.climb import climb
from mcx.mcmc._search.surface import Surface

_HIGHEST_SHARES = (0.01, 0.002)  # of the draws. The smaller looks deeper, and the larger is less noisy.
# A proposal covers the highest draws if its log-density there falls short by less than this on average. Chains then go
# as deep as there is mass. Most regular targets pass, which spares them the climbs. Where a neck caused a bias, the
# shortfall was above 1.
_COVERED = 0.5
_ROUNDS = 3  # of a climb. In a neck, each gains tens in the log-density.
# A pole that is integrable, and that floats can resolve, leaves hardly any mass below this.
_LEAST_RESOLVED, _MOST_UNRESOLVED_SHARE = 1e-290, 1e-3

_FUNNEL = (
    "the log-density rises far above that of any draw, as in the neck of a funnel, so the draws may miss a region: "
    "write a hierarchy in its non-centred form"
)
_POLE = "some draws are as close to 0 as floats go: the density may have no finite integral there"


def _has_neck(surface: Surface, x: Floats, log_densities: Floats, log_weights: Floats | None, rng: Generator) -> bool:
    """Climb from the highest draw, and from the one that the proposal explains least.

    The mode of a log-concave density is less than d above a typical draw (Fradelizi, Madiman and Wang, 2016), and so
    even less above the highest. That of a funnel is far higher, or infinite.
    """
    log_jacobians = surface.layer.to_normal(x)[1]
    levels = np.where(log_jacobians > -np.inf, log_densities - log_jacobians, -np.inf)
    order = np.argsort(levels, kind="stable")
    starts = {int(order[-1])}
    if log_weights is not None:
        highest = [order[-max(int(share * len(x)), 1) :] for share in _HIGHEST_SHARES]
        if max(log_weights[some].mean() for some in highest) - np.median(log_weights) < _COVERED:
            return False
        starts.add(int(highest[0][log_weights[highest[0]].argmax()]))
    for start in sorted(starts):
        rounds = itertools.chain([True] * _ROUNDS, itertools.repeat(False))
        top = climb(surface, x[start], rng, rounds.__next__).last.point
        if surface(surface.layer.to_normal(top[None])[0])[0] > levels.max() + x.shape[1]:
            return True
    return False


def hidden_mass(
    surface: Surface, x: Floats, log_densities: Floats, log_weights: Floats | None, rng: Generator
) -> list[str]:
    """Return the reasons to fear that the draws x miss some mass.

    `log_weights` holds the logarithms of the target's density over the proposal's, if the chains had one.
    """
    if np.mean(((np.abs(x) < _LEAST_RESOLVED) & (x != 0)).any(axis=1)) > _MOST_UNRESOLVED_SHARE:
        return [_POLE]
    return [_FUNNEL] * _has_neck(surface, x, log_densities, log_weights, rng)
