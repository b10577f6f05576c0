"""Check the arguments of `integrate` and `expect`, and build a model and a design from them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback, point
from mcx._util.densities import Density
from mcx._util.labels import aligned, are_at_odds, labels_of, shown
from mcx._util.types import Floats
from mcx.estimators._adaptive.design import Adaptive
from mcx.estimators._arguments import Arguments, Integrand, Limits, Target
from mcx.estimators._designs import Antithetic, Crude, Design, LatinHypercubes, Strata, default_batch, keep_pages_for
from mcx.estimators._hit_or_miss import HitOrMiss
from mcx.estimators._model import Model, evaluated
from mcx.estimators._qmc import qmc_design
from mcx.estimators._rare.design import RareEvent
from mcx.estimators._rare.limit_state import LimitState
from mcx.estimators._spaces import Box, Drawn, Proposed, Space, distribution_from
from mcx.estimators._streams import Streams
from mcx.sampling._composition.product import Product
from mcx.sampling._rejection.base import pilot_rng
from mcx.sampling._sampler import LackingError, Sampler, common_coordinates

METHODS = ("crude", "antithetic", "stratified", "lhs", "qmc", "lattice", "adaptive", "hit-or-miss")
# The options that only some methods take, with those methods.
METHODS_TAKING = {
    "strata": ["stratified"],
    "allocation": ["stratified"],
    "replicates": ["lhs", "qmc", "lattice", "adaptive"],
    "qmc_engine": ["qmc"],
    "height": ["hit-or-miss"],
}
_GAP_TRIALS = 256  # So many points of a box find a gap of 2% of it in 99 runs of 100.
_SUPPORT_TRIALS = 4096  # So many draws find a region with 0.1% of the target's mass in 98 runs of 100.
# More replicates give a surer standard error, but each is then shorter, and gains less from its even spread.
_DEFAULT_REPLICATES = 16
_FEWEST_ADAPTIVE_REPLICATES = 8  # Their length is a power of two, and their number takes up the rest of n.


def _with_density(name: str, distribution: Any) -> Sampler:
    """Convert the argument to a sampler, and check that it has the density that importance sampling needs."""
    sampler = distribution_from(name, distribution)
    try:
        sampler._log_at(sampler._draw(pilot_rng(), 2), sampler._discrete)
    except LackingError as error:
        raise TypeError(f"importance sampling needs the density of {name}, but {error}") from None
    return sampler


def _for_a_box(box: Box, proposal: Sampler) -> Space:
    """Return the space for importance sampling of an integral."""
    if proposal._event_shape != box.event or proposal._discrete:
        raise ValueError(f"proposal must be a continuous distribution of points of shape {box.event}, as a and b are")
    parts = proposal._parts if isinstance(proposal, Product) else [proposal]
    lows, highs = np.transpose([part._bounds for part in parts for _ in range(math.prod(part._event_shape))])
    if (lows > box.low).any() or (highs < box.high).any():
        raise ValueError(f"proposal must cover the box between a and b, but draws only from {lows} to {highs}")
    return Proposed(proposal, box.log_indicator, box)


def _just_outside(proposal: Sampler) -> NDArray[Any]:
    """Return points just beyond each finite end of a univariate proposal."""
    if proposal._event_shape or proposal._dtype.kind not in "iuf":
        return proposal._empty(0)
    # A gap may be narrow or far out, so there are eight steps: whole numbers, or from 1/4096 to 4 standard deviations.
    # Those need only be rough, so 256 draws are enough.
    steps = (
        np.arange(1, 9) if proposal._discrete else np.std(proposal._draw(pilot_rng(), 256)) * 4.0 ** np.arange(-6, 2)
    )
    x = np.concatenate([proposal._bounds[0] - steps, proposal._bounds[1] + steps])
    return np.asarray(x[np.isfinite(x)], proposal._dtype)


def _check_support(proposal: Sampler, x: NDArray[Any], functions: list[Callback] | None) -> None:
    """Refuse a proposal that never draws one of the points x, at which the target has mass.

    A missed point is harmless if all the `functions` are 0 there. They are None for a self-normalised estimate, in
    which every point matters.
    """
    missed, cause = x[proposal._log_density(x) == -np.inf], ""
    if len(missed) and functions is not None:
        counted = [evaluated(function, missed).reshape(len(missed), -1).any(axis=1) for function in functions]
        cause = next((f" and {f.name} is not 0" for f, hits in zip(functions, counted, strict=True) if hits.any()), "")
        missed = missed[next((hits for hits in counted if hits.any()), counted[0])]
    if len(missed):
        raise ValueError(
            f"proposal never draws x = {point(missed[0])}, where the target has mass{cause}: "
            "the estimate would be biased"
        )


def _controls(listed: Any) -> list[Callback]:
    if type(listed) not in (list, tuple):  # A LowLevelCallable is a subclass of tuple.
        return [] if listed is None else [Callback("controls", listed)]
    if not listed:
        raise ValueError("controls must not be empty")
    return [Callback(f"controls[{k}]", control) for k, control in enumerate(listed)]


def _space_of_integral(limits: Limits, proposal: Sampler | None, function: Callback, controls: Any) -> Space:
    labels = labels_of(limits.a)
    box = Box(limits.a, aligned("b", limits.b, "a", labels))
    if proposal is not None and labels is not None and are_at_odds(labels, proposal._coordinates):
        raise ValueError(f"proposal must have the components of a and b, {shown(labels)}, in that order")
    if proposal is None or box.is_empty:
        return box
    # A proposal whose ends cover the box may still have gaps, or lie on a surface.
    space, x = _for_a_box(box, proposal), box.at(pilot_rng().random((_GAP_TRIALS, box.dimension))).x
    _check_support(proposal, x, [function, *_controls(controls)])
    return space


def _space_of_expectation(
    target: Target, proposal: Sampler | None, function: Callback, controls: Any
) -> tuple[Space, bool]:
    """Return the space, and whether its importance weights are self-normalised."""
    if (normalised := target.self_normalized) is not None:
        normalised = checks.truth("self_normalized", normalised)
    if (target.distribution is None) == (target.logpdf is None):
        raise TypeError("give either distribution, or logpdf with a proposal")
    if proposal is None:
        if target.logpdf is not None or normalised:
            raise TypeError(
                f"{'self_normalized' if normalised else 'logpdf'} is for importance sampling: give a proposal"
            )
        return Drawn("distribution", distribution_from("distribution", target.distribution)), False
    outside = _just_outside(proposal)
    if target.logpdf is not None:
        density, normalised = Density("logpdf", target.logpdf), normalised is None or normalised
        x, log_target = outside[density.log(outside, probing=True) > -np.inf], density.log
    else:
        sampler = _with_density("distribution", target.distribution)
        common_coordinates({"distribution": sampler, "proposal": proposal})
        if (proposal._event_shape, proposal._discrete) != (sampler._event_shape, sampler._discrete):
            raise ValueError("proposal must draw points of the same shape as distribution, and be discrete if that is")
        drawn = sampler._draw(pilot_rng(), _SUPPORT_TRIALS)
        x = np.concatenate([drawn, outside[sampler._log_density(outside) > -np.inf]])
        log_target = sampler._log_density  # type: ignore[assignment]
    _check_support(proposal, x, None if normalised else [function, *_controls(controls)])
    return Proposed(proposal, log_target), bool(normalised)


def _height(height: Any) -> float | tuple[float, float] | None:
    if np.ndim(height) == 0:
        return None if height is None else checks.real("height", height, 5e-324)
    if np.shape(height) != (2,):
        raise TypeError(f"height must be a number or (low, high), not {height!r}")
    return checks.real("height's low end", height[0], greatest=0), checks.real("height's high end", height[1], 0)


class _OnAGrid(Callback):
    """A conditional density ``function(x, y)``, as a function of y with a value for each x of a grid."""

    def __init__(self, function: Any, grid: Floats) -> None:
        super().__init__("conditional_pdf", lambda y: function(grid.reshape(1, -1), y[:, None]))
        self._grid = grid

    def anything(self, x: NDArray[Any], *others: NDArray[Any]) -> NDArray[Any]:
        values, size = super().anything(x, *others), self._grid.size
        if values.shape != (len(x), size):
            raise ValueError(
                f"conditional_pdf must broadcast x of shape (1, {size}) against y of shape {x[:, None].shape}, "
                f"but it returned shape {values.shape}"
            )
        if (bad := ~(self.real(values) >= 0)).any():
            row, column = np.unravel_index(bad.argmax(), bad.shape)
            raise ValueError(
                f"conditional_pdf is {values[row, column]} at x = {self._grid.flat[column]}, y = {point(x[row])}"
            )
        return values.reshape(len(x), *self._grid.shape)


def _callback(integrand: Integrand) -> Callback:
    if integrand.grid is not None:
        return _OnAGrid(integrand.function, integrand.grid)
    return Callback(integrand.name, integrand.function)


def model_from(arguments: Arguments) -> Model:
    if arguments.integrand.name == "g" and isinstance(arguments.domain, Target):
        function, threshold = _callback(arguments.integrand), checks.real("threshold", arguments.integrand.threshold)
        return LimitState(distribution_from("distribution", arguments.domain.distribution), function, threshold)
    function, method = _callback(arguments.integrand), checks.one_of("method", arguments.method, METHODS)
    for option, value in (
        ("strata", arguments.strata),
        ("allocation", arguments.allocation),
        ("replicates", arguments.replicates),
        ("qmc_engine", arguments.qmc_engine),
        ("height", arguments.height),
    ):
        if value is not None and method not in (owners := METHODS_TAKING[option]):
            raise ValueError(f"{option} is for method {' or '.join(map(repr, owners))}, not {method!r}")
    if (arguments.controls is None) != (arguments.control_means is None):
        raise TypeError("controls and control_means go together: a control helps only if its mean is known")
    proposal = None if arguments.proposal is None else _with_density("proposal", arguments.proposal)
    if isinstance(arguments.domain, Limits):
        space, self_normalized = _space_of_integral(arguments.domain, proposal, function, arguments.controls), False
    else:
        space, self_normalized = _space_of_expectation(arguments.domain, proposal, function, arguments.controls)

    if method == "hit-or-miss":
        if not isinstance(space, Box) or not space.is_finite:
            raise ValueError(
                "method 'hit-or-miss' throws points into a box: it needs integrate, finite limits and no proposal"
            )
        if arguments.controls is not None:
            raise ValueError(
                "method 'hit-or-miss' takes no controls: they would gain more from 'crude', which has less variance"
            )
        return HitOrMiss(space, function, _height(arguments.height))
    if isinstance(space, Drawn):
        space.planned_n, space.by_variance = arguments.planned_n, method in ("qmc", "lattice", "adaptive")
    if method != "crude":
        space.check_uniforms(method)
    return Model(space, function, _controls(arguments.controls), self_normalized)


def control_means(arguments: Arguments) -> Floats | None:
    if arguments.control_means is None:
        return None
    means = real_array("control_means", arguments.control_means).astype(np.float64).ravel()
    if not np.isfinite(means).all():
        raise ValueError("control_means must be finite")
    return means


def _cells(strata: Any, dimension: int, n: int) -> tuple[int, ...]:
    """Return the number of strata along each axis. A total is shared out evenly, and the first axes get any extra."""
    if isinstance(strata, Sequence | np.ndarray) and np.ndim(strata):
        if len(strata) != dimension:
            raise ValueError(f"strata must be one number, or one for each of the {dimension} dimensions")
        return tuple(checks.count("each of strata", count, 1) for count in strata)
    # More strata remove more variance, but leave fewer draws to estimate each one's own, and cost more to keep.
    total = min(max(math.isqrt(n) // 2, 1), 1024) if strata is None else checks.count("strata", strata, 1)
    # The 1e-9 keeps an exact root that is rounded down, such as 1000 ** (1 / 3), from losing a cell.
    cells = [max(int(total ** (1 / dimension) + 1e-9), 1)] * dimension
    for axis in range(dimension):
        if math.prod(cells) // cells[axis] * (cells[axis] + 1) <= total:
            cells[axis] += 1
    return tuple(cells)


def design_from(arguments: Arguments, model: Model, n: int, streams: Streams, name: str = "n") -> Design:
    """Build the design for a run that starts with n draws. Messages call that number `name`."""
    method, batch = arguments.method, arguments.batch
    grid = arguments.integrand.grid
    width = max(model.dimension, math.prod(model.space.event), 1 if grid is None else grid.size)
    batch = default_batch(width) if batch is None else checks.count("batch", batch, 1)
    keep_pages_for(batch * width)
    if (
        batch < default_batch(width)
        and isinstance(model.space, Proposed)
        and model.calibration.log_weight_offset is None
    ):
        model.calibrate_weights(model.space.sampled(pilot_rng(), default_batch(width)))
    replicates = _FEWEST_ADAPTIVE_REPLICATES if method == "adaptive" else _DEFAULT_REPLICATES
    if arguments.replicates is not None:
        replicates = checks.count("replicates", arguments.replicates, 2)
    if method in METHODS_TAKING["replicates"] and n < replicates:
        after = " after the pilot" * (name == "n" and arguments.pilot is not None)
        raise ValueError(f"{name} must be at least the number of replicates, {replicates}{after or f', not {n}'}")
    if method == "adaptive":
        return Adaptive(batch, replicates)
    if method == RareEvent.name:
        return RareEvent(batch)
    if method == "antithetic":
        return Antithetic(batch)
    if method == "lhs":
        count = max(replicates, -(-n // batch))
        return LatinHypercubes(batch, -(-n // count))
    if method == "stratified":
        checks.one_of("allocation", arguments.allocation or "proportional", ("proportional", "optimal"))
        cells = _cells(arguments.strata, model.dimension, n)
        # Each stratum keeps its own sums, so this bounds their memory.
        if math.prod(cells) > 2**20:
            raise ValueError(f"strata must be at most 2**20 in all, not {math.prod(cells)}")
        return Strata(batch, cells)
    if method in ("qmc", "lattice"):
        seeds = streams.one(lambda rng: rng.integers(0, 2**63, replicates).tolist())
        return qmc_design(method, arguments.qmc_engine, model.dimension, batch, seeds)
    return Crude(batch)
