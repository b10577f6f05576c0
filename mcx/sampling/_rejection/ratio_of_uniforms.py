"""The ratio-of-uniforms method."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.densities import Density
from mcx._util.types import Floats, Function
from mcx.sampling._inversion.floats import refine_peaks
from mcx.sampling._inversion.support_search import Region, search_support
from mcx.sampling._rejection.base import Enveloped, Picture, Verdicts
from mcx.sampling._rejection.bound import LOG_ROUNDING, MOST_PEAKS, PEAK_DROP, UNIVARIATE_MARGIN

_SLACK = 1e-9  # the relative amount by which rounding may put a point outside a rectangle that is right
# The search stops at the resolution of doubles, so it finds a finite value even where the true one is infinite. These
# limits tell the two apart.
_UNBOUNDED_PEAK = 30  # A density exp(30), or 1e13, times above its typical value is taken to have a pole.
_UNBOUNDED_WIDTH = 1e6  # A region so many times wider than the distribution is taken to have no end.


class RatioOfUniforms(Enveloped):
    """The ratio-of-uniforms method of rejection sampling, with its bounding rectangle found for you.

    It draws (u, v) uniformly in a rectangle, and accepts ``x = center + v / u`` if ``u <= sqrt(pdf(x))`` [1]_. The
    draws are exact, and no proposal is needed. The density must be univariate and bounded, with tails no heavier than
    the Cauchy distribution's.

    Parameters
    ----------
    pdf : function, optional
        The density, up to a constant factor.
    domain : (low, high), optional
        The interval that the distribution lies in, by default the whole line. An end that is None is open.
    logpdf : function, optional
        The logarithm of the density, in place of `pdf`.
    center : float, optional
        The shift in the formula above. By default it is the mode, or 0 if `rectangle` is given. It also helps the
        support search to find mass that is far from 0.
    rectangle : (u_max, v_min, v_max), optional
        The rectangle. `u_max` must bound ``sqrt(pdf(x))``, and the other two ``(x - center) * sqrt(pdf(x))``. By
        default the least one is searched for, and widened by a small margin.
    min_rate : float, optional
        The least acceptance rate to put up with, by default 1e-5. If the rate is clearly below it, `sample` raises
        RuntimeError instead of running on.

    Raises
    ------
    TypeError
        Unless exactly one of `pdf` and `logpdf` is given, or if `domain` or `rectangle` has the wrong form.
    ValueError
        If the density is unbounded, has too heavy a tail, is negative or NaN, or has no mass. Also if `rectangle` is
        seen to be too small, which `sample` goes on checking at every candidate.

    See Also
    --------
    Inversion : A faster sampler, which also takes poles and heavier tails.
    mcx.plot.envelope : A picture of the acceptance region in its rectangle.

    Notes
    -----
    The acceptance rate is the density's integral divided by twice the area of the rectangle.
    `scipy.stats.sampling.RatioUniforms` has the same method, but must be given the rectangle.

    References
    ----------
    .. [1] A. J. Kinderman and J. F. Monahan, "Computer generation of random variables using the ratio of uniform
       deviates", ACM Transactions on Mathematical Software 3, 1977.

    Examples
    --------
    For the normal density, the search finds the known rectangle, with ``v_max = sqrt(2 / e)``, around the mode at 0.

    >>> sampler = mcx.sampling.RatioOfUniforms(lambda x: np.exp(-x * x / 2))
    >>> np.round(sampler.rectangle, 4), round(sampler.acceptance_rate, 2)
    (array([ 1.    , -0.8578,  0.8578]), 0.73)
    >>> abs(sampler.center) < 0.01
    True
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _advice = "use Inversion, or a smaller rectangle, "

    def __init__(
        self,
        pdf: Function | None = None,
        domain: tuple[float | None, float | None] | None = None,
        *,
        logpdf: Function | None = None,
        center: float | None = None,
        rectangle: tuple[float, float, float] | None = None,
        min_rate: float = 1e-5,
    ) -> None:
        self._density = Density.one_of(pdf=pdf, logpdf=logpdf)
        self._set_min_rate(min_rate)
        region = Region.checked(domain)
        if center is not None:
            center = checks.real("center", center)
            region = Region.checked(domain, min(max(center, region.low), region.high))
        self._bounds, self._support = (region.low, region.high), search_support(self._density, region)
        self._arguments = {"pdf": pdf, "logpdf": logpdf, "domain": self._bounds, "center": center}
        self._arguments.update(rectangle=rectangle, min_rate=min_rate)

        mode, log_peak = self._highest(lambda x: 0.0)
        # A spread of 0 is replaced by a tiny one, which has a logarithm.
        typical = self._support.octaves * math.log(2) - math.log(self._support.spread or 1e-300)
        if log_peak > typical + _UNBOUNDED_PEAK:
            raise ValueError(f"{self._density.name} is unbounded at x = {mode!r}: use Inversion")
        self._center = center if center is not None else mode if rectangle is None else 0.0
        # The rectangle is kept as log u_max and the bounds of v / u_max, which do not overflow.
        v_extremes = [
            self._highest(lambda x, sign=sign: 2 * np.log(np.maximum(sign * (x - self._center), 0))) for sign in (-1, 1)
        ]
        for x, log in v_extremes:
            if log > -math.inf and (log - log_peak) / 2 > math.log(
                _UNBOUNDED_WIDTH * max(self._support.spread, abs(mode - self._center))
            ):
                raise ValueError(
                    f"{self._density.name} has a tail heavier than the Cauchy distribution's, as at x = {x:.3g}: "
                    "use Inversion"
                )
        self._extremes = np.array([mode, v_extremes[0][0], v_extremes[1][0]])
        if rectangle is None:
            self._log_height = log_peak / 2 + UNIVARIATE_MARGIN + LOG_ROUNDING * abs(log_peak)
            self._v_limits = [
                sign * math.exp((log - log_peak) / 2) * (1 + UNIVARIATE_MARGIN)
                for sign, (_, log) in zip((-1, 1), v_extremes, strict=True)
            ]
        else:
            self._set_rectangle(rectangle)
        self._accepts(self._extremes, np.zeros(3))

    def _set_rectangle(self, rectangle: Any) -> None:
        """Check and store a rectangle that the user gave."""
        try:
            height, low, high = rectangle
        except (TypeError, ValueError):
            raise TypeError(f"rectangle must be (u_max, v_min, v_max), not {rectangle!r}") from None
        height = checks.real("rectangle's u_max", height, 5e-324)
        low, high = checks.real("rectangle's v_min", low, greatest=0), checks.real("rectangle's v_max", high, 0)
        self._log_height, self._v_limits = math.log(height), [low / height, high / height]

    def _highest(self, weight: Callable[..., Floats | float]) -> tuple[float, float]:
        """Return the point at which the log-density plus ``weight(x)`` is greatest, and that greatest value."""

        def weighted(x: Floats) -> Floats:
            with np.errstate(divide="ignore", invalid="ignore"):
                values: Floats = self._density.log(x, probing=True) + weight(x)
            return values

        x, values, _ = refine_peaks(weighted, self._support.x, weighted(self._support.x), MOST_PEAKS, PEAK_DROP)
        at = int(np.fmax(values, -np.inf).argmax())
        return float(x[at]), float(np.fmax(values[at], -np.inf))

    @property
    def center(self) -> float:
        """The shift in ``x = center + v / u``, as given or found."""
        return self._center

    @property
    def rectangle(self) -> tuple[float, float, float]:
        """The bounding rectangle, (u_max, v_min, v_max), as given or found."""
        height = math.exp(self._log_height)
        return height, height * self._v_limits[0], height * self._v_limits[1]

    @property
    def _log_measure(self) -> float:
        return math.log(2 * (self._v_limits[1] - self._v_limits[0])) + 2 * self._log_height

    def _edge(self, x: Floats) -> Floats:
        """Return the boundary of the acceptance region, as u / u_max, on the ray that belongs to each x."""
        inside = (self._bounds[0] <= x) & (x <= self._bounds[1]) & np.isfinite(x)
        heights = np.zeros(len(x))
        with np.errstate(over="ignore", under="ignore"):
            heights[inside] = np.exp(self._log_unnormalized(x[inside], probing=False) / 2 - self._log_height)
        return heights

    def _accepts(self, x: Floats, u: Floats) -> NDArray[np.bool_]:
        """Return which candidates are accepted, or raise ValueError if the region leaves the rectangle at one."""
        heights, slack = self._edge(x), 1 + _SLACK + LOG_ROUNDING * abs(self._log_height)
        with np.errstate(invalid="ignore"):
            v = heights * (x - self._center)
        outside = (heights > slack) | (v < self._v_limits[0] * slack) | (v > self._v_limits[1] * slack)
        if outside.any():
            at = int(outside.argmax())
            limit = self._v_limits[int(v[at] > 0)]
            ratio = max(heights[at], v[at] / limit if limit else math.inf if v[at] else 0)
            raise ValueError(
                f"rectangle is violated at x = {float(x[at])!r}, where the region under {self._density.name} reaches "
                f"beyond it by a ratio of {ratio:.9g}: give a larger rectangle"
            )
        return u < heights

    def _attempt(self, rng: Generator, count: int, variates: list[int]) -> Verdicts:
        u, v = 1 - rng.random(count), rng.uniform(self._v_limits[0], self._v_limits[1], count)
        with np.errstate(over="ignore"):
            x = self._center + v / u
        return x, self._accepts(x, u)

    def _log_unnormalized(self, x: NDArray[Any], probing: bool = True) -> Floats:
        """Return the log-density. Candidates fall far beyond the mass, where a formula's overflow is forgiven."""
        logs = self._density.log(x, probing=True)
        if not probing and not logs.max(initial=0) < math.inf:
            undefined = ~(logs < math.inf)
            within = undefined & (self._support.x[0] <= x) & (x <= self._support.x[-1])
            if within.any():
                raise self._density.undefined(x[within.argmax()], logs[within.argmax()])
            logs[undefined] = -math.inf
        return logs

    def _landmarks(self) -> Floats | None:
        return self._extremes[:1]

    def _picture(self, rng: Generator, count: int) -> Picture:
        low, high = self._v_limits
        u, v = 1 - rng.random(count), rng.uniform(low, high, count)
        # The rays are spread evenly in angle, up to just short of pi / 2 on either side.
        x = self._center + (high - low) * np.tan(np.linspace(-1.5707, 1.5707, 4000))
        # A region that is too large or too small to plot is shown in units of the rectangle's height.
        edge, scale = self._edge(x), math.exp(self._log_height) if abs(self._log_height) < 100 else 1
        curves = {
            "region": [edge * (x - self._center), edge],
            "rectangle": [[low, low, high, high, low], [0, 1, 1, 0, 0]],
        }
        return Picture(
            ("v", "u"),
            (scale * (low - 0.03 * (high - low)), scale * (high + 0.03 * (high - low))),
            {name: scale * np.array(curve, np.float64) for name, curve in curves.items()},
            scale * np.array([v, u]),
            u < self._edge(self._center + v / u),
        )

    def _pack(self) -> dict[str, Any]:
        return {**super()._pack(), "found": (self._center, self._log_height, self._v_limits)}

    def _unpack(self, stored: dict[str, Any]) -> None:
        super()._unpack(stored)
        self._center, self._log_height, self._v_limits = stored["found"]
