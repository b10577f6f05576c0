"""A run of `integrate` or `expect`: draw in batches, merge them in order, and repeat until the stopping rule is met."""

import contextlib
import functools
import itertools
import math
import time
from collections import abc
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mcx._generator import generator_from
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.sums import Sums, new_sums
from mcx._parallel.resuming import RunArguments
from mcx._parallel.runs import Workers, keyed_run
from mcx._util import checks
from mcx._util.types import RngLike
from mcx.estimators import _problem, _reducers
from mcx.estimators._arguments import Arguments
from mcx.estimators._designs import Design, Job, Strata
from mcx.estimators._diagnostics import is_hopeless, report
from mcx.estimators._estimate import Estimate, Stored, Tolerance
from mcx.estimators._exploring import RunExplorer
from mcx.estimators._model import Calibration, Model
from mcx.estimators._qmc import RandomisedQmc
from mcx.estimators._run_diagnostics import RunDiagnostics
from mcx.estimators._running import Checkpoint, Running, checkpoint_counts
from mcx.estimators._spaces import Box, Drawn
from mcx.estimators._state import RunState, without_qmc_engine
from mcx.estimators._stopping import StoppingRule
from mcx.estimators._streams import KEY_RULE, Streams
from mcx.estimators._summary import Summary

# So many draws give a standard error of 0.3% of the standard deviation, in about a millisecond for a cheap function.
_DEFAULT_N = 100_000
# The first stage of a run with a tolerance. More draws would give a surer variance, but waste time on an easy problem.
_FIRST_STAGE_N = 8192
_FIRST_ADAPTIVE_STAGE_N = 20_000  # That gives the search for peaks 2,048 points.
_FIRST_CHECKPOINT_N = 256  # With fewer, quasi-Monte Carlo is no better than plain, and its calls are tiny.
# A value that has not varied in this many draws is taken to be constant, so that a tight tolerance does not use max_n.
_SURELY_CONSTANT_N = 2**22
# A tail can look heavy by accident. So a run that has met its tolerance checks again, with up to 16 times the draws,
# unless it already has enough of them to fit about as many tail values as are kept.
_RECHECK_FACTOR, _FULL_TAIL_FIT_N = 16, 100_000


def _worker_model(arguments: Arguments, calibration: Calibration) -> Model:
    """Rebuild the model in a worker of an executor."""
    model = _problem.model_from(arguments)
    model.calibration, model.keeps_rows = replace(calibration), bool(arguments.running)
    return model


