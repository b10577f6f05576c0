"""Where an estimator's points come from. A space gives points, and the weights that make their mean the answer."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.estimators.batches import points_in_box
from mcx._util.arrays import real_array
from mcx._util.labels import is_series
from mcx._util.types import Floats
from mcx.sampling._composition.product import Product
from mcx.sampling._sampler import EDGE, LackingError, Sampler, Transform
from mcx.sampling._scipy.adapters import as_sampler

_NOT_LIMITS = "a and b must be numbers, or vectors of numbers, and not NaN"


def distribution_from(name: str, distribution: Any) -> Sampler:
    """Convert the user's argument to a sampler. A sequence of distributions is their independent product."""
    is_list = isinstance(distribution, Sequence) or is_series(distribution)
    return Product(name, distribution) if is_list else as_sampler(name, distribution)


class Points(NamedTuple):
    x: NDArray[Any]
    factor: Floats | float = 1.0  # The signed volume of the box, times the Jacobian of any infinite axes.
    log_weights: Floats | None = None  # The logarithms of the importance weights, which multiply too.


class Space:
    dimension: int  # The number of uniforms that `at` takes for each point.
    event: tuple[int, ...]  # The shape of a point.
    even_weight: float | None = None  # The magnitude of every point's weight, if they are all equal.

    def at(self, u: Floats) -> Points:
        """Map each row of uniforms to a point."""
        raise NotImplementedError

    def sampled(self, rng: Generator, n: int) -> Points:
        """Draw n independent points."""
        return self.at(rng.random((n, self.dimension)))

    def centre(self) -> Floats | None:
        """For an integral, return the point of its box that is nearest to the origin."""
        return None

    def check_uniforms(self, method: str) -> None:
        """Refuse a method that transforms uniforms, if this space cannot."""


def _axes_between(a: Any, b: Any) -> tuple[tuple[int, ...], list[tuple[float, float]]]:
    """Return the shape of a point, and the two limits of each axis in the user's order."""
    if type(a) in (int, float) and type(b) in (int, float) and abs(a) < 1e308 > abs(b):  # Such an int fits a float.
        return (), [(float(a), float(b))]
    first, last = real_array("a", a).astype(np.float64), real_array("b", b).astype(np.float64)
    try:
        first, last = (first, last) if first.shape == last.shape else np.broadcast_arrays(first, last)
    except ValueError:
        raise ValueError(f"a and b must have the same length, not the shapes {first.shape} and {last.shape}") from None
    if first.ndim > 1 or not first.size:
        raise ValueError(_NOT_LIMITS)
    return first.shape, list(zip(first.ravel().tolist(), last.ravel().tolist(), strict=True))


