"""Rejection sampling under an envelope, which is a multiple of the proposal's density."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._native.sampling import batches
from mcx._util import checks
from mcx._util.callbacks import Callback, point
from mcx._util.densities import Density
from mcx._util.types import Floats, Function
from mcx.sampling._rejection.base import Enveloped, Picture, Verdicts, pilot_rng
from mcx.sampling._rejection.bound import CLEAR_RISE, LOG_ROUNDING, Peak, highest
from mcx.sampling._sampler import LackingError, Sampler
from mcx.sampling._scipy.adapters import as_sampler

# So many candidates of each batch get the full test whatever the squeeze says, so that a wrong squeeze is noticed.
_ALWAYS_CHECKED = 16
_SAFE_LOG = 700  # The exponential of anything smaller in size is a normal double, with room to spare.
_NEGLIGIBLE_DROP = 45  # A ratio that is exp(-45), or 3e-20, times the greatest is below any uniform but 0.


def _shown(logarithm: float) -> str:
    """Format a number for a message, from its logarithm, even if no float can hold it."""
    return (
        f"{math.exp(logarithm):.9g}" if abs(logarithm) < _SAFE_LOG or math.isinf(logarithm) else f"exp({logarithm:.9g})"
    )


class AcceptReject(Enveloped):
    """Rejection sampling from a density, with a proposal distribution of your choice.

    A candidate x from the proposal is accepted with probability ``pdf(x) / (bound * proposal.pdf(x))``. The accepted
    draws follow the density exactly, restricted to the proposal's support. The density may be continuous or discrete,
    and univariate or multivariate.

    Parameters
    ----------
    pdf : function, optional
        The target density, up to a constant factor. In d dimensions it takes an array of shape (n, d). Give exactly one
        of `pdf`, `logpdf`, `pmf` and `logpmf`.
    proposal : SciPy distribution or mcx sampler
        The distribution of the candidates. It must have a density, with tails at least as heavy as the target's.
    bound : float, optional
        An upper bound on the ratio of the target density to the proposal's. By default the least bound is searched for,
        and raised by a small margin.
    logpdf : function, optional
        The logarithm of the target density, in place of `pdf`.
    pmf, logpmf : function, optional
        The probability mass function of a discrete target, up to a constant factor, or its logarithm.
    log_bound : float, optional
        The logarithm of the bound, in place of `bound`.
    squeeze : function, optional
        A cheap lower bound on the target density, or on its logarithm if that was given. A candidate that falls under
        it is accepted without evaluating the density.
    min_rate : float, optional
        The least acceptance rate to put up with, by default 1e-5. If the rate is clearly below it, `sample` raises
        RuntimeError instead of running on.

    Raises
    ------
    TypeError
        Unless exactly one density is given, if both bounds are, or if `proposal` is not a distribution with a density.
    ValueError
        If the search finds no mass or no finite bound, the density is negative or NaN, a pmf has a continuous proposal,
        or `bound` or `min_rate` is out of range.

    See Also
    --------
    Box : Rejection sampling with a uniform proposal.
    RatioOfUniforms : Rejection sampling that needs no proposal.
    Inversion : A faster sampler for a univariate density.
    mcx.plot.envelope : A picture of the density, the envelope and the candidates.

    Notes
    -----
    The method is von Neumann's [1]_. Its acceptance rate is the integral of the density divided by the bound.

    A bound that is too small would bias the draws silently. So it is checked by a search before the first draw, and
    then at every candidate for which the density is evaluated. If it fails, `sample` raises ValueError with the point
    and the ratio. The margin on a bound that was searched for is 1e-7 in one dimension, 1% in several, and 10% for
    discrete vectors.

    The methods `pdf`, `cdf` and `ppf` come from an `Inversion` that is built on first use, so a continuous target has
    them in one dimension only.

    References
    ----------
    .. [1] J. von Neumann, "Various techniques used in connection with random digits", National Bureau of Standards
       Applied Mathematics Series 12, 1951.

    Examples
    --------
    Sample the half-normal distribution with exponential candidates. The least bound is ``sqrt(e)``, and the acceptance
    rate gives an estimate of the density's integral, ``sqrt(pi / 2)``.

    >>> from scipy import stats
    >>> sampler = mcx.sampling.AcceptReject(pdf=lambda x: np.exp(-x * x / 2), proposal=stats.expon())
    >>> half_normal = sampler.sample(10**6, rng=1)
    >>> round(sampler.bound, 4), round(sampler.acceptance_rate, 2), round(sampler.normalizing_constant, 2)
    (1.6487, 0.76, 1.25)
    >>> round(sampler.log_bound, 4), round(sampler.log_normalizing_constant, 1), sampler.proposed > sampler.accepted
    (0.5, 0.2, True)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _advice = "use a proposal that is nearer the density, or a smaller bound, "
    _bound_name = "bound"

    def __init__(
        self,
        pdf: Function | None = None,
        proposal: Any = None,
        bound: float | None = None,
        *,
        logpdf: Function | None = None,
        pmf: Function | None = None,
        logpmf: Function | None = None,
        log_bound: float | None = None,
        squeeze: Function | None = None,
        min_rate: float = 1e-5,
    ) -> None:
        functions = {"pdf": pdf, "logpdf": logpdf, "pmf": pmf, "logpmf": logpmf}
        density, envelope = Density.one_of(**functions), as_sampler("proposal", proposal)
        if bound is not None and log_bound is not None:
            raise TypeError("give at most one of bound and log_bound")
        if density.name.endswith("pmf") and not envelope._discrete:
            raise ValueError(f"proposal must be discrete, to go with {density.name}")
        logarithm = None if log_bound is None else checks.real("log_bound", log_bound)
        if bound is not None:
            logarithm = math.log(checks.real("bound", bound, 5e-324))
        self._arguments = {**functions, "proposal": proposal, "bound": bound, "log_bound": log_bound}
        self._begin(density, envelope, logarithm, squeeze, min_rate)

    def _begin(self, density: Density, proposal: Sampler, log_bound: float | None, squeeze: Any, rate: float) -> None:
        """Finish the constructor, here and in `Box`: try both densities, and find a bound if none was given."""
        self._arguments.update(squeeze=squeeze, min_rate=rate)
        self._set_min_rate(rate)
        self._density, self._proposal, self._is_bound_checked = density, proposal, False
        self._squeeze = None if squeeze is None else Callback("squeeze", squeeze)
        self._bounds, self._dtype, self._event_shape = proposal._bounds, proposal._dtype, proposal._event_shape
        self._discrete = proposal._discrete
        # The number of trial points differs from the dimension, so that a function which mixes up the axes is caught.
        trial = proposal._draw(pilot_rng(), 8 + (math.prod(self._event_shape) == 8))
        try:
            proposal._log_at(trial, proposal._discrete)
        except LackingError as error:
            raise TypeError(f"proposal must have a density, but {error}") from None
        density.values(trial)
        self._log_bound = self._least_bound() if log_bound is None else log_bound

    def _log_ratio(self, x: NDArray[Any]) -> Floats:
        """Return the log-ratio of the density to the proposal's.

        It is -inf where the proposal cannot fall or the density is near underflow, and NaN where it cannot be computed.
        """
        log_proposal, ratios = self._proposal._log_density(x), np.full(len(x), -np.inf)
        inside = log_proposal > -np.inf
        log_target = self._density.log(x[inside], probing=True)
        with np.errstate(invalid="ignore"):
            ratios[inside] = (
                np.where((log_target < -_SAFE_LOG) & (not self._density.is_log), -np.inf, log_target)
                - log_proposal[inside]
            )
        return ratios

    @functools.cached_property
    def _peak(self) -> Peak:
        return highest(self._log_ratio, self._proposal)

    def _least_bound(self) -> float:
        """Return the log of the bound that the search finds, with its margin. Raise ValueError if none holds."""
        peak = self._peak
        if peak.height == -math.inf:
            raise ValueError(f"{self._density.name} has no mass at any point that was tried where the proposal has")
        endless = peak.beyond is not None and peak.beyond.height > peak.height + CLEAR_RISE
        if endless or peak.height == math.inf:
            raise ValueError(
                f"no {self._bound_name} holds: {self._density.name} over the proposal's density "
                + ("grows without end in a tail" if endless else f"is infinite at x = {point(peak.x)}")
                + ". Use a proposal with heavier tails or the same poles, or use Inversion"
            )
        return peak.height + peak.margin + self._slack(peak.height)

    def _slack(self, log_bound: float) -> float:
        """Return how much rounding can add to a log-ratio: a fixed allowance, and more for a large logarithm."""
        return 1e-9 + LOG_ROUNDING * abs(log_bound)

    @property
    def log_bound(self) -> float:
        """The logarithm of the bound on the ratio of the density to the proposal's, as given or found."""
        return self._log_bound

    @property
    def bound(self) -> float:
        """The bound on the ratio of the density to the proposal's, as given or found."""
        given: float | None = self._arguments.get("bound")
        return math.exp(self._log_bound) if given is None else given

    @property
    def _log_measure(self) -> float:
        return self._log_bound

    def _violation(self, x: Any, log_ratio: float) -> ValueError:
        return ValueError(
            f"bound={_shown(self._log_bound)} is violated at x = {point(x)}, where the ratio of {self._density.name} "
            f"to the proposal's density is {_shown(log_ratio)}: give a larger bound"
        )

    def _check_bound(self) -> None:
        """Check the bound and the squeeze at the points of the search. This is done once, before the first draw."""
        peak = self._peak
        if peak.height > self._log_bound + self._slack(self._log_bound):
            raise self._violation(peak.x, peak.height)
        if peak.beyond is not None and peak.beyond.height > self._log_bound + CLEAR_RISE:
            raise self._violation(*peak.beyond)
        if self._squeeze is not None:
            x = peak.points[np.isfinite(self._log_ratio(peak.points))]
            log_envelope = self._proposal._log_density(x) + self._log_bound
            exact = self._over_envelope(self._density.values(x), log_envelope)
            self._check_squeeze(x, self._over_envelope(self._squeeze(x), log_envelope), exact)
        self._is_bound_checked = True

    def _over_envelope(self, values: Floats, log_envelope: Floats) -> Floats:
        """Divide values of the density or the squeeze, which are logarithms if the density is, by the envelope."""
        with np.errstate(all="ignore"):
            if self._density.is_log:
                return np.exp(values - log_envelope)
            if not -_SAFE_LOG < log_envelope.min(initial=0) <= log_envelope.max(initial=0) < _SAFE_LOG:
                return np.exp(np.log(np.maximum(values, 0)) - log_envelope)
            return values * np.exp(-log_envelope)

    def _acceptance_probabilities(self, x: NDArray[Any], values: Floats, log_envelope: Floats) -> Floats:
        """Return the candidates' acceptance probabilities, or raise ValueError if one exceeds 1."""
        acceptance = self._over_envelope(values, log_envelope)
        if not acceptance.max() <= 1 + self._slack(self._log_bound):
            acceptance[log_envelope == math.inf] = 0  # a draw that rounding has put on the proposal's pole
            acceptance[np.isnan(acceptance)] = 0  # or outside its support, where there is no mass either
            at = int(acceptance.argmax())
            if acceptance[at] > 1 + self._slack(self._log_bound):
                raise self._violation(
                    x[at], float(self._density.log(x[at : at + 1])[0] - log_envelope[at]) + self._log_bound
                )
        return acceptance

    @functools.cached_property
    def _trusted_interval(self) -> tuple[float, float]:
        """The interval in which the search saw mass, widened threefold. Beyond it, a formula may overflow."""
        x = self._peak.points
        body = (
            x[self._log_ratio(x) > self._peak.height - _NEGLIGIBLE_DROP]
            if x.ndim == 1 and x.dtype.kind in "iuf"
            else x[:0]
        )
        return (2.0 * body[0] - body[-1], 2.0 * body[-1] - body[0]) if len(body) > 1 else (-math.inf, math.inf)

    def _checked(self, x: NDArray[Any], values: Floats) -> Floats:
        """Check the density's values. NaN far beyond the mass is taken for overflow, and counts as no mass."""
        if np.isnan(values).any() and math.isfinite(self._trusted_interval[0]):
            far = np.isnan(values) & ((x < self._trusted_interval[0]) | (x > self._trusted_interval[1]))
            values = np.where(far, -np.inf if self._density.is_log else 0, values)
        return self._density.checked(x, values)

    def _kept(self, x: NDArray[Any], u: Floats, log_proposal: Floats) -> NDArray[np.bool_]:
        """Test the candidates by the compiled loop, or by a slower, careful path if that meets an unusual value."""
        values, limit = self._density.unchecked(x), 1 + self._slack(self._log_bound)
        kept = batches.under_envelope(values, self._density.is_log, log_proposal, self._log_bound, u, limit)
        if kept is None:
            return u < self._acceptance_probabilities(x, self._checked(x, values), log_proposal + self._log_bound)
        return kept

    def _check_squeeze(self, x: NDArray[Any], squeezed: Floats, acceptance: Floats) -> None:
        if (too_high := squeezed > acceptance + self._slack(self._log_bound)).any():
            raise ValueError(f"squeeze is above {self._density.name} at x = {point(x[too_high.argmax()])}")

    def _attempt(self, rng: Generator, count: int, variates: list[int]) -> Verdicts:
        if not self._is_bound_checked:
            self._check_bound()
        x, u = self._proposal._draw(rng, count), rng.random(count)
        log_proposal = np.ascontiguousarray(self._proposal._log_density(x), np.float64)
        if self._squeeze is None:
            return x, self._kept(x, u, log_proposal)
        log_envelope = log_proposal + self._log_bound
        squeezed = self._over_envelope(self._squeeze.defined(x), log_envelope)
        kept = u < squeezed
        undecided = ~kept | (squeezed > 1)
        undecided[:_ALWAYS_CHECKED] = True
        which = np.flatnonzero(undecided)
        acceptance = self._acceptance_probabilities(
            x[which], self._checked(x[which], self._density.unchecked(x[which])), log_envelope[which]
        )
        self._check_squeeze(x[which], squeezed[which], acceptance)
        kept[which] = u[which] < acceptance
        return x, kept

    def _atoms(self) -> NDArray[Any] | None:
        atoms = self._proposal._atoms()
        return None if atoms is None else atoms[self._proposal._log_density(atoms) > -np.inf]

    def _log_unnormalized(self, x: NDArray[Any]) -> Floats:
        logs = self._density.log(x, probing=True)
        # Between its extremes, the proposal may have gaps. Beyond them its density may just have underflowed.
        body = self._peak.points[[0, -1]] if x.ndim == 1 and not self._discrete else None
        if body is not None:
            logs[(body[0] < x) & (x < body[1]) & (self._proposal._log_density(x) == -np.inf)] = -np.inf
        return logs

    def _picture(self, rng: Generator, count: int) -> Picture:
        seen = self._proposal._draw(pilot_rng(), 2**12)
        # The picture ends within one width of the central 90%, so that a heavy tail cannot squeeze the rest.
        low, lower, upper, high = np.quantile(seen.astype(np.float64), [0, 0.05, 0.95, 1])
        low, high = max(low, 2 * lower - upper), min(high, 2 * upper - lower)
        grid = np.unique(seen) if self._discrete else np.linspace(low, high, 2000)
        x = self._proposal._draw(rng, count)
        # A density that is too large or too small to plot is shown in units of the bound.
        unit = self._log_bound if abs(self._log_bound) > 100 else 0

        def envelope_at(points: NDArray[Any]) -> Floats:
            return np.exp(self._proposal._log_density(points) + self._log_bound - unit)

        curves = {"density": np.exp(self._density.log(grid, probing=True) - unit), "envelope": envelope_at(grid)}
        if self._squeeze is not None:
            curves["squeeze"] = np.maximum(self._over_envelope(self._squeeze(grid), np.full(len(grid), unit)), 0)
        heights, pad = rng.random(count) * envelope_at(x), 0.5 if self._discrete else 0.02 * (high - low)
        return Picture(
            ("x", "density / bound" if unit else "density"),
            (low - pad, high + pad),
            {name: np.array([grid, y]) for name, y in curves.items()},
            np.array([x, heights]),
            heights < np.exp(self._density.log(x) - unit),
        )

    def _pack(self) -> dict[str, Any]:
        return {**super()._pack(), "log_bound": self._log_bound}

    def _unpack(self, stored: dict[str, Any]) -> None:
        super()._unpack(stored)
        self._log_bound = stored["log_bound"]  # which a later search might find a little differently


