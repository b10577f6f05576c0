"""Reduce the means of a model's columns to the answer, by self-normalisation and by control variates."""

import math

import numpy as np

from mcx._native.estimators.sums import Sums
from mcx._util.types import Floats
from mcx.estimators._summary import Summary, critical_value, parts_of


def normalised(summary: Summary) -> Summary:
    """Divide each mean by the last, which is that of the weights. The errors follow by the delta method."""
    weight, weight_error = summary.value[-1], summary.stderr[-1]
    if weight == 0:
        raise ValueError("every importance weight is 0: the proposal does not reach the target")
    ratios = summary.value[:-1] / weight
    return summary.mapped(ratios, np.column_stack([np.diag(summary.stderr[:-1]), -ratios * weight_error]) / weight)


class Controls:
    """Control variates. The last columns of a summary are the controls, whose exact means are known.

    A control that is constant, or collinear with the others, drops out. `sizes` are the controls' magnitudes, by which
    their variation is told from rounding.
    """

    def __init__(self, means: Floats, sizes: Floats) -> None:
        if len(sizes) != len(means):
            raise ValueError(
                f"control_means must have one number for each of the {len(sizes)} controls, not {len(means)}"
            )
        self._means, self._sizes, self._count = means, sizes, len(means)

    def _errors(self, summary: Summary) -> Floats:
        """Return the controls' standard errors.

        One that is only rounding, as for a linear control in antithetic pairs, is given as 0.
        """
        errors = summary.stderr[-self._count :]
        # This compares the spread of one draw with some tens of roundings of the control's size.
        return np.where(errors * math.sqrt(summary.df) > 1e-14 * self._sizes, errors, 0)

    def _whitening(self, summary: Summary) -> Floats:
        """Return the matrix that turns the controls' standardised errors into uncorrelated ones of variance 1."""
        varies = self._errors(summary) > 0
        among = summary.correlations()[-self._count :, -self._count :] * np.outer(varies, varies)
        variances, directions = np.linalg.eigh(among)
        # A direction with next to no variance belongs to collinear controls, and would only amplify rounding.
        kept = variances > 1e-11 * variances[-1]
        whitening: Floats = directions[:, kept] / np.sqrt(variances[kept])
        return whitening

    def fitted(self, summary: Summary) -> Floats:
        """Return the coefficients -Cov(function, controls) Cov(controls)^-1, with a row for each value."""
        whitening, errors = self._whitening(summary), self._errors(summary)
        slopes = summary.correlations()[: -self._count, -self._count :] @ whitening @ whitening.T
        return -summary.stderr[: -self._count, None] * slopes / np.where(errors > 0, errors, np.inf)

    def applied(self, summary: Summary, coefficients: Floats) -> Summary:
        """Correct the means with given coefficients. If those come from other draws, the result is unbiased."""
        own, gaps = slice(-self._count), summary.value[-self._count :] - self._means
        slopes = np.hstack([np.diag(summary.stderr[own]), coefficients * summary.stderr[-self._count :]])
        return summary.mapped(summary.value[own] + coefficients @ gaps, slopes)

    def regressed(self, summary: Summary) -> Summary:
        """Correct the means with coefficients from the same draws. The error is a regression intercept's."""
        whitening, errors = self._whitening(summary), self._errors(summary)
        df, rank = summary.df, whitening.shape[1]
        if df - rank < 1:
            raise ValueError(f"n is too small for {rank} controls: the standard error has {df:.0f} degrees of freedom")
        distances = (summary.value[-self._count :] - self._means) / np.where(errors > 0, errors, np.inf) @ whitening
        result = self.applied(summary, self.fitted(summary))
        factor = math.sqrt(df / (df - rank) * (1 + distances @ distances / df))
        return Summary(result.value, result.stderr * factor, result.correlation, df - rank)

    def warnings(self, summary: Summary) -> list[str]:
        """Return a warning for each control whose draws contradict its stated mean."""
        found, errors = summary.value[-self._count :], self._errors(summary)
        # Few replicates can be far from normal, so the limit is generous: twice that of a test at the level 1e-6.
        # The second term allows for rounding, in a control that does not vary or in its stated mean.
        limits = 2 * critical_value(1 - 1e-6, summary.df) * errors + 1e-9 * (self._sizes + np.abs(self._means))
        return [
            f"control_means[{k}] is {self._means[k]:.6g}, but that control averages {found[k]:.6g}: "
            "a wrong mean biases the estimate"
            for k in np.flatnonzero((np.abs(found - self._means) > limits) & (errors > 0))
        ]


def effective_size(weights: Sums) -> float:
    """Return the effective sample size of importance weights, (sum of w)^2 / (sum of w^2)."""
    (n,), ((mean,),), (((moment,),),) = parts_of(weights)
    return float(n / (1 + moment / n / mean**2)) if mean**2 > 0 else 0.0
