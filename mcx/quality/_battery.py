"""A quick battery of empirical tests for a bit generator."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcx._util import checks
from mcx._util.limits import MOST_OUTPUT_WORK
from mcx.engines._classic import Classic
from mcx.quality._fit import Result
from mcx.quality._statistics import TESTS
from mcx.quality._trial import trial_uniforms

_UNIFORMS = 2**23  # The most that one test may draw. More would find subtler flaws, but cost time and memory.


@dataclass(frozen=True, repr=False)
class Report:
    """The results of `battery`, with a verdict.

    A report prints as a table, and is true if the bit generator passed. ``report["runs"]`` is the `Result` of the test
    with that name, and iterating over the report gives all the results.

    Parameters
    ----------
    engine : str
        The name of the bit generator's class.
    results : tuple of Result
        The result of each test.
    false_alarm : float
        The significance level of the whole battery: a bound on the probability that a perfect generator fails.

    Raises
    ------
    dataclasses.FrozenInstanceError
        If a field is assigned to. The parameters become read-only attributes, and are not checked.

    See Also
    --------
    battery : Test a bit generator, and return a report.

    Examples
    --------
    A report can also give a verdict on results of your own.

    >>> report = mcx.quality.Report("mine", (mcx.quality.Result("runs", 9.0, 1e-19),), false_alarm=1e-4)
    >>> report.passed, [result.name for result in report.failures]
    (False, ['runs'])
    >>> report["runs"].pvalue
    1e-19
    """

    __module__ = "mcx.quality"

    engine: str
    results: tuple[Result, ...]
    false_alarm: float

    @property
    def failures(self) -> tuple[Result, ...]:
        """The results of the tests that failed.

        A test fails if its p-value is within ``false_alarm / (2 * len(results))`` of 0 or of 1. Both ends count,
        because a fit can also be too good to be random.
        """
        limit = self.false_alarm / (2 * len(self.results))
        return tuple(result for result in self.results if not limit < result.pvalue < 1 - limit)

    @property
    def passed(self) -> bool:
        """Whether the bit generator passed every test."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __contains__(self, name: object) -> bool:
        return any(result.name == name for result in self.results)

    def __getitem__(self, name: str) -> Result:
        return {result.name: result for result in self.results}[name]

    def __repr__(self) -> str:
        lines = [f"{self.engine:24}{'statistic':>12}{'df':>8}{'p-value':>12}"]
        for result in self.results:
            pvalue = f"1 - {1 - result.pvalue:.1g}" if result.pvalue > 0.999 else f"{result.pvalue:.3g}"
            figures = f"{result.statistic:12.6g}{result.df or '':>8}{pvalue:>12}"
            lines.append(f"{result.name:24}{figures}{'  FAIL' * (result in self.failures)}")
        verdict = "passed" if self.passed else f"FAILED {len(self.failures)} of {len(self.results)}"
        return "\n".join([*lines, f"{verdict}; a perfect engine fails with probability at most {self.false_alarm:g}"])


def battery(engine: Any, *, false_alarm: float = 1e-4) -> Report:
    """Run eight empirical tests of randomness on a bit generator.

    The tests read its next 50 million uniforms, which takes a few seconds, and leave its state as it was. A failure
    shows that a generator is bad. A pass does not show that it is good, since the battery is small and sees only the
    leading bits of the uniforms.

    Parameters
    ----------
    engine : numpy.random.BitGenerator or generator
        The bit generator, from mcx, NumPy or another package, or a generator on one.
    false_alarm : float, optional
        A bound on the probability that a perfect generator fails the battery, from 1e-12 to 1. The default is 1e-4.
        It is shared equally among both tails of all the tests, which is a Bonferroni correction.

    Returns
    -------
    Report
        The statistic and the p-value of each test, and the verdict.

    Raises
    ------
    TypeError
        If `engine` is not a bit generator or a generator, if it can be neither copied nor restored, or if
        `false_alarm` is not a number.
    ValueError
        If `false_alarm` is out of range, or `engine` gives a uniform outside [0, 1) or has too slow a recurrence.

    See Also
    --------
    spectral_test : Judge an LCG from its parameters.

    Notes
    -----
    The tests follow Knuth [1]_ and TestU01 [2]_. Each is listed by its name in the report.

    Kolmogorov-Smirnov
        The greatest distance between the empirical cdf of ``2**19`` uniforms and the uniform cdf. Its null
        distribution is the Kolmogorov distribution for that sample size.
    chi-square
        Pearson's statistic for 4,096 equal cells. Its null distribution is chi-square with 4,095 degrees of freedom.
    serial, 2 dimensions; serial, 3 dimensions
        Pearson's statistic for non-overlapping pairs or triples in ``2**18`` equal cells. Its null distribution is
        chi-square with ``2**18 - 1`` degrees of freedom.
    runs
        Pearson's statistic for the lengths of ascending runs, of which a share ``1 / k!`` have k values or more.
        Its null distribution is chi-square, with one degree of freedom fewer than there are classes of length.
    gaps
        Pearson's statistic for the gaps between values below 1/16, which are geometric. Its null distribution is
        likewise chi-square.
    birthday spacings
        The number of repeated spacings among ``n = 2**22`` pairs in ``k = 2**60`` cells. Its null distribution is
        close to Poisson, with mean ``n**3 / (4 k) = 16``. A lattice gives far more repeats.
    linear complexity
        The length L of the shortest shift register that gives the leading bits of ``N = 2**16`` uniforms. Under the
        null hypothesis, a length ``L > 0`` has the probability ``2**(min(2 L - 1, 2 N - 2 L) - N)``. The p-value is
        that of the lower tail.

    The last two statistics are counts, so their p-values are randomised with one more uniform, to make them uniform
    under the null hypothesis.

    References
    ----------
    .. [1] D. E. Knuth, "The Art of Computer Programming", vol. 2, "Seminumerical Algorithms", 3rd ed., 1998,
       section 3.3.2.
    .. [2] P. L'Ecuyer and R. Simard, "TestU01: a C library for empirical testing of random number generators", ACM
       Transactions on Mathematical Software 33(4), 2007.

    Examples
    --------
    The Mersenne Twister's bits obey a linear recurrence of order 19,937, and the battery finds it.

    >>> report = mcx.quality.battery(mcx.engines.MT19937(1))
    >>> [(result.name, result.statistic) for result in report.failures]
    [('linear complexity', 19937)]
    """
    # A p-value near 1 is resolved only to 1e-16, so each test's share of the bound must stay well above that.
    false_alarm = checks.real("false_alarm", false_alarm, 1e-12, 1)
    with trial_uniforms(engine) as (source, draw):
        if isinstance(source, Classic) and (work := source._rule.output_work) > MOST_OUTPUT_WORK:
            raise ValueError(
                f"engine is too slow for the battery's 50 million uniforms: each takes the time of {work:,.0f} "
                f"multiplications, and the limit is {MOST_OUTPUT_WORK}. Try kolmogorov_smirnov on a smaller sample"
            )
        return Report(type(source).__name__, tuple(test(draw, _UNIFORMS) for test in TESTS), false_alarm)