class _Uniform(Sampler):
    """The uniform distribution on a box, which is the proposal of `Box`."""

    def __init__(self, domain: Any) -> None:
        try:
            self.domain = np.array(domain, np.float64)
            self._low, self._high = self.domain.T.copy()
        except (TypeError, ValueError, OverflowError):
            raise TypeError(f"domain must be (low, high), or such a pair for each axis, not {domain!r}") from None
        with np.errstate(all="ignore"):
            widths = self._high - self._low
        if widths.ndim > 1 or widths.size == 0 or not ((widths > 0) & np.isfinite(widths)).all():
            raise ValueError(f"domain must be finite, with low < high in each pair, not {domain!r}")
        self._event_shape, self.log_volume = widths.shape, float(np.log(widths).sum())
        if not self._event_shape:
            self._bounds = float(self._low), float(self._high)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        values: Floats = rng.uniform(self._low, self._high, (n, *self._event_shape))
        return values

    def _log_density(self, x: NDArray[Any]) -> Floats:
        inside = (self._low <= x) & (x <= self._high)
        return np.where(inside.all(axis=1) if self._event_shape else inside, -self.log_volume, -np.inf)


class Box(AcceptReject):
    """Rejection sampling from a bounded density on a finite box, with uniform candidates.

    It draws x uniformly in the domain and y uniformly below `height`, and accepts x if ``y < pdf(x)``. This is also
    known as the hit-or-miss method. It is `AcceptReject` with a uniform proposal, and has the same attributes.

    Parameters
    ----------
    pdf : function, optional
        The density, up to a constant factor. In d dimensions it takes an array of shape (n, d).
    domain : (low, high), or such a pair for each axis
        The limits of the box, which must be finite.
    height : float, optional
        An upper bound on the density, not on its logarithm. By default the density's maximum is searched for, and
        raised by a small margin.
    logpdf : function, optional
        The logarithm of the density, in place of `pdf`.
    squeeze : function, optional
        A cheap lower bound on the density, or on its logarithm if that was given. A candidate that falls under it is
        accepted without evaluating the density.
    min_rate : float, optional
        The least acceptance rate to put up with, by default 1e-5. If the rate is clearly below it, `sample` raises
        RuntimeError instead of running on.

    Raises
    ------
    TypeError
        Unless exactly one of `pdf` and `logpdf` is given, or if `domain` is not made of pairs.
    ValueError
        If the domain is empty or infinite, `height` or `min_rate` is out of range, or the density is negative, NaN,
        infinite or without mass.

    See Also
    --------
    AcceptReject : Rejection sampling with a proposal that can follow the density more closely.

    Notes
    -----
    The acceptance rate is the density's integral divided by `height` times the volume of the domain, so it falls
    quickly with the dimension. If `height` is seen to be too small, `sample` raises ValueError.

    Examples
    --------
    This beta density peaks at 2.161, so it fills 46% of its box.

    >>> from scipy import stats
    >>> sampler = mcx.sampling.Box(stats.beta(3, 1.2).pdf, (0, 1))
    >>> round(sampler.height, 3), round(sampler.acceptance_rate, 2)
    (2.161, 0.46)

    Under the density x + y on the unit square, each coordinate has the mean 7/12.

    >>> tilted = mcx.sampling.Box(lambda p: p[:, 0] + p[:, 1], [(0, 1), (0, 1)], height=2)
    >>> tilted.sample(10**5, rng=1).mean(axis=0).round(2)
    array([0.58, 0.58])
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _advice = "use a narrower domain or a smaller height, "
    _bound_name = "height"

    def __init__(
        self,
        pdf: Function | None = None,
        domain: ArrayLike | None = None,
        height: float | None = None,
        *,
        logpdf: Function | None = None,
        squeeze: Function | None = None,
        min_rate: float = 1e-5,
    ) -> None:
        density, self._base = Density.one_of(pdf=pdf, logpdf=logpdf), _Uniform(domain)
        self._arguments = {"pdf": pdf, "logpdf": logpdf, "domain": self._base.domain, "height": height}
        log_bound = None if height is None else math.log(checks.real("height", height, 5e-324)) + self._base.log_volume
        self._begin(density, self._base, log_bound, squeeze, min_rate)

    @property
    def height(self) -> float:
        """The height of the box, an upper bound on the density, as given or found."""
        given: float | None = self._arguments["height"]
        return math.exp(self._log_bound - self._base.log_volume) if given is None else given

    def _violation(self, x: Any, log_ratio: float) -> ValueError:
        return ValueError(
            f"height={_shown(self._log_bound - self._base.log_volume)} is violated at x = {point(x)}, where the "
            f"density is {_shown(log_ratio - self._base.log_volume)}, a ratio of "
            f"{_shown(log_ratio - self._log_bound)}: give a larger height"
        )
