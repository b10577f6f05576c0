"""The state from which a run can be resumed, and the plain dict in which a pickle stores it.

The keys below are a stored format. They must not follow a renaming of the fields.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.engines import PhiloxXoshiro
from mcx.mcmc._hamiltonian.metric import Metric
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._space import Space
from mcx.mcmc._tuning import HamiltonianTuning, LearntTuning, SliceTuning, Tuning, WalkTuning


@dataclass(kw_only=True)
class RunState:
    """Everything about a run but its transitions and its draws. A `Run` changes it as the chains advance."""

    space: Space
    states: Floats  # shape (chain, dimension)
    log_densities: Floats  # the target's log-density at each chain's state
    key: int  # the 128-bit key of the chains' counter-based streams
    threads: int | None
    step: int  # the number of steps made so far, including the warm-up
    tunings: list[Tuning]  # one for each part of the sweep
    bit_generator: PhiloxXoshiro  # the source of random numbers for a user's proposals and conditionals
    accepted: NDArray[np.int64]  # the accepted proposals since the warm-up, shape (chain, part)
    nan_counts: NDArray[np.int64]  # the proposals at which a log-density was NaN, shape (chain, part)
    divergences: NDArray[np.int64]  # each chain's divergent Hamiltonian trajectories since the warm-up
    counted_steps: int  # the number of steps that `accepted` is out of

    def to_stored(self) -> dict[str, Any]:
        return {
            "space": {"is_scalar": self.space.is_scalar, "whole": self.space.is_integer},
            "states": self.states,
            "logs": self.log_densities,
            "key": self.key,
            "threads": self.threads,
            "t": self.step,
            "tunings": [_tuning_to_stored(tuning) for tuning in self.tunings],
            "engine": self.bit_generator,
            "accepted": self.accepted,
            "undefined": self.nan_counts,
            "divergences": self.divergences,
            "counted": self.counted_steps,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return cls(
            space=Space(is_scalar=stored["space"]["is_scalar"], is_integer=stored["space"]["whole"]),
            states=stored["states"],
            log_densities=stored["logs"],
            key=stored["key"],
            threads=stored["threads"],
            step=stored["t"],
            tunings=[_tuning_from_stored(tuning) for tuning in stored["tunings"]],
            bit_generator=stored["engine"],
            accepted=stored["accepted"],
            nan_counts=stored["undefined"],
            divergences=stored.get("divergences", np.zeros(len(stored["states"]), np.int64)),  # Version 1 has none.
            counted_steps=stored["counted"],
        )


def _tuning_to_stored(tuning: Tuning) -> dict[str, Any]:
    if isinstance(tuning, WalkTuning):
        changes = {} if tuning.outcome_changes is None else {"changes": tuning.outcome_changes}
        return {"factor": tuning.factor, "least": tuning.least_spread, **changes}
    if isinstance(tuning, LearntTuning):
        return {"mixture": tuning.mixture.to_stored(), "moves": tuning.moves}
    if isinstance(tuning, HamiltonianTuning):
        bounds, metric = tuple(tuning.bounds), tuple(tuning.metric)
        return {"bounds": bounds, "metric": metric, "step_size": tuning.step_size, "longest": tuning.longest}
    return {} if tuning is None else {"widths": tuning.widths}


def _tuning_from_stored(stored: dict[str, Any]) -> Tuning:
    if "factor" in stored:
        return WalkTuning(stored["factor"], stored["least"], stored.get("changes"))
    if "mixture" in stored:
        return LearntTuning(Mixture.from_stored(stored["mixture"]), stored["moves"])
    if "metric" in stored:
        bounds, metric = Bounds(*stored["bounds"]), Metric(*stored["metric"])
        return HamiltonianTuning(bounds, metric, stored["step_size"], stored["longest"])
    return SliceTuning(stored["widths"]) if stored else None