class Run:
    """A checked problem and its state. Call `start`, `resume` or `with_state`, once."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments, self._model = arguments, _problem.model_from(arguments)
        self._control_means = _problem.control_means(arguments)
        self._model.keeps_rows = checks.truth("running", arguments.running)
        self._state: RunState

    def start(self, rule: StoppingRule, executor: Any, progress: Any, rng: RngLike) -> Estimate:
        began, arguments, model = time.perf_counter(), self._arguments, self._model
        first_stage = _FIRST_ADAPTIVE_STAGE_N if arguments.method == "adaptive" else _FIRST_STAGE_N
        n = int(min(rule.n or (first_stage if rule.tolerance else _DEFAULT_N), rule.most_draws))
        pilot = 0 if arguments.pilot is None else checks.count("pilot", arguments.pilot, 2)
        if pilot and self._control_means is None and arguments.allocation != "optimal":
            raise ValueError("pilot is for controls, or for allocation='optimal'")
        if pilot and rule.tolerance and rule.n is None:
            n = min(n + pilot, rule.max_n)
        if isinstance(model.space, Drawn) and not rule.tolerance:
            model.space.planned_n, self._arguments = n, arguments._replace(planned_n=n)
        if isinstance(model.space, Box) and model.space.is_empty:
            return Estimate(Summary(np.zeros(1), np.zeros(1), np.ones((1, 1)), math.inf), (), 0, arguments.method)

        with keyed_run(generator := generator_from(rng), KEY_RULE, executor, progress) as (key, workers):
            streams = Streams.of_run(generator, key, workers)
            design = _problem.design_from(arguments, model, max(n - pilot, 1), streams)
            if model.keeps_rows and not design.keeps_history:
                raise ValueError(f"running is not for method {arguments.method!r}: part of its run is no estimate")
            self._state = RunState(streams, design, model.calibration, history=[] if model.keeps_rows else None)
            if design.learns:
                return self.finish(rule, self._learn_with_pilot(n, pilot, rule, workers), workers, began)
            least = design.fewest_draws
            if arguments.allocation == "optimal":
                pilot = pilot or max(n // 10, 4 * least)  # That is at least 8 draws for each stratum's variance.
            if pilot and isinstance(design, Strata):
                pilot = max(pilot, least)
            if n - pilot < least:
                after = f" after a pilot of {pilot}" if pilot else ""
                raise ValueError(f"n must leave at least {least} draws{after}, but is {n}")
            if pilot:
                self._run_pilot(pilot, n, workers)
            return self.finish(rule, max(n - self._state.spent, least), workers, began)

    def with_state(self, state: RunState) -> Self:
        self._state, self._model.calibration = state, state.calibration
        return self

    def resume(self, stored_state: dict[str, Any], rule: StoppingRule, executor: Any, progress: Any) -> Estimate:
        began = time.perf_counter()
        self.with_state(RunState.unpacked(stored_state, self._arguments.qmc_engine, self._model.self_normalized))
        with self._state.streams.resumed(executor, progress) as workers:
            return self.finish(rule, rule.n or 0, workers, began)

    def _run_pilot(self, n: int, planned: int, workers: Workers) -> None:
        """Fit the Neyman allocation and the controls' coefficients on n draws, which the estimate then leaves out."""
        arguments, design = self._arguments, self._state.design
        if design.learns:
            design = self._state.streams.one(design.afresh)
        elif not isinstance(design, Strata):
            design = _problem.design_from(arguments, self._model, n, self._state.streams, "pilot")
        n, pilot = max(n, design.fewest_draws), Accumulator()
        self._draw(design, pilot, design.rounded(n, n), planned, workers)
        assert pilot.sums is not None
        if self._control_means is not None and arguments.pilot is not None:
            self._state.coefficients = self._controls().fitted(self._column_means(design, pilot.sums))
        if isinstance(design, Strata) and arguments.allocation == "optimal":
            design.allocate(pilot.sums, self._model.size)

    def _learn_with_pilot(self, n: int, pilot: int, rule: StoppingRule, workers: Workers) -> int:
        wanted = self._learn(n - pilot, rule, workers)
        if pilot:
            self._run_pilot(pilot, n, workers)
        return wanted

    def _learn(self, n: int, rule: StoppingRule, workers: Workers) -> int:
        """Let the design explore the function, and return the number of draws that it then wants."""
        state = self._state
        results = functools.partial(self._job_results, workers)
        explorer = RunExplorer(state, results, workers.progress, planned=state.spent + n)
        return state.design.learn(explorer, self._model, n, rule)

    def _job_results(
        self, workers: Workers, jobs: abc.Iterable[Job], count: int
    ) -> "abc.Generator[Accumulator, None, None]":
        """Run about `count` jobs, here or on the executor, and give their results in order."""
        model, streams, jobs = self._model, self._state.streams, iter(jobs)
        local = (functools.partial(job, model) for job in jobs)
        if workers.executor is None:
            yield from streams.results(workers, local, model.is_compiled)
            return
        if not self._state.spent:  # The first job runs here, since it calibrates the model for all the others.
            yield from map(streams.one, itertools.islice(local, 1))
        prepare = functools.partial(_worker_model, self._arguments, model.calibration)
        yield from streams.remote(workers.executor, prepare, jobs, count)

    def _draw(self, design: Design, accumulator: Accumulator, n: int, planned: int, workers: Workers) -> None:
        """Add n draws to the accumulator. `planned` is the total that the progress bar shows."""
        state, count = self._state, n // design.job_size(self._model, n)
        with contextlib.closing(self._job_results(workers, design.jobs(self._model, n), count)) as results:
            for result in results:
                if state.history is not None and accumulator is state.accumulator and not design.doubles:
                    self._record_history(state.history, result)
                accumulator.merge(result, design.groups)
                state.spent += result.n
                workers.progress(state.spent, max(planned, state.spent))

    def _draw_stage(self, n: int, workers: Workers) -> None:
        """Add n draws to the estimate. A quasi-Monte Carlo run that keeps a history pauses at each doubling."""
        state, design, planned = self._state, self._state.design, self._state.spent + n
        if state.history is None or not design.doubles:
            self._draw(design, state.accumulator, n, planned, workers)
            return
        is_first = not state.accumulator.n
        while state.spent < planned:
            if is_first:
                state.calibration.jumps = None  # The longer the replicates, the better they show a jump.
            piece = min(design.rounded(1 if state.accumulator.n else _FIRST_CHECKPOINT_N, math.inf), n)
            self._draw(design, state.accumulator, piece, planned, workers)
            assert state.accumulator.sums is not None
            self._add_checkpoint(state.history, state.accumulator.sums, state.spent)

    def _add_checkpoint(self, history: list[Checkpoint], sums: Sums, n: int) -> None:
        with contextlib.suppress(ValueError):  # There may be too few draws yet for the controls or the weights.
            history.append(Checkpoint.of(self._estimate(sums, n)))

    def _record_history(self, history: list[Checkpoint], job: Accumulator) -> None:
        """Append the estimate at each checkpoint that falls within a job which is about to be merged."""
        state, units = self._state, np.concatenate(job.units)
        before, sums = state.accumulator.n // state.design.unit, state.accumulator.sums
        sums, taken = sums.copy() if sums else new_sums(1, units.shape[1]), 0
        for count in checkpoint_counts(before, before + len(units)):
            sums.add(np.ascontiguousarray(units[taken : count - before]))
            taken = count - before
            self._add_checkpoint(history, sums, state.spent + taken * state.design.unit)

    def _controls(self) -> _reducers.Controls:
        space, sizes = self._model.space, self._model.calibration.control_sizes
        assert self._control_means is not None
        assert sizes is not None
        return _reducers.Controls(self._control_means, (abs(space.volume) if isinstance(space, Box) else 1) * sizes)

    def _column_means(self, design: Design, sums: Sums) -> Summary:
        """Return the estimated means of the function and of its controls, after any self-normalisation."""
        summary = design.summary(sums)
        return _reducers.normalised(summary) if self._model.self_normalized else summary

    def _estimate(self, sums: Sums, n: int) -> Estimate:
        """Turn the sums of n evaluations into an estimate, without diagnostics."""
        summary = self._column_means(self._state.design, sums)
        coefficients, shape = self._state.coefficients, self._model.shape
        if self._control_means is not None and coefficients is not None:
            summary = self._controls().applied(summary, coefficients)
        elif self._control_means is not None:
            coefficients, summary = self._controls().fitted(summary), self._controls().regressed(summary)
        estimate = Estimate(summary, shape, n, self._arguments.method)
        estimate.control_coefficients = None if coefficients is None else coefficients.reshape(*shape, -1)
        return estimate

    def finish(self, rule: StoppingRule, n: int, workers: Workers, began: float) -> Estimate:
        """Make n more draws, then as many as the tolerance needs, and warn of any problem with the result."""
        state, design, accumulator = self._state, self._state.design, self._state.accumulator
        diagnostics = RunDiagnostics(self._model, design, accumulator)
        shortfall, met_at = 0.0, 0  # The half-width over the tolerance, and the count at which that first fell to 1.
        more = design.rounded(n, rule.most_draws - state.spent) if n else 0
        while True:
            self._draw_stage(more, workers)
            if accumulator.sums is None or accumulator.n < design.fewest_draws:
                raise ValueError(f"max_n={rule.max_n} is too small for a standard error by this method")
            estimate = self._estimate(accumulator.sums, state.spent)
            tail = diagnostics.diagnose(estimate)
            if rule.tolerance is None:
                break
            shortfall = estimate._shortfall(rule.tolerance, rule.level) if accumulator.hit else math.inf
            shortfall = max(shortfall, self._unvaried_shortfall(estimate, rule.tolerance))
            done = accumulator.n
            # A stage that learns again must at least replace the draws that it drops, twice over.
            stage = min(design.stage_to_learn_again(state.spent, shortfall), rule.max_n - state.spent)
            if stage > 2 * done:
                more, met_at = self._learn(stage, rule, workers), 0
                accumulator = state.accumulator = Accumulator()
                diagnostics = RunDiagnostics(self._model, design, accumulator)
                continue
            if shortfall <= 1:
                met_at = met_at or done
                if tail is None or done >= _RECHECK_FACTOR * met_at:
                    break
                if tail.k_hat is not None and done >= _FULL_TAIL_FIT_N:
                    break
            wanted = design.next_stage(done, shortfall if shortfall > 1 else 2)
            more = design.rounded(wanted, max(rule.max_n - state.spent, 0))
            if more == 0 or is_hopeless(tail, done, shortfall, rule.max_n):
                break
        state.seconds = state.seconds + time.perf_counter() - began
        estimate.seconds, estimate._source = state.seconds, self
        if state.history is not None:
            earlier = [checkpoint for checkpoint in state.history if checkpoint.n < estimate.n]
            estimate._history = Running([*earlier, Checkpoint.of(estimate)])
        problems = diagnostics.problems(estimate, tail)
        if shortfall > 1 and accumulator.hit:
            problems.append(
                f"the tolerance was not reached within max_n={rule.max_n} draws: the interval is {shortfall:.3g} times "
                "too wide" + f". With this tail it would not be, so the run stopped at {estimate.n}" * (more > 0)
            )
        if self._control_means is not None and accumulator.sums is not None:
            problems += self._controls().warnings(self._column_means(design, accumulator.sums))
        report(estimate, problems)
        return estimate

    def _unvaried_shortfall(self, estimate: Estimate, tolerance: Tolerance) -> float:
        """Return the shortfall of values whose standard error is 0.

        By the rule of three, a value that has not varied in n draws may still differ on a share of 3 / n of them.
        """
        design, n = self._state.design, self._state.accumulator.n
        sizes, unvaried = np.abs(estimate._summary.value), estimate._summary.stderr == 0
        if not unvaried.any() or not sizes.any() or n >= _SURELY_CONSTANT_N:
            return 0
        size = max(sizes[unvaried].max(), sizes.max() * (sizes[unvaried] == 0).any())
        draws = n / (design.groups if isinstance(design, RandomisedQmc) else 1)
        # The least positive float keeps a tolerance that has underflowed from causing a division by 0.
        return math.sqrt(3 / draws * size / max(tolerance.atol, tolerance.rtol * size, 5e-324))

    def _stored(self) -> "_StoredRun":
        return _StoredRun(RunArguments(self._arguments.packed()), self._state.packed())

    def packed(self) -> dict[str, Any]:
        return self._stored().packed()

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        return self._stored().extended(n, options)


class _StoredRun(Stored):
    kind = "run"

    def packed(self) -> dict[str, Any]:
        packed = super().packed()
        if "qmc_engine" in packed["missing"]:
            packed["state"] = without_qmc_engine(self.state)
        return packed

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        arguments = Arguments.unpacked(self.arguments.completed(options))
        executor, progress = options.pop("executor", None), options.pop("progress", False)
        if unknown := options.keys() - {"atol", "rtol", "level", "max_n"}:
            raise TypeError(f"extend takes no argument {unknown.pop()!r}")
        rule = StoppingRule.checked(n, executor=executor, **options)
        if rule.n is None and rule.tolerance is None:
            raise TypeError("extend needs n, atol or rtol")
        return Run(arguments).resume(self.state, rule, executor, progress)
