"""The model, which turns points into rows of numbers: the function's values, its controls, and the weight."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.batches import BatchModel
from mcx._native.estimators.extremes import largest_jumps, residuals
from mcx._native.estimators.sums import all_finite, new_sums
from mcx._util.callbacks import Callback, point, shape_advice
from mcx._util.types import Floats
from mcx.estimators._far_nans import are_beyond_the_mass
from mcx.estimators._spaces import Points, Space

# Even the largest float, which is about exp(710), is as nothing with a weight of exp(-1000).
_VANISHING_LOG_WEIGHT = -1000
# A jump then stands some 50 standard deviations out from the steps around it, which hardly ever occurs at random.
_JUMP_RATIO = 8


def _returned(function: Callback, x: NDArray[Any], shape: tuple[int, ...] | None) -> NDArray[Any]:
    """Call the function and check that it gives an array of the same shape for each point. Its dtype is kept."""
    returned = function.anything(x)
    if returned.shape[:1] != (len(x),) or returned.size == 0 or shape not in (None, returned.shape[1:]):
        wanted = f"({len(x)},) or ({len(x)}, k)" if shape is None else f"{(len(x), *shape)}, as before"
        raise ValueError(
            f"{function.name} must return shape {wanted}, but for x of shape {x.shape} it returned {returned.shape}"
            + shape_advice(x, returned)
            + (": put the points first, with np.column_stack" if returned.shape[1:] == (len(x),) else "")
        )
    return returned


def evaluated(function: Callback, x: NDArray[Any], shape: tuple[int, ...] | None = None) -> Floats:
    """Return the function's values at the points x, after checking their shape and that they are finite."""
    values = function.real(_returned(function, x, shape))
    _check_finite(function.name, values, x)
    return values


def jumps_among(rows: Floats, in_order: bool) -> Floats:
    """Return the size of each column's largest jump, or 0 if it has none.

    If the rows are `in_order` along a line, a jump is a discontinuity. Otherwise it is a gap in the sorted values.
    """
    return largest_jumps(np.ascontiguousarray(rows if in_order else np.sort(rows, axis=0)), _JUMP_RATIO)


def _check_finite(what: str, values: Floats, x: NDArray[Any]) -> None:
    if not all_finite(values):
        at = int(np.isfinite(values.reshape(len(x), -1)).all(axis=1).argmin())
        raise ValueError(f"{what} is {'NaN' if np.isnan(values[at]).any() else 'infinite'} at x = {point(x[at])}")


@dataclass
class Calibration:
    """What the first batch settles for all the others. A field is None until then, and also where it does not apply."""

    shape: tuple[int, ...] | None = None  # The shape of the function's value at one point.
    indicator_step: float | None = None  # If the function is an indicator, how much one hit adds to a row.
    control_sizes: Floats | None = None  # The largest magnitude of each control, which sets the scale of its rounding.
    log_weight_offset: float | None = None  # The largest log-weight. Importance weights are kept relative to it.
    slopes: Floats | None = None  # The rough regression coefficients that `Model.residuals` uses.
    jumps: Floats | None = None  # The size of each residual's largest discontinuity, or 0.
    value_range: tuple[float, float] | None = None  # For hit-or-miss, the lower and upper bounds on the function.


def _slopes(rows: Floats, size: int, self_normalized: bool) -> Floats:
    """Regress each of the first `size` columns on the later ones, and return the coefficients as columns."""
    columns = np.ascontiguousarray(rows.T)
    # Scaled columns have products that cannot overflow. The floor keeps a column of zeros from giving 0 / 0.
    units = np.maximum(np.abs(columns).max(axis=1), 1e-300)
    columns = columns / units[:, None]
    # The error of a ratio is that of its numerator less the ratio times the weight.
    weight = columns[-1] if self_normalized else np.ones(len(rows))
    means = columns.sum(axis=1) / (weight.sum() or 1)
    centred, controls = columns - means[:, None] * weight, slice(size, len(columns) - self_normalized)
    products = np.einsum("in,jn->ij", centred[controls], centred)
    # A small ridge drops a control that is constant, or follows from the others.
    slopes = np.linalg.solve(products[:, controls] + 1e-12 * len(rows) * np.eye(len(products)), products[:, :size])
    if self_normalized:
        slopes = np.vstack([slopes, means[:size] - means[controls] @ slopes])
    with np.errstate(all="ignore"):
        return np.ascontiguousarray(slopes * units[:size] / units[size:, None])


