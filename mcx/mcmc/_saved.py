"""What a trace keeps of its run, in order to resume it. The keys of the stored form are a format."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mcx._parallel.resuming import RunArguments
from mcx._util.types import Floats
from mcx.mcmc._averages import POINTS_PER_CALL
from mcx.mcmc._checkpoint import RunState
from mcx.mcmc._goal import Goal
from mcx.mcmc._plan import shared_density
from mcx.mcmc._recipe import Recipe, recipe_from_stored


class SavedRun(NamedTuple):
    state: RunState
    thin: int
    arguments: RunArguments  # the stored form of the run's `Recipe`
    goal: Goal | None  # only for a run that tuned itself
    latent: Floats | None  # the chains' own draws, if the user's are a function of them

    @classmethod
    def of(cls, state: RunState, thin: int, recipe: Recipe, goal: Goal | None = None) -> Self:
        return cls(state, thin, RunArguments(recipe.to_stored()), goal, None)

    def to_stored(self) -> dict[str, Any]:
        return {
            "state": self.state.to_stored(),
            "thin": self.thin,
            "arguments": self.arguments.sealed(),
            "goal": self.goal and tuple(self.goal),
            "latent": self.latent,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        state, arguments = RunState.from_stored(stored["state"]), RunArguments.from_sealed(stored["arguments"])
        goal = Goal(*stored["goal"]) if stored.get("goal") else None  # Version 1 has neither that nor latent draws.
        return cls(state, stored["thin"], arguments, goal, stored.get("latent"))

    def log_densities_at(self, draws: NDArray[Any]) -> Floats:
        """Evaluate the target at draws whose log-densities the run did not record.

        Those are the draws of a sweep that ends in a Gibbs conditional, and those that release 0.1.0 stored.
        """
        if self.latent is not None:
            raise AttributeError("this trace has no log_density, because its prior has no density")
        try:
            transition = recipe_from_stored(self.arguments.completed({})).build()
        except TypeError:
            raise AttributeError("this trace has no log_density, and its logpdf could not be pickled") from None
        if (density := shared_density(transition._parts(np.arange(draws.shape[2])))) is None:
            raise AttributeError("this trace has no log_density, because its steps do not share one logpdf")
        rows, size = draws.reshape(-1, draws.shape[2]), POINTS_PER_CALL
        logs = [density.at(rows[at : at + size], self.state.space) for at in range(0, len(rows), size)]
        return np.concatenate(logs).reshape(draws.shape[:2])
