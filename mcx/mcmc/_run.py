"""A run of chains: its warm-up (or burn-in) and its draws, made on threads or on an executor."""

import functools
import itertools
import time
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from mcx._generator import Generator
from mcx._parallel.runs import Workers
from mcx._util import checks
from mcx._util.types import Floats
from mcx.engines import PhiloxXoshiro
from mcx.mcmc._adaptation import recent_draws, window_ends
from mcx.mcmc._checkpoint import RunState
from mcx.mcmc._draws import Draws
from mcx.mcmc._plan import Part, Plan, SweepInfo, is_stale, sweep_for
from mcx.mcmc._space import Space
from mcx.mcmc._tasks import RemoteTask, Steps, ThreadJob, task_runner
from mcx.mcmc._tuning import Tuning

# Ctrl-C and the progress bar are attended to only between jobs, so a job is sized to take this long.
_SECONDS_PER_JOB = 0.05
# A job may be at most this many times as long as the one before, in case that one was timed too short.
_MOST_JOB_GROWTH = 32
# A job that is shorter than this runs on one thread, since waking the others has a cost of its own.
_SECONDS_FOR_THREADS = 5e-4

# On an executor, the first round is short and shows how long a step takes. Later ones grow, by a bounded factor,
# until they last a few times the executor's preferred length of a task, or return 512 MB of draws.
_FIRST_ROUND_STEPS = 64
_MOST_ROUND_GROWTH = 16
_TASK_LENGTHS_PER_ROUND = 4
_MOST_NUMBERS_PER_ROUND = 2**26

# The warm-up's draws serve only for adaptation. They are thinned to fit in 32 MB, and to between 64 and 1,000 a chain.
_WARMUP_NUMBERS = 2**22
_FEWEST_WARMUP_DRAWS, _MOST_WARMUP_DRAWS = 64, 1000

# The random numbers for a user's functions start at this position of the key's stream, beyond every chain's own.
_USER_STREAM_POSITION = 2**127
# A target that is passed again must give the stored log-densities, but another machine may round them differently.
_SAME_TARGET_TOLERANCE = 1e-6


class _Stretch(NamedTuple):
    """The steps from `done` to `end`, counted from the start of `out`, which takes every `thin`th state."""

    done: int
    end: int
    thin: int
    out: Draws


def _initial_values(parts: list[Part], space: Space, name: str, states: Floats) -> tuple[list[Tuning], Floats]:
    """Check the states, and return the parts' initial tunings and the log-densities under the first target."""
    tunings = [transition._initial_tuning(space, block) for transition, block in parts]
    logs = [transition._density.at_start(name, states, space) for transition, _ in parts if transition._density]
    return tunings, logs[0] if logs else np.zeros(len(states))


