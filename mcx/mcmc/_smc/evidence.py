"""Estimate the marginal likelihood by bridge sampling (Meng and Wong, 1996), between the posterior and the proposal.

The proposal was fixed before the posterior's draws were made, so it has not been fitted to them. Each term of the
estimate is bounded, so its error is nearly normal even where importance sampling would have an infinite variance.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._estimate import Estimate
from mcx.estimators._summary import Summary
from mcx.mcmc import _diagnostics
from mcx.mcmc._draws import Draws
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._learnt.warm_up import spread_out
from mcx.mcmc._smc.tempering import Tempered

# With fewer effective draws where the two distributions overlap, the standard error is itself unreliable.
_LEAST_OVERLAP = 50
# The tempering's rough error is often too small by a factor of two, so only a far greater difference is reported.
_DISAGREEMENT, _LEAST_DIFFERENCE = 6, 0.5


def log_evidence(
    draws: Draws,
    mixture: Mixture,
    log_density: Callable[[Floats], Floats],
    is_integer: NDArray[np.bool_],
    n: int,
    rng: Generator,
) -> tuple[Estimate, list[str]]:
    """Return the estimate, from the chains' draws and from n of the proposal, and any problem that it has."""
    x = mixture.draw(rng, n)
    is_finite, proposed = np.isfinite(x).all(axis=1), np.full(n, -np.inf)
    proposed[is_finite] = log_density(x[is_finite]) - mixture.log_density(x[is_finite])
    own = draws.log_densities - mixture.log_density(spread_out(draws, is_integer, rng).rows).reshape(-1, draws.length)
    # A point that the proposal's density cannot reach, or misses by rounding, has the greatest weight there is.
    own, proposed = (np.minimum(logs, np.median(own) + 1e6) for logs in (own, proposed))
    shift = math.log(min(_diagnostics.ess_bulk(own), own.size) / n)  # The best bridge weights each side by its worth.

    def terms(log_mass: float) -> tuple[Floats, Floats]:
        return special.expit(proposed - log_mass + shift), special.expit(log_mass - shift - own)

    def imbalance(log_mass: float) -> float:
        of_proposed, of_own = terms(log_mass)
        return float(of_proposed.mean() - math.exp(shift) * of_own.mean())

    # The imbalance falls from positive to negative, unless no draw of the proposal is in the support.
    low, high = min(own.min(), proposed.max()) - 50, max(own.max(), proposed.max()) + 50
    value = float(optimize.brentq(imbalance, low, high, maxiter=2000)) if low > -np.inf else float(np.median(own))
    of_proposed, of_own = terms(value)
    sizes = n, _diagnostics.ess_mean(of_own)
    variance = sum(
        each.var() / max(each.mean(), 1e-150) ** 2 / size for each, size in zip(terms(value), sizes, strict=True)
    )
    summary = Summary(np.array([value]), np.array([math.sqrt(variance)]), np.ones((1, 1)), max(sizes[1] / 5, 1))
    problems = ["the proposal hardly overlaps the posterior, so the error of log_evidence is unknown"]
    return Estimate(summary, (), n + own.size, "smc"), problems * bool(of_proposed.sum() < _LEAST_OVERLAP)


def disagreement(estimate: Estimate, tempered: Tempered) -> list[str]:
    """Report if the tempering met far more mass than the chains have. The reverse only means that it lost a mode."""
    excess = tempered.log_evidence - estimate.value
    allowed = max(_DISAGREEMENT * math.hypot(tempered.log_evidence_error, estimate.stderr), _LEAST_DIFFERENCE)
    message = f"the tempering found a log evidence that is higher by {excess:.2g}, so the chains may have lost a mode"
    return [message] * (tempered.is_complete and excess > allowed)
