"""The transition that `sample` tunes when there is a gradient."""

import functools
from typing import Any

import numpy as np

from mcx._native.mcmc.hamiltonian import HamiltonianKernel, leapfrogs
from mcx._native.mcmc.transition_kernels import TransitionKernel
from mcx._util.types import Function
from mcx.mcmc._hamiltonian.gradient import Gradient
from mcx.mcmc._hamiltonian.metric import Metric
from mcx.mcmc._plan import KernelContext
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._space import Indices, LogDensity, Space
from mcx.mcmc._transition import Transition
from mcx.mcmc._tuning import HamiltonianTuning, Tuning


class Hamiltonian(Transition):
    """Hamiltonian Monte Carlo, which csrc/mcmc/hamiltonian.pyx describes."""

    def __init__(self, logpdf: Function, gradient: Function) -> None:
        self._density, self._gradient = LogDensity(logpdf), Gradient(gradient)
        self._arguments = {"logpdf": logpdf, "gradient": gradient}

    def __reduce__(self) -> tuple[Any, ...]:
        return Hamiltonian, tuple(self._arguments.values())  # This is for workers, and never for storage.

    @property
    def _is_compiled(self) -> bool:
        return False

    def _evaluations(self, tuning: Tuning, first: int, steps: int) -> int:
        assert isinstance(tuning, HamiltonianTuning)
        return steps + int(leapfrogs(first, steps, tuning.longest).sum())

    def _initial_tuning(self, space: Space, block: Indices) -> HamiltonianTuning:
        """Return the tuning that suits a standard normal target."""
        d = len(block)
        step_size = min(1.5 * d**-0.25, 1)  # The error in the energy grows as sqrt(d) times the square of the step.
        return HamiltonianTuning(Bounds.none(d), Metric.diagonal(np.ones(d)), step_size, 2.3 / step_size)

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        tuning = context.tuning
        assert isinstance(tuning, HamiltonianTuning)
        gradient, bounds = functools.partial(self._gradient.at, space=context.plan.space), tuning.bounds.layer()
        return HamiltonianKernel(context, False, gradient, bounds, tuning.metric, tuning.step_size, tuning.longest)