class Model(BatchModel):
    """The user's functions on a space. It gives a row for each point, and the estimate follows from their means.

    A row holds the function's values, then those of the controls, and then a 1 if the estimate is self-normalised.
    All of it is multiplied by the point's weight.
    """

    keeps_rows = False  # Whether each job returns its rows too, for a running estimate.
    _returned, _check_finite = staticmethod(_returned), staticmethod(_check_finite)  # `BatchModel` calls these.

    def __init__(self, space: Space, function: Callback, controls: list[Callback], self_normalized: bool) -> None:
        self.space, self.function, self.controls, self.self_normalized = space, function, controls, self_normalized
        self.dimension, self.calibration = space.dimension, Calibration()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the function's value at one point. It is known once the first batch has run."""
        assert self.calibration.shape is not None
        return self.calibration.shape

    @property
    def size(self) -> int:
        """The number of values that the function gives at one point."""
        return math.prod(self.shape)

    @property
    def is_compiled(self) -> bool:
        """Whether all the functions are compiled. Only those are known to be thread-safe and free of the GIL."""
        return self.function.is_compiled and all(control.is_compiled for control in self.controls)

    def sampled(self, rng: Generator, n: int, accumulator: Accumulator) -> Floats:
        """Return the rows of n independent points."""
        return self._rows(self.space.sampled(rng, n), accumulator)

    def at(self, u: Floats, accumulator: Accumulator, jacobians: Floats | None = None) -> Floats:
        """Return the rows of the points that the uniforms u map to, times the Jacobians of any change of variables."""
        points = self.space.at(u)
        if jacobians is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                points = points._replace(factor=points.factor * jacobians)
        return self._rows(points, accumulator)

    def calibrate_weights(self, points: Points) -> None:
        """Take the weights' scale from the heaviest of these points, where a batch is too small to find it."""
        assert points.log_weights is not None
        heaviest = [int(points.log_weights.argmax())]
        some = heaviest if points.log_weights.max() > -math.inf else slice(None)
        self._weighted(points.x[some], points.log_weights[some], Accumulator())

    def residuals(self, rows: Floats) -> Floats:
        """Return the function's values less what the controls and self-normalisation explain.

        The estimate's error is about the mean of these residuals, so the diagnostics look at them. They need only rough
        coefficients, which the first batch gives. For a self-normalised estimate, the weight follows as a last column.
        """
        if not self.controls and not self.self_normalized:
            return rows
        if self.calibration.slopes is None:
            self.calibration.slopes = _slopes(rows, self.size, self.self_normalized)
        remainder = residuals(np.ascontiguousarray(rows), self.calibration.slopes, self.self_normalized)
        return remainder if all_finite(remainder) else np.nan_to_num(remainder, posinf=0, neginf=0)

    def calibrate_jumps(self, u: Floats, rows: Floats) -> None:
        """Look for discontinuities of the function, in the first set of evenly spread points only."""
        if self.calibration.jumps is None:
            on_a_line, remainder = u.shape[1] == 1, self.residuals(rows)[: 2**14]
            if on_a_line:  # Keys of 16 bits tell 2**14 evenly spread points apart, and sort in linear time.
                keys = (u[: len(remainder), 0] * 2**16).astype(np.uint16)
                remainder = remainder.take(keys.argsort(kind="stable"), axis=0)
            self.calibration.jumps = jumps_among(remainder, on_a_line)

    def _mended(
        self, function: Callback, rows: Floats, shape: tuple[int, ...], x: NDArray[Any], log_weights: Floats | None
    ) -> Floats:
        """Replace each value that is not finite by 0 if it cannot matter, or else raise an error."""
        if log_weights is not None:
            rows = np.where((log_weights < _VANISHING_LOG_WEIGHT)[:, None] & ~np.isfinite(rows), 0, rows)
        undefined = np.isnan(rows)
        if (centre := self.space.centre()) is not None and (failed := undefined.any(axis=1)).any():

            def probed(points: NDArray[Any]) -> Floats:
                return function.real(_returned(function, points, shape))

            if are_beyond_the_mass(probed, x[failed], undefined[failed], centre):
                rows = np.where(undefined, 0, rows)
        _check_finite(function.name, rows, x)
        return rows

    def _weighted(self, x: NDArray[Any], log_weights: Floats, accumulator: Accumulator) -> Floats:
        """Return the rows for importance sampling. The function is called only where the weight is not 0."""
        if not log_weights.max() < math.inf:
            _check_finite("the importance weight", np.maximum(log_weights, 0), x)
        inside, calibration = log_weights > -math.inf, self.calibration
        if not inside.any() and calibration.shape is None:
            raise ValueError(f"none of the proposal's first {len(x)} draws is where the target or the box is")
        # Weights are kept relative to the first batch's greatest. A self-normalised estimate never needs more.
        if calibration.log_weight_offset is None:
            calibration.log_weight_offset = float(log_weights.max())
        offset = calibration.log_weight_offset
        with np.errstate(over="ignore", under="ignore"):
            relative = np.exp(log_weights - offset)
            # The weight is applied as two square roots, since it may overflow where its product with a value does not.
            roots = np.exp((log_weights - self.self_normalized * offset) / 2)[:, None]
        some = slice(None) if inside.all() else inside
        found = self._unweighted(x[some], accumulator, log_weights[some] - offset) if inside.any() else None
        control_count = 0 if calibration.control_sizes is None else len(calibration.control_sizes)
        rows = np.zeros((len(x), self.size + control_count + self.self_normalized))
        if found is not None:
            rows[some, : found.shape[1]] = found
        if self.self_normalized:
            rows[:, -1] = 1
        with np.errstate(all="ignore"):
            rows = np.where(rows == 0, 0, rows * roots * roots)
        _check_finite(f"{self.function.name} times the importance weight", rows, x)
        accumulator.weights = accumulator.weights or new_sums(1, 1)
        # A weight far above the first batch's may have overflowed, and the sums take only finite numbers.
        accumulator.weights.add(np.minimum(relative, 1e300))
        return rows