class Run:
    """Chains in progress: the parts of their sweep, and a `RunState`, which it changes in place.

    Its methods take a `span`, the range of steps that the user's call makes in all, for the report of progress.
    """

    def __init__(self, parts: list[Part], state: RunState) -> None:
        self.parts, self.state = parts, state
        self._seconds_per_step = _SECONDS_PER_JOB / 2  # a cautious guess, until a job has been timed

    @classmethod
    def started(cls, parts: list[Part], space: Space, name: str, states: Floats, key: int, workers: Workers) -> Self:
        """Start a run at these states. `name` is what error messages call them."""
        tunings, log_densities = _initial_values(parts, space, name, states)
        state = RunState(
            space=space,
            states=states,
            log_densities=log_densities,
            key=key,
            threads=workers.thread_pool.threads,
            step=0,
            tunings=tunings,
            bit_generator=PhiloxXoshiro._at(key, _USER_STREAM_POSITION),
            accepted=np.zeros((len(states), len(parts)), np.int64),
            nan_counts=np.zeros((len(states), len(parts)), np.int64),
            divergences=np.zeros(len(states), np.int64),
            counted_steps=0,
        )
        return cls(parts, state)

    @classmethod
    def resumed(cls, parts: list[Part], state: RunState) -> Self:
        """Resume a run. The user may have passed its functions again, so the parts are checked against the state."""
        tunings, logs = _initial_values(parts, state.space, "a chain's last state", state.states)
        new, old = ([tuning and (type(tuning), tuning.shape) for tuning in each] for each in (tunings, state.tunings))
        if new != old:
            raise ValueError("transition is not of the kind that this run was made with")
        tolerance = _SAME_TARGET_TOLERANCE
        if not is_stale(parts, 0) and not np.allclose(logs, state.log_densities, rtol=tolerance, atol=tolerance):
            raise ValueError(
                "the target is not the one that this run was made with: its values at the last states differ"
            )
        return cls(parts, state)

    def warm_up(self, steps: int, workers: Workers, span: range) -> None:
        """Make the steps of the warm-up, and adapt each part's tuning after each window of them."""
        state = self.state
        chains, d = state.states.shape
        most_draws = min(max(_WARMUP_NUMBERS // (chains * d), _FEWEST_WARMUP_DRAWS), _MOST_WARMUP_DRAWS)
        thin = max(-(-steps // most_draws), 1)
        kept = Draws.empty(chains, steps // thin, d)
        for end in window_ends(steps, thin) if any(state.tunings) else [steps] * bool(steps):
            length = end - state.step
            reports = self._advance(_Stretch(state.step, end, thin, kept), workers, span, adapts=True)
            so_far = kept.points[:, : end // thin]
            state.tunings = [
                transition._adapted(tuning, recent_draws(so_far, block), report / length, end == steps)
                for (transition, block), tuning, report in zip(self.parts, state.tunings, reports, strict=True)
            ]
        self.end_warm_up()

    def window(self, out: Draws, thin: int, workers: Workers, span: range) -> Floats:
        """Fill `out` as part of a warm-up that the caller steers, and return the report of the run's one kernel."""
        (report,) = self._advance(_Stretch(0, out.length * thin, thin, out), workers, span, adapts=True)
        return report

    def end_warm_up(self) -> None:
        self.state.accepted[...] = self.state.divergences[...] = self.state.counted_steps = 0

    def fill(self, out: Draws, thin: int, workers: Workers, span: range) -> None:
        """Fill `out` with every `thin`th state, without adapting."""
        self._advance(_Stretch(0, out.length * thin, thin, out), workers, span, adapts=False)

    def _advance(self, stretch: _Stretch, workers: Workers, span: range, *, adapts: bool) -> list[Floats]:
        """Make a stretch of steps, and return each part's report on all the chains."""
        state = self.state
        rng = Generator(state.bit_generator, threads=1)
        plan = Plan(self.parts, state.space, len(state.states), state.key, rng, state.tunings, adapts)
        state.counted_steps += stretch.end - stretch.done
        for infos in (self._on_executor if workers.executor else self._on_threads)(plan, stretch, workers, span):
            state.accepted = state.accepted + np.concatenate([info.accepted for info in infos])
            state.nan_counts = state.nan_counts + np.concatenate([info.nan_counts for info in infos])
            state.divergences = state.divergences + np.concatenate([info.divergences for info in infos]).sum(axis=1)
        if not np.isfinite(state.states).all():
            raise ValueError("a chain ran off to infinity: logpdf must have a finite integral")
        return [np.concatenate(alike) for alike in zip(*(info.reports for info in infos), strict=True)]

    def _on_threads(self, plan: Plan, stretch: _Stretch, workers: Workers, span: range) -> Iterator[list[SweepInfo]]:
        """Make the steps in this process, in jobs that are short enough to interrupt."""
        state, pool, (done, end, thin, out) = self.state, workers.thread_pool, stretch
        threads = min(pool.size(), plan.chains) if plan.is_compiled else 1
        pieces = [slice(*ends) for ends in itertools.pairwise(plan.chains * k // threads for k in range(threads + 1))]
        sweeps = [(sweep_for(plan, at.start, state.states[at], state.log_densities[at]), out.part(at)) for at in pieces]
        while done < end:
            length, began = min(end - done, max(1, int(_SECONDS_PER_JOB / self._seconds_per_step))), time.perf_counter()
            job = ThreadJob(sweeps, Steps(state.step, length, done, thin))
            pool.run(job, threads if length * self._seconds_per_step > _SECONDS_FOR_THREADS else 1)
            if job.errors:
                raise job.errors[min(job.errors)]
            measured = (time.perf_counter() - began) / length
            self._seconds_per_step = max(measured, self._seconds_per_step / _MOST_JOB_GROWTH)
            state.step, done = state.step + length, done + length
            workers.progress(state.step - span.start, len(span))
        yield [SweepInfo.of(sweep) for sweep, _ in sweeps]

    def _on_executor(self, plan: Plan, stretch: _Stretch, workers: Workers, span: range) -> Iterator[list[SweepInfo]]:
        """Make the steps in rounds, each of which advances all the chains, and yield the records of each round.

        A kernel that adapts has a memory, which a task does not send back. So a window of the warm-up is one round.
        """
        state, executor, (done, end, thin, out) = self.state, workers.executor, stretch
        assert executor is not None
        if not plan.is_divisible:
            raise TypeError(
                "executor cannot share out these chains: your proposal or conditionals draw for all of them at once. "
                "Give each worker a run of its own, with a child from rng.spawn"
            )
        length = end if plan.adapts else _FIRST_ROUND_STEPS
        while done < end:
            pieces, began = [slice(*ends) for ends in executor.ranges(0, plan.chains, plan.chains)], time.perf_counter()
            length = min(length, end - done)
            steps = Steps(state.step, length, done % thin, thin)
            tasks = (RemoteTask(at.start, state.states[at], state.log_densities[at], steps) for at in pieces)
            results = list(executor.results(functools.partial(task_runner, plan), tasks))
            for at, result in zip(pieces, results, strict=True):
                state.states[at], state.log_densities[at] = result.states, result.log_densities
                out.part(at, slice(done // thin, (done + length) // thin)).assign(result.draws)
            state.step, done = state.step + length, done + length
            workers.progress(state.step - span.start, len(span))
            yield [result.info for result in results]
            growth = min(_TASK_LENGTHS_PER_ROUND * executor.seconds / (time.perf_counter() - began), _MOST_ROUND_GROWTH)
            length = max(min(int(length * growth), _MOST_NUMBERS_PER_ROUND * thin // state.states.size), 1)

    def warn_of_nan(self, allowed_share: float = 0) -> None:
        """Warn if a log-density was NaN at more than this share of the proposals."""
        state = self.state
        if (count := int(state.nan_counts.sum())) > allowed_share * state.counted_steps * len(state.states):
            message = (
                f"a log-density was NaN at {count} proposals, which were rejected: make it -inf where there is no mass"
            )
            checks.warn(message)
