"""Markov chain Monte Carlo: many chains that advance together, with compiled transition kernels.

Start with `sample`, which tunes itself. `smc` is for several modes, and gives the evidence. `metropolis`, which is also
`mcx.metropolis`, and `run`, which takes any `Transition`, leave the choices to you. All four return a `Trace`.
"""

from mcx.mcmc._front import metropolis, run
from mcx.mcmc._gibbs import Gibbs
from mcx.mcmc._metropolis import Hastings, Independence, RandomWalk
from mcx.mcmc._sample import sample
from mcx.mcmc._slice import Slice
from mcx.mcmc._smc.front import smc
from mcx.mcmc._trace import ConvergenceWarning, Trace
from mcx.mcmc._transition import Transition

__all__ = [
    "ConvergenceWarning",
    "Gibbs",
    "Hastings",
    "Independence",
    "RandomWalk",
    "Slice",
    "Trace",
    "Transition",
    "metropolis",
    "run",
    "sample",
    "smc",
]
