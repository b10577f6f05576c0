"""A user's gradient, and its check against finite differences of the log-density."""

from typing import Any

import numpy as np

from mcx._generator import Generator
from mcx._util.callbacks import Callback, point, with_extra_row
from mcx._util.types import Floats
from mcx.mcmc._search.climb import first_axes
from mcx.mcmc._search.surface import Surface
from mcx.mcmc._space import Space

_STEPS = (1e-2, 1e-3)  # of a standard deviation. Two differences show how accurate either is.
_TOLERANCE = 0.01  # A gradient that is off by this share only lowers the acceptance rate a little.


class Gradient:
    """The gradient of the log-density, which the user gave as a vectorised function."""

    def __init__(self, given: Any) -> None:
        self.given, self._callback = given, Callback("gradient", given)
        if self._callback.is_compiled:
            raise TypeError("gradient must be a vectorised function, since a compiled one returns only one number")

    def __reduce__(self) -> tuple[Any, ...]:
        return Gradient, (self.given,)  # This is for workers, and never for storage.

    def at(self, states: Floats, space: Space) -> Floats:
        """Return the gradient at each row, in the shape of the rows."""
        x = space.for_user(states)
        if self._callback.row_checks_left and (more := with_extra_row(x)) is not None:
            return self.at(more, space)[:-1]
        values = self._callback.anything(x)
        # For a single coordinate, a column and a vector are as good as each other.
        if values.shape != x.shape and not (x.size == len(x) and values.shape in ((len(x),), (len(x), 1))):
            raise ValueError(
                f"gradient must return the derivatives for each point, in the shape of x, {x.shape}, but it returned "
                f"shape {values.shape}" + (": transpose it" if values.shape == x.shape[::-1] else "")
            )
        return self._callback.real(values).reshape(states.shape)


@np.errstate(all="ignore")
def check_gradient(surface: Surface, start: Floats, rng: Generator) -> None:
    """Raise an error if the gradient near a point plainly disagrees with the log-density.

    The point itself may be special, as 0 is, where most wrong gradients are right. The surface must have no bounds.
    """
    widths = first_axes(surface, start, float(surface(start[None])[0]))
    # The first of these that is in the support is used.
    nearby = start + widths * rng.uniform(-1, 1, (4, len(start))) * np.array([[0.5], [0.1], [0.01], [0]])
    x, level = next((x, level) for x, level in zip(nearby, surface(nearby), strict=True) if level > -np.inf)
    given, every = surface.gradients(x[None])[0], np.arange(len(x))
    slopes, bends = [], []
    for step in _STEPS:
        steps = (x + step * widths) - x  # These are exact, even if x is far larger than they are.
        ahead, behind = surface.either_side(x, steps, every, np.ones(len(x)))
        slopes.append((ahead - behind) / (2 * steps))
        bends.append(np.abs(ahead + behind - 2 * level) / steps)
    # The differences are uncertain by their disagreement, by any kink, and by the rounding of the log-density.
    doubt = 5 * np.abs(slopes[0] - slopes[1]) + 2 * bends[1] + 1e-11 * abs(level) / (_STEPS[1] * widths)
    allowed = doubt + _TOLERANCE * np.maximum(np.abs(slopes[1]), 1 / widths)
    excess = np.where(np.isfinite(allowed), np.nan_to_num(np.abs(given - slopes[1]) / allowed, nan=np.inf), 0)
    if excess[j := int(excess.argmax())] > 1:
        is_negated = (np.abs(given + slopes[1]) <= allowed)[np.isfinite(allowed)].all()
        raise ValueError(
            f"gradient disagrees with logpdf along coordinate {j}: it is {given[j]:.6g}, but finite differences give "
            f"{slopes[1][j]:.6g}, at x = {point(x) if len(x) <= 12 else point(x[:12])[:-1] + ', ...]'}"
            + (". It has the wrong sign: it must be that of logpdf, not of the energy" if is_negated else "")
        )
