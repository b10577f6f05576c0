"""The transition that `sample` and `smc` tune when there is no gradient."""

from typing import Any

import numpy as np

from mcx._native.mcmc.flows import Affine, Flow
from mcx._native.mcmc.learnt import LearntKernel
from mcx._native.mcmc.transition_kernels import TransitionKernel
from mcx._util.types import Function
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._learnt.moves import first_moves
from mcx.mcmc._plan import KernelContext
from mcx.mcmc._space import Indices, LogDensity, Space
from mcx.mcmc._transition import Transition
from mcx.mcmc._tuning import LearntTuning, Tuning


class Learnt(Transition):
    """Metropolis-Hastings with a learnt proposal and local moves, which csrc/mcmc/learnt.pyx describes."""

    def __init__(self, logpdf: Function) -> None:
        self._density, self._arguments = LogDensity(logpdf), {"logpdf": logpdf}

    def __reduce__(self) -> tuple[Any, ...]:
        return Learnt, (self._arguments["logpdf"],)  # This is for workers, and never for storage.

    def _initial_tuning(self, space: Space, block: Indices) -> LearntTuning:
        d = len(block)
        standard = Flow(Affine(np.zeros(d), np.ones(d), np.ones(d)))
        return LearntTuning(Mixture.with_shares([standard], np.ones(1)), first_moves(d))

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        tuning: Tuning = context.tuning
        assert isinstance(tuning, LearntTuning)
        mixture = tuning.mixture
        return LearntKernel(
            context, False, mixture.flows, mixture.walks, mixture.weights, mixture.spreads, tuning.moves
        )
