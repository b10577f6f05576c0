"""Estimated means with their errors, and the propagation of those errors through functions of the means.

Errors are kept as standard errors and correlations, since variances could overflow or underflow.
"""

import copyreg
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.estimators.sums import MOST_COVARIANCE_COLUMNS, Sums
from mcx._util import checks
from mcx._util.types import Floats
from mcx.estimators._student import upper_quantile

# An estimate's skewness g costs a 95% interval about g**2 / 4 of its coverage. Below this, that is half a percent.
HARMLESS_SKEWNESS = 0.15
_OF_ONE_VALUE = np.ones((1, 1))  # The correlation matrix of every scalar estimate.
_OF_ONE_VALUE.flags.writeable = False


def checked_level(level: float) -> float:
    probability = checks.real("level", level)
    if not 0 < probability < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}")
    return probability


def critical_value(level: float, df: float) -> float:
    """Return the half-width of a confidence interval in standard errors, by Student's t or the normal."""
    return upper_quantile((1 - checked_level(level)) / 2, float(df))


def notable_skewness(skewness: Floats, df: float = math.inf) -> Floats | None:
    """Return the skewness of some means, with 0 where it is harmless or could be noise; or None if it all is.

    For the mean of n normal values, its standard error is about 2.4 / (n + 2). Within 2.5 of those counts as noise.
    """
    least = max(HARMLESS_SKEWNESS, 6 / (df + 3))
    if max(map(abs, skewness.tolist())) <= least:
        return None
    return np.where(np.abs(skewness) > least, skewness, 0)


@dataclass
class Summary:
    """A flat vector of estimates, with all that their confidence intervals need. It is never changed."""

    value: Floats
    stderr: Floats
    correlation: Floats | None  # It is None for more than MOST_COVARIANCE_COLUMNS values.
    df: float  # The degrees of freedom of the standard errors.
    skewness: Floats | None = None  # The skewness of the estimates themselves, where it is notable.
    resolution: Floats | None = None  # How far one draw on the other side of a jump would move each estimate.
    is_probability: bool = False  # Whether the intervals end at 0 and 1.

    @classmethod
    def scaled(cls, sums: Sums, mean: Floats, covariance: Floats, df: float) -> "Summary":
        """Build a summary from a mean and its covariance, or the diagonal of that, in the units of the sums."""
        spreads = np.sqrt(covariance.diagonal() if sums.crossed else covariance)
        correlation = correlation_from(covariance, spreads) if sums.crossed else None
        skewness = notable_skewness(sums.skewness(), df)
        with np.errstate(over="ignore", under="ignore"):
            return cls(np.ldexp(mean, sums.exponents), np.ldexp(spreads, sums.exponents), correlation, df, skewness)

    def packed(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "stderr": self.stderr,
            "correlation": self.correlation,
            "df": self.df,
            "skewness": self.skewness,
            "resolution": self.resolution,
            "is_probability": self.is_probability,
        }

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Summary":
        skewness, resolution = stored.get("skewness"), stored.get("resolution")  # Release 0.1.0 kept neither.
        errors = stored["stderr"], stored["correlation"], stored["df"]
        return cls(stored["value"], *errors, skewness, resolution, stored.get("is_probability", False))

    def half_width(self, level: float) -> Floats:
        """Return the half-width of each confidence interval: Student's, widened for skewness and for jumps."""
        factor: Floats | float = critical_value(level, self.df)
        if self.skewness is not None:
            # The Cornish-Fisher expansion lengthens one arm of a t interval by g (2 z**2 + 1) / 6. The runs that miss
            # are those that lack the large values, and show about half of g. The offset lets the term set in gently.
            slope = (2 * critical_value(level, math.inf) ** 2 + 1) / 3
            factor = factor + slope * np.maximum(np.abs(self.skewness) - 0.1, 0)
        if self.resolution is None:
            return factor * self.stderr
        # The rule of three: at 95%, a region in which 3 draws were expected may have had none.
        return np.maximum(factor * self.stderr, -math.log1p(-level) * self.resolution)

    def correlations(self) -> Floats:
        if self.correlation is None:
            raise ValueError(f"covariances were not kept: they are for at most {MOST_COVARIANCE_COLUMNS} values")
        return self.correlation

    def mapped(self, value: Floats, slopes: Floats) -> "Summary":
        """Return the summary of a function of the means, by the delta method.

        `value` is the function's value, and a slope is its change for one standard error of one mean.
        """
        sizes = np.abs(slopes).max(axis=1)
        unit = slopes / np.where(sizes > 0, sizes, 1)[:, None]
        covariance = unit @ self.correlations() @ unit.T
        # Errors that cancel are known to do so only to within rounding.
        spreads = np.sqrt(np.maximum(covariance.diagonal(), 2.0**-50 * (sizes > 0)))
        return Summary(value, sizes * spreads, correlation_from(covariance, spreads), self.df)

    def widened_like(self, means: "Summary", slopes: Floats) -> "Summary":
        """Return this summary of a function of `means`, with the skewness and resolution that it inherits.

        Mixed third moments are not kept, so it takes on those of whichever mean affects it most.
        """
        skewness = resolution = None
        if means.skewness is not None:
            shares = np.minimum(np.abs(slopes) / np.where(self.stderr > 0, self.stderr, np.inf)[:, None], 1)
            skewness = notable_skewness((shares**3 * np.abs(means.skewness)).max(axis=1))
        if means.resolution is not None:
            resolution = (np.abs(slopes) * (means.resolution / np.where(means.stderr > 0, means.stderr, np.inf))).max(1)
        return replace(self, skewness=skewness, resolution=resolution)


