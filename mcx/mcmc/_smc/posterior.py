"""The tempered posterior over a prior's latent coordinates, and the transition that moves on it."""

import contextlib
from typing import Any

import numpy as np

from mcx._util.callbacks import Callback, point
from mcx._util.types import Floats, Function
from mcx.mcmc._draws import Draws, Shown
from mcx.mcmc._learnt.transition import Learnt
from mcx.mcmc._smc.prior import Prior
from mcx.mcmc._space import Space
from mcx.sampling._sampler import LackingError


class Posterior:
    """The prior times the likelihood to a `power`, which is also called the inverse temperature."""

    def __init__(self, loglikelihood: Function | Callback, prior: Prior, power: float = 1) -> None:
        is_wrapped = isinstance(loglikelihood, Callback)
        self._callback: Any = loglikelihood if is_wrapped else Callback("loglikelihood", loglikelihood, is_log=True)
        self.prior, self.power = prior, power

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._callback._given, self.prior, self.power)  # This is for workers, and never for storage.

    def at_power(self, power: float) -> "Posterior":
        return Posterior(self._callback, self.prior, power)

    def log_likelihoods(self, latent: Floats) -> Floats:
        x = self.prior.points(latent)
        values = self._callback.anything(x)
        # SciPy squeezes away an axis of length 1, and a function of each coordinate keeps it.
        is_reshaped = (values.ndim == 0 and len(x) == 1) or values.shape == x.shape == (len(x), 1)
        logs: Floats = self._callback.one_each(x, values.reshape(len(x)) if is_reshaped else values)
        if (logs == np.inf).any():
            raise ValueError(
                f"loglikelihood is inf at x = {point(x[(logs == np.inf).argmax()])}: it must be below that"
            )
        return logs

    def log_density(self, latent: Floats) -> Floats:
        """Return the log-density. The likelihood is evaluated only inside the prior's support."""
        logs = np.array(self.prior.log_density(latent))
        if (is_inside := np.isfinite(logs)).all():
            return logs + self.power * self.log_likelihoods(latent)
        logs[~is_inside] = -np.inf
        if is_inside.any():
            logs[is_inside] += self.power * self.log_likelihoods(latent[is_inside])
        return logs


class PosteriorTransition(Learnt):
    """The learnt transition on the latent coordinates, whose draws are shown as points of the prior."""

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior.log_density)
        self._prior = posterior.prior

    def _shown(self, draws: Draws, space: Space) -> Shown:
        sampler, x, logs = self._prior.sampler, self._prior.points(draws.rows), None
        with contextlib.suppress(LackingError), np.errstate(all="ignore"):
            if not sampler._has_atoms:
                changes = sampler._log_density(x) - self._prior.log_density(draws.rows)
                logs = draws.log_densities + changes.reshape(draws.log_densities.shape)
        points = x.reshape(*draws.log_densities.shape, -1).astype(np.float64 if x.dtype.kind == "f" else np.int64)
        return Shown(points, logs, is_scalar=x.ndim == 1, is_transformed=True)
