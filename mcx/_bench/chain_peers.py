"""emcee and nutpie, run on a reference posterior as their manuals advise.

Each function returns draws of shape (chain, draw, dimension), and whether the usual checks found fault with them.
"""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mcx
from mcx._bench.posteriors import Posterior
from mcx._util.types import Floats

# Each setting gives the share of each move. The stretch move is emcee's default, and the mixture with the snooker move
# is the one in its tutorial on moves. The kernel density (KDE) move is an independent proposal.
_EMCEE_MOVES = {
    "DE": {"DEMove": 1.0},
    "DE and KDE": {"DEMove": 0.5, "KDEMove": 0.5},
    "DE and snooker": {"DEMove": 0.8, "DESnookerMove": 0.2},
    "stretch": {"StretchMove": 1.0},
}

# With the 50 autocorrelation times below which emcee refuses to estimate one, 80 walkers make an ESS of about 3,000.
_WALKERS, _TIMES_RUN = 80, 50
_TIMES_DISCARDED = 3  # The manual discards "a few" autocorrelation times.
_FIRST_STEPS, _MOST_STEPS = 500, 8000  # The limit keeps a run to seconds. A run that it cuts short is flagged.
_KEPT_STEPS = 500  # That is about ten in an autocorrelation time, so thinning to it loses under 1% of the ESS.
_NUTS_CHAINS, _NUTS_DRAWS = 4, 1000  # They make an ESS near mcx's 4,000. The warm-up has nutpie's default length.
_JITTER = 0.1  # The chains start in a ball of this radius, in standard deviations of the posterior.


def _emcee(moves: str, posterior: Posterior, seed: int) -> tuple[Floats, bool]:
    """Run the vectorised ensemble until it is 50 autocorrelation times long.

    The manual starts the walkers in a small ball about an optimum. Here they get the exact mean, free of charge.
    """
    emcee: Any = importlib.import_module("emcee")
    mixture = [(getattr(emcee.moves, name)(), share) for name, share in _EMCEE_MOVES[moves].items()]
    d = len(posterior.x0)
    sampler = emcee.EnsembleSampler(_WALKERS, d, posterior.logpdf, moves=mixture, vectorize=True)
    starts = np.random.default_rng(seed).normal(posterior.mean, _JITTER * posterior.sd, (_WALKERS, d))
    state, steps = emcee.State(starts, random_state=np.random.RandomState(seed).get_state()), _FIRST_STEPS
    while True:
        state = sampler.run_mcmc(state, steps - sampler.iteration, skip_initial_state_check=True)
        thin = max(steps // _KEPT_STEPS, 1)
        # A walker that never moved makes the estimate NaN.
        time = float(np.nan_to_num(sampler.get_autocorr_time(thin=thin, tol=0).max(), nan=steps))
        is_short = steps < _TIMES_RUN * time
        if not is_short or steps == _MOST_STEPS:
            discard = min(int(_TIMES_DISCARDED * time), steps // 2)
            return sampler.get_chain(discard=discard, thin=thin).swapaxes(0, 1), is_short
        steps = min(int(1.1 * _TIMES_RUN * time), _MOST_STEPS)  # The estimate grows with the run, so aim beyond it.


def _nutpie(metric: str, posterior: Posterior, seed: int) -> tuple[Floats, bool]:
    """Run NUTS on one core, from about the start that mcx gets.

    A run is flagged for any divergence after the warm-up, or if it fails the checks that follow a run of mcx's own.
    """
    nutpie: Any = importlib.import_module("nutpie")
    d = len(posterior.x0)

    def value_and_gradient(x: Floats) -> tuple[float, Floats]:
        row = x[None]
        return float(posterior.logpdf(row)[0]), posterior.gradient(row)[0]

    model = importlib.import_module("nutpie.compiled_pyfunc").from_pyfunc(
        d,
        lambda: value_and_gradient,
        lambda *seeds: lambda x: {"x": x.copy()},
        [np.dtype(np.float64)],
        [(d,)],
        ["x"],
        make_initial_point_fn=lambda own: np.random.default_rng(own).normal(posterior.x0, _JITTER * posterior.sd),
    )
    result = nutpie.sample(
        model,
        draws=_NUTS_DRAWS,
        chains=_NUTS_CHAINS,
        cores=1,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        low_rank_modified_mass_matrix=metric == "low-rank",
    )
    draws = result.posterior["x"].to_numpy()
    return draws, bool(result.sample_stats["diverging"].any()) or not mcx.mcmc.Trace(draws).converged


class Peer(NamedTuple):
    draws: Callable[[str, Posterior, int], tuple[Floats, bool]]  # It takes a setting, a posterior and a seed.
    needs_gradient: bool
    settings: list[str]  # The first is the best for most posteriors,
    best: dict[str, list[str]]  # and these are the exceptions.

    def best_for(self, name: str) -> list[str]:
        return self.best.get(name, self.settings[:1])


# The poorer settings take far longer to run, so the best are recorded here, from one run of each with emcee 3.1.6 and
# nutpie 0.16.8. Differences of under a tenth count as noise. Where one setting is the best for an evaluation and
# another for a second, both are run. To measure them again, pass --every-setting.
_HELPED_BY_KDE = ["eight-schools", "log-gamma-10", "weibull-copula-10", "student-10"]
PEERS = {
    "emcee": Peer(
        _emcee,
        needs_gradient=False,
        settings=list(_EMCEE_MOVES),
        best={name: ["DE", "DE and KDE"] for name in _HELPED_BY_KDE}
        | {"banana-8": ["DE and KDE"], "two-modes-4": ["DE and KDE"], "funnel-10": ["stretch"]},
    ),
    "nutpie": Peer(
        _nutpie,
        needs_gradient=True,
        settings=["low-rank", "diagonal"],
        best={name: ["diagonal"] for name in ("funnel-10", "diagonal-gaussian-200", "diagonal-log-gamma-200")}
        | {"eight-schools": ["low-rank", "diagonal"]},
    ),
}