def correlation_from(covariance: Floats, spreads: Floats) -> Floats:
    if len(spreads) == 1:
        return _OF_ONE_VALUE
    safe = np.where(spreads > 0, spreads, 1)
    correlation: Floats = (covariance / safe / safe[:, None]).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def parts_of(sums: Sums) -> tuple[Floats, Floats, Floats]:
    """Return each group's count, means and co-moments, in the units of the sums."""
    state, k = sums.state, sums.columns
    moments = state[:, 1 + 2 * k :]
    return (
        state[:, 0],
        state[:, 1 : 1 + k] + state[:, 1 + k : 1 + 2 * k],
        moments.reshape(-1, k, k) if sums.crossed else moments,
    )


def of_one_group(sums: Sums) -> Summary:
    """Return the summary of the mean of at least two independent, identically distributed rows."""
    n, means, errors = sums.means_with_errors()
    correlation = _OF_ONE_VALUE if sums.crossed else None
    if sums.crossed and sums.columns > 1:
        covariance = parts_of(sums)[2][0] / (n * (n - 1))
        correlation = correlation_from(covariance, np.sqrt(covariance.diagonal()))
    return Summary(means, errors, correlation, n - 1, notable_skewness(sums.skewness(), n - 1))


def pooled_df(variances: Floats, dfs: Floats) -> float:
    """Return the Welch-Satterthwaite degrees of freedom of a sum along axis 0, for the column that has fewest."""
    totals = variances.sum(axis=0)
    if not totals.any():
        return float(dfs.sum())
    shares = variances[:, totals > 0] / totals[totals > 0]
    return float(1 / (shares**2 / dfs[:, None]).sum(axis=0).max())


def of_independent(parts: list[Summary]) -> Summary:
    """Return the summary of the sum of independent scalar estimates."""
    errors = np.concatenate([part.stderr for part in parts])
    df = pooled_df((errors / (errors.max() or 1))[:, None] ** 2, np.array([part.df for part in parts]))
    value = math.fsum(part.value[0] for part in parts)
    stderr = math.hypot(*errors)
    thirds = [part.skewness * (part.stderr / stderr) ** 3 for part in parts if part.skewness is not None and stderr]
    return Summary(
        np.array([value]), np.array([stderr]), np.ones((1, 1)), df, notable_skewness(sum(thirds, np.zeros(1)))
    )


def reordered(sums: Sums, order: NDArray[np.intp]) -> Sums:
    """Return a copy of the sums whose column j is their column order[j]."""
    k, twin = sums.columns, sums.copy()
    squares = (order[:, None] * k + order).ravel() if sums.crossed else order
    twin.state[:, 1:] = sums.state[:, 1 + np.concatenate([order, k + order, 2 * k + squares])]
    twin.exponents[...], twin.cubes[...] = sums.exponents[order], sums.cubes[:, order]
    return twin


def packed(sums: Sums) -> dict[str, Any]:
    return {"state": sums.state, "exponents": sums.exponents, "crossed": sums.crossed, "cubes": sums.cubes}


def unpacked(stored: dict[str, Any]) -> Sums:
    sums = Sums(len(stored["state"]), len(stored["exponents"]), stored["crossed"])
    sums.state[...], sums.exponents[...] = stored["state"], stored["exponents"]
    sums.cubes[...] = stored.get("cubes", math.nan)  # Release 0.1.0 kept none, so its intervals stay Student's.
    return sums


copyreg.pickle(Sums, lambda sums: (unpacked, (packed(sums),)))  # This is for workers, and never for storage.
