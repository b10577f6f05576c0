"""The description of a stretch of steps, from which compiled kernels can be built for any range of chains."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.mcmc.transition_kernels import Chains, Sweep, Target, TransitionKernel
from mcx._util.types import Floats
from mcx.mcmc._space import Indices, LogDensity, Space
from mcx.mcmc._tuning import Tuning


class SimpleTransition(Protocol):
    """What a run needs of a transition that is not made of others. `Transition` describes the members."""

    _density: LogDensity | None
    _draws_in_python: bool

    @property
    def _is_compiled(self) -> bool: ...

    def _evaluations(self, tuning: Tuning, first: int, steps: int) -> int: ...

    def _initial_tuning(self, space: Space, block: Indices) -> Tuning: ...

    def _kernel(self, context: "KernelContext") -> TransitionKernel: ...

    def _adapted(self, tuning: Tuning, draws: Floats, report: Floats, is_last: bool) -> Tuning: ...


class Part(NamedTuple):
    """One update within a sweep: a transition, and the coordinates that it moves."""

    transition: SimpleTransition
    block: Indices


@dataclass(frozen=True)
class Plan:
    """Everything that decides a stretch of steps, except the states from which the chains start it."""

    parts: list[Part]
    space: Space
    chains: int  # the number of chains in the whole run
    key: int
    rng: Generator  # for a user's proposals and conditionals
    tunings: list[Tuning]
    adapts: bool  # whether these steps belong to the warm-up

    @property
    def is_divisible(self) -> bool:
        """Whether a range of the chains can advance without the others."""
        return not any(part.transition._draws_in_python for part in self.parts)

    @property
    def is_compiled(self) -> bool:
        """Whether every target is compiled, so that threads can share the chains without the GIL."""
        return self.is_divisible and all(part.transition._is_compiled for part in self.parts)


class KernelContext(NamedTuple):
    """What a compiled kernel works on: one part of the sweep, for a range of the chains."""

    plan: Plan
    number: int  # the part's position in the sweep
    block: Indices  # the coordinates that the part moves
    is_integer: NDArray[np.int64]  # 1 for each of those that is an integer, and 0 for the others
    tuning: Tuning
    target: Target | None  # None for a Gibbs conditional
    is_stale: bool  # see the function of this name
    chains: Chains
    chain_range: range  # the indices of those chains in the whole run


def is_stale(parts: list[Part], number: int) -> bool:
    """Whether a part must evaluate its target anew, because the part before it has another target or none."""
    density, before = parts[number].transition._density, parts[number - 1].transition._density
    return density is not None and (before is None or before.given is not density.given)


def shared_density(parts: list[Part]) -> LogDensity | None:
    """Return the one target of all the parts that have any. Different ones may each be only a conditional density."""
    densities = [part.transition._density for part in parts if part.transition._density]
    return densities[0] if densities and all(each.given is densities[0].given for each in densities) else None


def records_target(parts: list[Part]) -> bool:
    """Whether the log-density that a sweep ends with is that of the joint target."""
    return shared_density(parts) is not None and parts[-1].transition._density is not None


def sweep_for(plan: Plan, first: int, states: Floats, log_densities: Floats) -> Sweep:
    """Build the kernels for the chains from `first` on. They change the states and log-densities in place."""
    chains, kernels = Chains(states, log_densities, first, plan.key, not plan.is_compiled), []
    for number, (transition, block) in enumerate(plan.parts):
        context = KernelContext(
            plan=plan,
            number=number,
            block=block,
            is_integer=plan.space.is_integer[block].astype(np.int64),
            tuning=plan.tunings[number],
            target=None if transition._density is None else transition._density.target(plan.space),
            is_stale=is_stale(plan.parts, number),
            chains=chains,
            chain_range=range(first, first + len(states)),
        )
        kernels.append(transition._kernel(context))
    return Sweep(kernels)


class SweepInfo(NamedTuple):
    """What the kernels of a sweep have recorded about a range of chains."""

    accepted: NDArray[np.int64]  # shape (chain, part)
    nan_counts: NDArray[np.int64]  # shape (chain, part)
    divergences: NDArray[np.int64]  # shape (chain, part)
    reports: list[Floats]  # for each part, the sums that its adaptation needs, with a row for each chain

    @classmethod
    def of(cls, sweep: Sweep) -> "SweepInfo":
        accepted, nan_counts, divergences = np.stack([kernel.counts for kernel in sweep.kernels], 2)
        return cls(
            accepted, nan_counts, divergences, [getattr(kernel, "report", np.empty(0)) for kernel in sweep.kernels]
        )
