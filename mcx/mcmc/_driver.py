"""What `run` and `metropolis` share: checking the start and the options, and running the chains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._generator import generator_from
from mcx._parallel.runs import KeyRule, keyed_run
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.labels import Labels, aligned, is_reordered, labels_of, shown
from mcx._util.limits import MOST_CHAIN_STEPS, check_count, check_run
from mcx._util.types import RngLike
from mcx.mcmc._draws import Draws
from mcx.mcmc._names import names_for
from mcx.mcmc._recipe import GivenTransition, MetropolisOptions
from mcx.mcmc._run import Run
from mcx.mcmc._saved import SavedRun
from mcx.mcmc._trace import Trace
from mcx.mcmc._transition import Transition

_DEFAULT_CHAINS = 4  # the fewest that Vehtari et al. (2021) recommend for R-hat


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The arguments that `run` and `metropolis` have in common, as the user gave them."""

    draws: int
    warmup: int
    chains: int | None
    thin: int
    integer: ArrayLike | None
    names: Sequence[str] | None
    executor: Any
    progress: Any
    rng: RngLike


def ordered_start(x0: Any, names: Any, transition: Transition) -> tuple[Any, Labels | None]:
    """Return the start, and the coordinates' labels: those of a labelled distribution, or else of the start itself.

    `names` may rename the coordinates. But if it holds the start's own labels, it also gives their order.
    """
    listed = list(names) if np.iterable(names) and not isinstance(names, str | Iterator) else None
    if (order := transition._coordinates) is not None and is_reordered(listed, order):
        raise ValueError(f"names must be in the order of the distribution's components, {shown(order)}")
    if order is None and is_reordered(listed, labels_of(x0, -1)):
        order = listed
    x0 = aligned("x0", x0, "the distribution", order, -1)
    return x0, labels_of(x0, -1) if order is None else order


def shape_of_states(start: Any, chains: int | None, default: int = _DEFAULT_CHAINS) -> tuple[int, int]:
    """Return the number of chains and the number of coordinates."""
    if start.ndim > 2 or start.size == 0:
        raise ValueError(f"x0 must be a number, a vector, or a row for each chain, but has shape {start.shape}")
    default = len(start) if start.ndim == 2 else default
    count = default if chains is None else checks.count("chains", chains, 1)
    if start.ndim == 2 and len(start) not in (1, count):
        raise ValueError(f"x0 has {len(start)} rows, but chains is {count}")
    return count, start.shape[-1] if start.ndim else 1


def run_chains(recipe: GivenTransition | MetropolisOptions, x0: ArrayLike, options: RunOptions) -> Trace:
    """Warm up the chains from `x0`, make their draws, and return the trace."""
    transition, integer = recipe.build(), options.integer
    x0, order = ordered_start(x0, options.names, transition)
    if order is not None:
        recipe, integer = recipe.in_order(order), aligned("integer", integer, "x0", order)
        transition = recipe.build()
    start = real_array("x0", x0)
    draws, thin = checks.count("draws", options.draws, 1), checks.count("thin", options.thin, 1)
    warmup = checks.count("warmup", options.warmup, 0)
    steps = warmup + draws * thin
    check_count("warmup + draws * thin", steps, MOST_CHAIN_STEPS)
    chains, d = shape_of_states(start, options.chains)
    out, names = Draws.empty(chains, draws, d), names_for(options.names, d)
    check_run("(warmup + draws * thin) * chains", steps * chains, options.executor)
    states = np.array(np.broadcast_to(start, (chains, d)), np.float64, order="C")
    space, generator = transition._space("x0", states, start.ndim == 0, integer), generator_from(options.rng)

    with keyed_run(generator, KeyRule.LOW_WORD_FIRST, options.executor, options.progress, "steps") as (key, workers):
        run = Run.started(transition._parts(np.arange(d)), space, "x0", states, key, workers)
        run.warm_up(warmup, workers, range(steps))
        run.fill(out, thin, workers, range(steps))
    return Trace._of(run, transition, SavedRun.of(run.state, thin, recipe), out, names)
