"""Check that the draws, the density, the cdf and the ppf of a univariate distribution agree with each other.

Each of the other three is compared with the cdf at a few quantiles. Where they differ, the majority of the functions
that the distribution defines itself decides which is wrong; one that SciPy derives from another has no vote.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._util import lazy_scipy as scipy
from mcx._util.densities import Density
from mcx._util.types import Floats
from mcx.sampling._inversion.from_density import from_density
from mcx.sampling._inversion.support_search import Region
from mcx.sampling._sampler import Sampler

Role = Literal["draws", "density", "cdf", "ppf"]  # one of the four functions of a distribution


class _Trial(NamedTuple):
    """A test of a sample against the cdf."""

    size: int
    level: float  # the p-value below which the sample fails


# The 13 probabilities at which the functions are compared: eighths, and three in each tail. The outermost is as far as
# the first sample, of 2**12 draws, reaches.
_TAIL = 2.0 ** np.array([-12, -8, -5])
_LEVELS = np.concatenate([_TAIL, np.arange(1, 8) / 8, 1 - _TAIL[::-1]])
_MEDIAN = len(_LEVELS) // 2
# Three outer points on each side test the far tails. They lie beyond the outermost quantile by these multiples of the
# quantiles' range, or by these shares of the way to the end of the support, whichever is nearer.
_OUTER_STEPS, _OUTER_SHARES = np.array([1 / 32, 1, 16]), 1 - 2.0 ** np.array([-2, -10, -20])
# The difference that counts, in probability or as a share of the density. It allows for a cdf that SciPy approximates.
TOLERANCE = 1e-3
HUGE = 1e150  # beyond which a square overflows, so a value says only that it is at least this large
_ROUNDING, _TINY = 2.0**-40, 1e-300  # what a formula may lose: the last 12 bits, and all of a value near underflow
# The small sample is cheap, and clears all but about 1 in 400 correct distributions. The large one then decides, with a
# false alarm in fewer than 1 in 1e9.
_TRIALS = (_Trial(2**12, 1e-4), _Trial(2**15, 1e-12))
# Intervals around a quantile, in units of the distance to the next. The density need match the cdf's slope on only one:
# a one-sided interval avoids a kink, a wide one the noise of a cdf by quadrature, and a narrow one fine detail.
_INTERVALS = ((-(2.0**-8), 2.0**-8), (0, 2.0**-4), (-(2.0**-4), 0), (0, 2.0**-14), (-(2.0**-14), 0), (0, 2.0**-22))


class Landmarks(NamedTuple):
    """Ascending points across the distribution and well beyond its mass, with the cdf there."""

    x: Floats
    cdf: Floats


class _Quantiles(NamedTuple):
    """Quantiles of a distribution, and its cdf around and beyond them."""

    x: Floats  # one for each of _LEVELS
    slack: float  # how far rounding may have moved one
    below: Floats  # P(X < x - slack)
    up_to: Floats  # P(X <= x + slack)
    outer: Floats  # three points below them and three above, in order
    outer_cdf: Floats  # the cdf at those


class _Integrated(Sampler):
    """A distribution whose cdf is mcx's integral of its density, which is not normalised."""

    def __init__(self, sampler: Sampler, centres: Floats) -> None:
        self._sampler, self._bounds = sampler, sampler._bounds
        region = Region.checked(self._bounds, centres)
        # The table is a thousand times finer than the tolerance, so that its own error does not sway the verdict.
        self._table, self._log_total = from_density(Density("logpdf", sampler._log_density), region, TOLERANCE / 1000)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._sampler._draw(rng, n)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return self._sampler._log_density(x)

    def _cdf(self, x: Floats) -> Floats:
        integrals: Floats = self._table.cdf(x) * np.exp(self._log_total)
        return integrals

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._sampler._ppf(q)