class Box(Space):
    """The domain of an integral. An infinite axis is mapped onto (0, 1) so that a tail like ``x**-2`` stays bounded."""

    def __init__(self, a: Any, b: Any) -> None:
        # There are seldom many axes, and NumPy's overhead on so few would be much of a small call.
        self.event, self._axes = _axes_between(a, b)
        self.dimension, self.is_empty, self.sign, volume = len(self._axes), False, 1.0, 1.0
        self._infinite_axes: list[int] = []
        self._is_unit = True
        for axis, (first, last) in enumerate(self._axes):
            if math.isnan(first) or math.isnan(last):
                raise ValueError(_NOT_LIMITS)
            if math.isinf(first) or math.isinf(last):
                self._infinite_axes.append(axis)
            else:
                volume *= abs(last - first)
            self.is_empty, self.sign = self.is_empty or first == last, -self.sign if first > last else self.sign
            self._is_unit = self._is_unit and (first, last) in ((0.0, 1.0), (1.0, 0.0))
        self.volume = 0.0 if self.is_empty else self.sign * volume
        # A smaller volume is close to the subnormal floats, where its products with values would lose digits.
        if not self.is_empty and not 1e-300 < abs(self.volume) < math.inf:
            raise ValueError("the box between a and b has a volume beyond the range of a float: rescale the variables")
        self.even_weight = None if self._infinite_axes else abs(self.volume)

    @functools.cached_property
    def low(self) -> Floats:
        return np.array([min(ends) for ends in self._axes])

    @functools.cached_property
    def high(self) -> Floats:
        return np.array([max(ends) for ends in self._axes])

    @functools.cached_property
    def _widths(self) -> Floats:
        return np.array([abs(last - first) for first, last in self._axes])

    @property
    def is_finite(self) -> bool:
        return not self._infinite_axes

    def at(self, u: Floats) -> Points:
        x = u if self._is_unit else points_in_box(u, self.low, self._widths)  # Infinite axes are overwritten.
        factor: Floats | float = self.volume
        for axis in self._infinite_axes:
            t, low, high = u[:, axis].clip(EDGE, 1 - EDGE), self.low[axis], self.high[axis]
            if math.isinf(low) and math.isinf(high):
                x[:, axis], slopes = (t - 0.5) / (t * (1 - t)), (t * t + (1 - t) ** 2) / (2 * (t * (1 - t)) ** 2)
            elif math.isinf(high):
                x[:, axis], slopes = low + t / (1 - t), (1 - t) ** -2
            else:
                x[:, axis], slopes = high - (1 - t) / t, t**-2
            with np.errstate(over="ignore"):
                factor = factor * slopes
        return Points(x if self.event else x.ravel(), factor)

    def centre(self) -> Floats:
        return np.zeros(self.dimension).clip(self.low, self.high)

    def log_indicator(self, x: NDArray[Any]) -> Floats:
        rows = x.reshape(len(x), -1)
        return np.where(((self.low <= rows) & (rows <= self.high)).all(axis=1), 0.0, -np.inf)


class Drawn(Space):
    """The draws of a distribution, all of weight 1."""

    even_weight: float | None = 1.0
    planned_n = math.inf  # `at` tabulates a slow ppf if that pays for so many points. Set it before the first call.
    by_variance = False  # Whether `at` puts the most variance in the first uniforms. Likewise.

    def __init__(self, name: str, sampler: Sampler) -> None:
        self._name, self.sampler, self._inputs = name, sampler, sampler._inputs
        self.event, self.dimension = sampler._event_shape, max(self._inputs, 1)

    @functools.cached_property
    def _transform(self) -> Transform:
        return (self.sampler._by_variance() if self.by_variance else self.sampler)._transform(self.planned_n)

    def at(self, u: Floats) -> Points:
        return Points(self._transform(u[:, : self._inputs].clip(EDGE, 1 - EDGE)))

    def sampled(self, rng: Generator, n: int) -> Points:
        return Points(self.sampler._draw(rng, n))

    def check_uniforms(self, method: str) -> None:
        try:
            self.sampler._transform(1)(np.full((1, self._inputs), 0.5))
        except LackingError as error:
            raise TypeError(
                f"method {method!r} arranges uniforms, so {self._name} must be a function of uniforms, but {error}. "
                "Use method 'crude', or a list of independent distributions"
            ) from None


class Proposed(Drawn):
    """The draws of a proposal, weighted by the ratio of the target's density to its own: importance sampling."""

    even_weight = None

    def __init__(self, proposal: Sampler, log_target: Callable[[NDArray[Any]], Floats], box: Box | None = None) -> None:
        super().__init__("proposal", proposal)
        self._log_target, self._sign, self._box = log_target, box.sign if box else 1.0, box

    def centre(self) -> Floats | None:
        return None if self._box is None else self._box.centre()

    def _weighted(self, x: NDArray[Any]) -> Points:
        log_target = self._log_target(x)
        with np.errstate(invalid="ignore"):
            log_weights = np.where(log_target == -np.inf, -np.inf, log_target - self.sampler._log_density(x))
        return Points(x, self._sign, log_weights)

    def at(self, u: Floats) -> Points:
        return self._weighted(super().at(u).x)

    def sampled(self, rng: Generator, n: int) -> Points:
        return self._weighted(super().sampled(rng, n).x)
