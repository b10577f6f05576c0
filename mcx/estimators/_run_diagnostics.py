"""The diagnostics of a run of `integrate` or `expect`: how wide its intervals must be, and what is wrong with it."""

import math
from dataclasses import replace

import numpy as np

from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.extremes import Extremes
from mcx._native.estimators.sums import Sums
from mcx.estimators import _reducers, _tails
from mcx.estimators._designs import Design
from mcx.estimators._diagnostics import TailProblem, tail_problem
from mcx.estimators._estimate import Estimate
from mcx.estimators._model import Model
from mcx.estimators._summary import Summary, notable_skewness

_FEWEST_EFFECTIVE = 30  # The usual rule for how many draws make a mean about normal.


def is_unremarkable(model: Model, accumulator: Accumulator, summary: Summary) -> bool:
    """Whether `RunDiagnostics` would neither widen nor doubt an estimate from plain, unweighted draws."""
    assert accumulator.extremes is not None
    is_ordinary = accumulator.hit and model.calibration.indicator_step is None
    return is_ordinary and not accumulator.extremes.influential(summary.value, summary.stderr)


class RunDiagnostics:
    """The convergence diagnostics of one run. Each call reads the accumulator as it then stands."""

    def __init__(self, model: Model, design: Design, accumulator: Accumulator) -> None:
        self._model, self._design, self._accumulator = model, design, accumulator

    def diagnose(self, estimate: Estimate) -> TailProblem | None:
        """Widen the estimate's interval as far as its draws call for, and return what is wrong with its tails."""
        accumulator, summary = self._accumulator, estimate._summary
        assert accumulator.sums is not None
        is_plain = accumulator.sums.columns == len(summary.value)
        columns = summary if is_plain else self._design.summary(accumulator.sums)
        if is_plain:
            estimate._summary = self._widened(summary, summary, accumulator.sums, accumulator.extremes)
        # An indicator has no tail, and its widened interval holds however few the hits.
        has_tail = self._model.calibration.indicator_step is None and self._design.harmless_tail < math.inf
        extremes = accumulator.extremes if has_tail else None
        problem = tail_problem(extremes, columns, self._name_of, self._remedy(), self._design.harmless_tail)
        # A run that release 0.1.0 began has residuals of only its later draws.
        if (
            accumulator.residuals is None
            or accumulator.residual_extremes is None
            or accumulator.residuals.state[0, 0] < accumulator.sums.state[0, 0]
        ):
            return problem
        residuals = self._design.summary(accumulator.residuals)
        estimate._summary = self._widened(summary, residuals, accumulator.residuals, accumulator.residual_extremes)
        if problem is None or not self._model.controls:
            return problem
        # Controls cancel a tail if they leave only rounding, and may have if they remove nine tenths of the variance.
        # Then, as with a control's own tail, what counts is whether it shows in the residuals.
        before, column = columns.stderr[: len(summary.value)], problem.column
        # Rounding leaves about 1e-14 of a variance, so 1e-7 of a standard error; and 0.3 is about the root of a tenth.
        if (summary.stderr <= 1e-7 * before).all():
            return None
        if column < len(before) and summary.stderr[column] >= 0.3 * before[column]:
            return problem
        return problem if _tails.heaviest(accumulator.residual_extremes, residuals) else None

    def _widened(self, summary: Summary, errors: Summary, sums: Sums, extremes: Extremes | None) -> Summary:
        """Return the summary with the skewness and the resolution that widen its intervals.

        `errors`, `sums` and `extremes` describe the values whose means carry the estimate's error: the rows themselves,
        or their residuals.
        """
        design, n, size = self._design, self._accumulator.n, len(summary.value)
        skewness, resolution = errors.skewness, design.resolution(self._model, sums, n)
        if extremes is not None and (replicates := design.replicates(n)):
            expected = _tails.replicate_skewness(extremes, errors, replicates)
            skewness = notable_skewness(
                expected if skewness is None else np.maximum(np.abs(expected), np.abs(skewness))
            )
        if skewness is None and resolution is None and summary.skewness is None:
            return summary
        if resolution is not None and self._model.self_normalized:
            resolution = resolution / (errors.value[-1] or 1)
        skewness, resolution = (None if each is None else each[:size] for each in (skewness, resolution))
        return replace(summary, skewness=skewness, resolution=resolution)

    def _name_of(self, column: int) -> str:
        assert self._accumulator.sums is not None
        shape, name = self._model.shape, self._model.function.name
        if self._model.self_normalized and column == self._accumulator.sums.columns - 1:
            return "the importance weight"
        if column >= math.prod(shape):
            name = "a control"
        elif shape:
            name = f"value {list(map(int, np.unravel_index(column, shape)))} of {name}"
        return name + " times the importance weight" * (self._accumulator.weights is not None)

    def _remedy(self) -> str:
        if self._accumulator.weights is not None:
            return "Use a proposal with heavier tails, or one that is nearer to the largest values"
        return "Give a proposal that draws more often where the function is large, or change variables to bound it"

    def problems(self, estimate: Estimate, tail: TailProblem | None) -> list[str]:
        """Return the warnings about the draws themselves, and set the estimate's `tail_index` and `ess`."""
        accumulator, model = self._accumulator, self._model
        problems = self._design.problems(model, estimate._summary, accumulator.n)
        if tail:
            problems.append(tail.message)
            estimate.tail_index = tail.k_hat
        if not accumulator.hit and not problems:
            problems.append(
                f"nothing was hit: all {accumulator.n} draws of {model.function.name} gave 0, so the standard error "
                "of 0 means little. For a rare event, use mcx.probability or give a proposal"
            )
        # Near a pole like x**-0.9, the mass beyond the edge is ten times what was counted there.
        if np.any(accumulator.at_edge) and accumulator.sums is not None:
            errors = self._design.summary(accumulator.sums).stderr
            if np.any((errors > 0) & (accumulator.at_edge / accumulator.n > 0.05 * errors)):
                problems.append(
                    f"{model.function.name} has mass within 1e-15 of an end of an axis, which the points cannot reach, "
                    "so the estimate is too small in magnitude, and the integral may diverge. Change variables to "
                    "weaken the pole or the tail"
                )
        if accumulator.weights is None or accumulator.extremes is None:
            return problems
        estimate.ess = _reducers.effective_size(accumulator.weights)
        if estimate.tail_index is None:
            tails = range(2 * accumulator.extremes.columns)
            own = tails[-1:] if model.self_normalized else tails[: 2 * len(estimate._summary.value)]
            estimate.tail_index = _tails.pareto_k_hat(accumulator.extremes, max(own, key=accumulator.extremes.greatest))
        if model.self_normalized and not tail and estimate.ess < min(_FEWEST_EFFECTIVE, accumulator.n / 2):
            problems.append(
                f"the effective sample size is only {estimate.ess:.1f}, so the standard error cannot be trusted: "
                "make more draws, or use a proposal that is nearer to the target"
            )
        return problems