class Comparison:
    """The checks of one distribution. `defines` tells whether it has its own formula for a function.

    Each check returns its objection as part of an error message, or "" if it has none.
    """

    def __init__(self, sampler: Sampler, defines: Callable[[Role], bool]) -> None:
        self._sampler, self._defines, self._votes = sampler, functools.cache(defines), dict[str, str | None]()

    def fault(self, role: Role) -> str:
        """Return the reason why this function cannot be trusted, or "" if nothing speaks against it."""
        if role == "draws" and not self._defines("draws"):
            role = "ppf"
        fault = self._verdict(role)
        if fault and self._defines(role) and not (self._defines("cdf") or self._sampler._discrete):
            # SciPy's quadrature misses a density that is narrow or far from 0, so mcx's own gives a second opinion.
            with contextlib.suppress(ValueError, TypeError):
                if self._defines("draws") or self._defines("ppf"):
                    centres = self._sample_quantiles(self._first_sample)[_MEDIAN - 3 : _MEDIAN + 4 : 3]
                    return Comparison(_Integrated(self._sampler, centres), self._defines)._verdict(role)
        return fault

    def _verdict(self, role: Role) -> str:
        """Weigh the checks that bear on one function. A function that SciPy derives shares the verdict on the cdf."""
        if (role == "ppf" and not self._defines("ppf")) or (role == "density" and not self._defines("cdf")):
            role = "cdf"
        improper = self._vote("cdf")
        if role == "density":
            return improper or self._vote("atoms") or self._vote("density") or ""
        if role == "cdf":
            objections, is_confirmed = ([improper], False) if improper else self._poll()
            return objections[0] if objections and not is_confirmed else ""
        # It is no fault of the draws or the ppf to differ from a cdf that is improper or outvoted.
        objection = None if improper else self._vote(role)
        return objection if objection and len(self._poll()[0]) < 2 else ""

    def _poll(self) -> tuple[list[str], bool]:
        """Return the objections to the cdf, and whether any function confirms it. Two objections end the poll.

        The draws come last, since they cannot show as small a difference as the others.
        """
        objections: list[str] = []
        for voter in ("density", "ppf", "draws"):
            vote = self._vote(voter) if len(objections) < 2 and self._defines(voter) else None
            if vote == "":
                return objections, True
            objections += [vote] if vote else []
        return objections, False

    def landmarks(self) -> Landmarks:
        """Return the cdf at the points tried, made monotone from the median out, since SciPy's can fail far away."""
        try:
            seen = self._quantiles
        except Exception:
            return Landmarks(np.empty(0), np.empty(0))
        x, cdf = np.append(seen.x + seen.slack, seen.outer), np.append(seen.up_to, seen.outer_cdf).clip(0, 1)
        known = np.flatnonzero((np.abs(x) < HUGE) & np.isfinite(cdf))
        order = known[np.argsort(x[known], kind="stable")]
        left, right = np.split(cdf[order], [np.searchsorted(x[order], x[_MEDIAN])])
        return Landmarks(x[order], np.append(np.minimum.accumulate(left[::-1])[::-1], np.maximum.accumulate(right)))

    def _vote(self, subject: Role | Literal["atoms"]) -> str | None:
        """Run a check once. Return its objection, "" for agreement, or None if it raises, as real use will too."""
        if subject not in self._votes:
            checks: dict[str, Callable[[], str | None]] = {
                "atoms": self._check_atoms,
                "cdf": self._check_cdf,
                "density": self._check_density,
                "draws": self._check_draws,
                "ppf": self._check_ppf,
            }
            try:
                self._votes[subject] = checks[subject]()
            except Exception:
                self._votes[subject] = None
        return self._votes[subject]

    def _sample(self, n: int) -> Floats:
        """Return n sorted draws from a private generator, so that the verdict is the same every time."""
        return np.sort(self._sampler._draw(default_rng(n, threads=1), n)).astype(np.float64, copy=False)

    @functools.cached_property
    def _first_sample(self) -> Floats:
        return self._sample(_TRIALS[0].size)

    def _sample_quantiles(self, ordered: Floats) -> Floats:
        return ordered[(_LEVELS * (len(ordered) - 1)).astype(np.intp)]

    @functools.cached_property
    def _by_ppf(self) -> _Quantiles:
        return self._around(self._sampler._ppf(_LEVELS).astype(np.float64))

    @functools.cached_property
    def _quantiles(self) -> _Quantiles:
        """The points of comparison. They come from draws where possible, since a ppf is often a slow search."""
        return self._around(self._sample_quantiles(self._first_sample)) if self._defines("draws") else self._by_ppf

    def _around(self, x: Floats) -> _Quantiles:
        """Evaluate the cdf on both sides of these quantiles, and at the outer points."""
        sampler, finite = self._sampler, x[np.isfinite(x)]
        (low, high), first, last = sampler._bounds, float(finite.min()), float(finite.max())
        size = max(-first, last)  # a shift by `loc` rounds every value on the scale of the largest
        # Integers up to 2**52 are exact in doubles, and so are their neighbours, so they need no slack.
        slack = 0 if sampler._discrete and size <= 2**52 else max(_ROUNDING * size, _TINY)
        steps = _OUTER_STEPS * max(last - first, 1 if sampler._discrete else 0)
        lower = first - np.minimum(steps, (first - low) * _OUTER_SHARES)
        outer = np.append(lower[::-1], last + np.minimum(steps, (high - last) * _OUTER_SHARES))
        before, after = np.minimum(x - slack, HUGE), np.maximum(x + slack, -HUGE)
        values = sampler._cdf(np.concatenate([after, outer, x[:0] if sampler._discrete else before]))
        up_to, outer_cdf, below = values[: len(x)], values[len(x) : len(x) + len(outer)], values[-len(x) :]
        return _Quantiles(x, slack, sampler._below(before) if sampler._discrete else below, up_to, outer, outer_cdf)

    def _check_cdf(self) -> str:
        """Check that the cdf is a cdf at all: that it stays in [0, 1], reaches 1, and can be inverted."""
        name = "cdf" if self._defines("cdf") else f"cdf, which is derived from its {self._density_name},"
        advice = (
            f". In a class of your own, normalise the {self._density_name} and declare the support (a= and b=); or "
            f"give the {self._density_name} itself to mcx.sampling.{'Discrete' * self._sampler._discrete}Inversion"
        )
        searches = not (self._defines("draws") or self._defines("ppf"))
        try:
            seen = self._quantiles
        except (ValueError, RuntimeError) as error:
            if not searches:
                raise
            return f"its {name} cannot be inverted ({error.__cause__ or error}){advice}"
        x, values = np.append(seen.x, seen.outer), np.append(seen.up_to, seen.outer_cdf)
        if (outside := np.abs(values - 0.5) > 0.5 + TOLERANCE).any():
            return f"its {name} is {values[outside][0]:.6g} at x = {x[outside][0]:.6g}{advice}"
        # The last quantile leaves 2**-12 of the mass above it, so no sample falls 1% short by bad luck.
        if (top := np.fmax.reduce(values)) < 0.99 and values[-1] - values[-2] < TOLERANCE:
            return f"its {name} levels off at {top:.6g}{advice}"
        if searches and (objection := self._check_ppf()):
            return f"its {name} cannot be inverted ({objection}){advice}"
        if not self._defines("cdf") and (self._check_density() if self._sampler._discrete else self._is_cut_off()):
            return f"its {self._density_name} does not {'sum' if self._sampler._discrete else 'integrate'} to 1{advice}"
        return ""

    def _is_cut_off(self) -> bool:
        """Return whether the pdf's integral is not 1, which SciPy's cdf hides by jumping to 1 or stopping there."""
        seen = self._quantiles
        x, is_done = seen.outer[3], seen.outer_cdf[3] >= 1 and seen.outer[3] + seen.slack < self._sampler._bounds[1]
        mass = np.exp(self._sampler._log_density(np.array([x]))[0]) * (x - seen.x[-1]) if is_done else 0
        return bool(mass > TOLERANCE or self._check_atoms())

    @property
    def _density_name(self) -> str:
        return "pmf" if self._sampler._discrete else "pdf"

    def _outside_support(self, subject: str, x: Floats, slack: float) -> str:
        low, high = self._sampler._bounds
        outside = x[~((low - slack <= x) & (x <= high + slack))]
        return f"{subject} {outside[0]:.6g}, outside its support, from {low:.6g} to {high:.6g}" if len(outside) else ""

    def _check_ppf(self) -> str:
        """Check that the ppf stays in the support, and that the cdf undoes it."""
        seen = self._by_ppf
        if objection := self._outside_support("its ppf gives", seen.x, seen.slack):
            return objection
        misses = np.fmax(seen.below - _LEVELS, _LEVELS - seen.up_to)
        if not (misses > TOLERANCE).any():
            return ""
        at = int(np.nanargmax(misses))
        return f"its ppf({_LEVELS[at]:g}) is {seen.x[at]:.6g}, where its cdf is {seen.up_to[at]:.6g}"

    def _check_draws(self) -> str:
        """Check the draws, by an exact binomial test of how many fall on each side of each quantile."""
        for n, level in _TRIALS:
            is_first = n == _TRIALS[0].size
            ordered = self._first_sample if is_first else self._sample(n)
            seen = self._quantiles if is_first else self._around(self._sample_quantiles(ordered))
            if objection := self._outside_support("it draws", ordered[[0, -1]], seen.slack):
                return objection
            up_to, from_on = np.searchsorted(ordered, seen.x, "right"), n - np.searchsorted(ordered, seen.x, "left")
            counts, expected = np.append(up_to, from_on), np.append(seen.up_to, 1 - seen.below)
            pvalues = scipy.special.bdtrc(counts - 1, n, (expected + TOLERANCE).clip(0, 1))
            if not (pvalues < level).any():
                return ""
        side, at = divmod(worst := int(np.nanargmin(pvalues)), len(seen.x))
        return (
            f"{counts[worst] / n:.1%} of its draws are at {'least' if side else 'most'} {seen.x[at]:.6g}, "
            f"where its cdf gives {expected[worst]:.1%}"
        )

    def _check_density(self) -> str | None:
        """Check a pmf against the steps of the cdf, or a pdf against its slopes."""
        seen, sampler = self._quantiles, self._sampler
        if sampler._discrete:
            masses, steps = np.exp(sampler._log_density(seen.x)), seen.up_to - seen.below
            # A difference of two values of a cdf is good to about 1e-9 where that is a long sum.
            if seen.slack or not (wrong := ~(np.abs(masses - steps) <= TOLERANCE * steps + 1e-9)).any():
                return ""
            x, mass, step = seen.x[wrong][0], masses[wrong][0], steps[wrong][0]
            return f"its pmf is {mass:.6g} at {x:.6g}, where its cdf rises by {step:.6g}"
        return self._check_slopes() if self._defines("cdf") else None

    def _check_atoms(self) -> str:
        """Check that a continuous cdf does not jump, unless a pole puts that mass within rounding of the point."""
        seen = self._quantiles
        jumps = (seen.up_to - seen.below > TOLERANCE) & (np.abs(seen.x) < HUGE)
        for x in () if self._sampler._discrete else seen.x[jumps]:
            step = max(_ROUNDING * abs(x), _TINY)
            near = x + step * np.array([-1, 0, 1])
            before, _, after = self._sampler._cdf(near)
            # At a pole like x**(a - 1), the step times the density is a times the jump, so the factor 1e6 allows for
            # any a down to about 1e-6. The pole itself may be NaN.
            if after - before > np.maximum(TOLERANCE, 1e6 * step * np.exp(self._sampler._log_density(near).max())):
                return f"its cdf jumps by {after - before:.3g} at x = {x:.6g}, an atom that its pdf cannot show"
        return ""

    def _check_slopes(self) -> str:
        """Check the pdf against finite differences of the cdf. It fails if two points differ on every interval."""
        seen, sampler = self._quantiles, self._sampler
        points = np.unique(np.concatenate([seen.x, seen.outer, sampler._bounds]))
        distances = np.diff(points)
        x, gaps = points[1:-1], np.minimum(distances[:-1], distances[1:])
        # Rounding the ends of the first interval must not change its width by as much as the tolerance.
        resolved = (np.abs(x) < HUGE) & (gaps > 2**24 * np.spacing(np.maximum(np.abs(x), abs(seen.x[_MEDIAN]))))
        x, gaps, objection = x[resolved], gaps[resolved], ""
        for left, right in _INTERVALS:
            starts, ends = x + left * gaps, x + right * gaps
            before, after = sampler._cdf(np.append(starts, ends)).reshape(2, -1)
            slopes, heights = (after - before) / (ends - starts), np.exp(sampler._log_density(starts / 2 + ends / 2))
            # In a tail a cdf has few digits left, so a difference counts only if it amounts to some mass.
            in_tail = (x <= seen.x[1]) | (x >= seen.x[-2])
            wrong = np.abs(heights - slopes) > TOLERANCE * (slopes + in_tail / gaps)
            wrong |= np.isnan(heights) & ~in_tail
            if wrong.sum() < 2:  # one point may lie where a formula changes over to another
                return ""
            at = int(np.where(wrong, np.nan_to_num(np.abs(heights - slopes) * gaps), -1).argmax())
            objection = objection or (
                f"its logpdf gives the density {heights[at]:.6g} at x = {x[at]:.6g}, "
                f"where its cdf has the slope {slopes[at]:.6g}"
            )
            x, gaps = x[wrong], gaps[wrong]
        return objection
