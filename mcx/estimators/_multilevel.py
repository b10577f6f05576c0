"""Adaptive multilevel Monte Carlo, after Giles, "Multilevel Monte Carlo path simulation" (2008)."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mcx._generator import Generator, generator_from
from mcx._native.estimators.extremes import Extremes, merged, with_rows
from mcx._native.estimators.sums import Sums
from mcx._parallel.resuming import RunArguments
from mcx._parallel.runs import Workers, keyed_run
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.docstrings import documented
from mcx._util.signatures import check_function
from mcx._util.types import Floats, RngLike
from mcx.estimators import _tails
from mcx.estimators._designs import BATCH_NUMBERS
from mcx.estimators._diagnostics import FEWEST_TO_GIVE_UP, TailProblem, is_hopeless, report, tail_problem
from mcx.estimators._estimate import Estimate, Stored
from mcx.estimators._streams import KEY_RULE, Streams
from mcx.estimators._summary import of_independent, of_one_group, packed, unpacked

_COLUMNS = [("level", np.int64), ("n", np.int64), ("mean", np.float64), ("variance", np.float64), ("cost", np.float64)]
# So many standard errors between two means that should be equal are no accident, even for skewed values.
_INCONSISTENT = 6


class MultilevelEstimate(Estimate):
    """The result of `multilevel`: an `Estimate` that also has a bias, and statistics for each level.

    You do not construct one yourself. Its `interval` is widened on each side by `bias`, and ``extend(rmse=...)``
    resumes the run to a smaller error.

    Parameters
    ----------
    summary : object
        The estimator's internal record of the mean and its error.
    shape : tuple of ints
        The shape of `value`, which is ().
    n : int
        The number of draws, over all the levels.
    method : str
        The name of the method, "multilevel".

    Attributes
    ----------
    bias : float
        The estimated magnitude of the discretisation error that remains at the finest level.
    cost : float
        The total cost: the sum over the levels of the draws times the cost of one.
    alpha, beta, gamma : float
        The fitted rates. From one level to the next, a correction's mean falls by the factor ``2**alpha``, its variance
        falls by ``2**beta``, and its cost grows by ``2**gamma``. A rate is NaN if too few levels show it.
    levels : structured ndarray
        A row for each level's correction, with the fields `level`, `n`, `mean`, `variance` and `cost` of one draw.

    Raises
    ------
    OverflowError
        If the value or its standard error is beyond the range of a float.

    Examples
    --------
    Each further bit of a uniform halves the mean of the correction and quarters its variance, as the rates show:

    >>> def rounding(level, n, rng):  # the mean of U, from its first bits
    ...     u = rng.random(n)
    ...     return np.floor(u * 2 ** (level + 1)) / 2 ** (level + 1), np.floor(u * 2**level) / 2**level
    >>> estimate = mcx.estimators.multilevel(rounding, rmse=1e-3, rng=1)
    >>> round(estimate.value, 2), round(estimate.alpha), round(estimate.beta)
    (0.5, 1, 2)
    """

    __module__ = "mcx.estimators"  # the name that pickles hold

    bias: float
    cost: float
    alpha: float
    beta: float
    gamma: float
    levels: Any

    @property
    def rmse(self) -> float:
        """The estimated root mean square error, from `stderr` and `bias`."""
        return math.hypot(self.stderr, self.bias)

    def _half_width(self, level: float) -> Floats:
        return super()._half_width(level) + self.bias

    def apply(self, function: Callable[[Any], Any]) -> Estimate:
        """Estimate a smooth function of the value by the delta method, and carry the bias over too.

        Parameters
        ----------
        function : function
            It takes a float, and returns a number or an array.

        Returns
        -------
        Estimate
            The estimate of ``function(value)``. For a function to one number it is a `MultilevelEstimate`, whose bias
            is scaled as the standard error is, unless that was 0. Otherwise it is a plain `Estimate`, with no bias.

        Raises
        ------
        TypeError
            If `function` cannot be called with one argument.
        ValueError
            If `function` is not finite at or next to `value`.

        Examples
        --------
        These corrections sum to 2, whose logarithm is about 0.7:

        >>> def sampler(level, n, rng):  # the levels' means are 1, 1/2, 1/4, ...
        ...     return rng.normal(1, 0.1, n) / 2**level
        >>> estimate = mcx.estimators.multilevel(sampler, rmse=0.01, rng=1)
        >>> round(estimate.apply(np.log).value, 1), estimate.rmse < 0.01
        (0.7, True)
        """
        result = super().apply(function)
        if result._shape or self.stderr == 0:
            return result
        twin = MultilevelEstimate(result._summary, (), self.n, self.method)
        vars(twin).update({name: value for name, value in vars(self).items() if not name.startswith("_")})
        twin.bias = self.bias * result.stderr / self.stderr
        return twin

    def table(self) -> str:
        """Format the statistics of the levels and the fitted rates as a table.

        Returns
        -------
        str
            A heading, a line for each level, and a last line with `alpha`, `beta` and `gamma`.

        Examples
        --------
        At each level these corrections halve, their variance falls about fourfold, and their cost doubles:

        >>> estimate = mcx.estimators.multilevel(lambda level, n, rng: rng.normal(1, 0.1, n) / 2**level, 0.01, rng=1)
        >>> lines = estimate.table().splitlines()
        >>> lines[0].split()
        ['level', 'n', 'mean', 'variance', 'cost']
        >>> lines[-1]
        'alpha = 1.00, beta = 1.92, gamma = 1.00'
        """
        lines = [f"{'level':>5}{'n':>13}{'mean':>13}{'variance':>13}{'cost':>11}"]
        lines += [
            f"{level:5}{n:13}{mean:13.4g}{variance:13.4g}{cost:11.4g}"
            for level, n, mean, variance, cost in self.levels.tolist()
        ]
        return "\n".join([*lines, f"alpha = {self.alpha:.2f}, beta = {self.beta:.2f}, gamma = {self.gamma:.2f}"])


def _decay_rate(values: Floats, errors: Floats | None = None) -> float:
    """Fit the rate r at which the values fall as 2**(-r * level), over the last six corrections; or give NaN."""
    levels = np.flatnonzero(values > 0)
    # The rate holds only in the limit, so coarse levels would bias the fit, while fewer would make it noisy.
    levels = levels[levels > 0][-6:]
    if len(levels) < 2:
        return math.nan
    # A noisy level counts for less. The 0.2 keeps a precise one from deciding alone, since no rate is exact.
    weights = None if errors is None else 1 / np.hypot(errors[levels] / values[levels], 0.2)
    return -float(np.polyfit(levels, np.log2(values[levels]), 1, w=weights)[0])


@dataclass(frozen=True)
class _Options:
    """The arguments of `multilevel` that its result keeps, so that it can be extended."""

    sampler: Callable[[int, int, Generator], Any]
    cost: Callable[[int], float] | None
    alpha: float | None
    min_level: int
    max_level: int
    pilot: int
    max_n: int
    batch: int | None

    def checked(self) -> _Options:
        batch = None if self.batch is None else checks.count("batch", self.batch, 1)
        check_function("sampler", self.sampler, "level, n, rng")
        if self.cost is not None:
            check_function("cost", self.cost, "level")
        min_level, pilot = checks.integer("min_level", self.min_level, least=1), checks.count("pilot", self.pilot, 2)
        return replace(
            self,
            min_level=min_level,
            max_level=checks.integer("max_level", self.max_level, min_level),
            pilot=pilot,
            max_n=checks.count("max_n", self.max_n, pilot * (min_level + 1)),
            # The bias is divided by 2**alpha - 1, which these generous limits keep from vanishing or overflowing.
            alpha=None if self.alpha is None else checks.real("alpha", self.alpha, 0.01, 100),
            batch=batch,
        )

    def packed(self) -> dict[str, Any]:
        return {
            "sampler": self.sampler,
            "cost": self.cost,
            "alpha": self.alpha,
            "min_level": self.min_level,
            "max_level": self.max_level,
            "pilot": self.pilot,
            "max_n": self.max_n,
            "batch": self.batch,
        }

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> _Options:
        return cls(
            sampler=stored["sampler"],
            cost=stored["cost"],
            alpha=stored["alpha"],
            min_level=stored["min_level"],
            max_level=stored["max_level"],
            pilot=stored["pilot"],
            max_n=stored["max_n"],
            batch=stored.get("batch"),  # Release 0.1.0 had no such argument.
        )


class _JobResult(NamedTuple):
    level: int
    corrections: Sums
    extremes: Extremes  # The largest and smallest corrections.
    values: Sums  # The fine values, and the coarse ones if the sampler gave them.


class _Statistics(NamedTuple):
    """The corrections so far. Each array has an entry for each level."""

    counts: Floats
    means: Floats
    errors: Floats  # The standard errors of the means.
    costs: Floats  # The cost of one draw.

    @property
    def deviations(self) -> Floats:
        """The standard deviation of one draw at each level."""
        return self.errors * np.sqrt(self.counts)


def _job(level: int, n: int, sampler: Any, rng: Generator) -> _JobResult:
    """Draw n corrections at one level."""
    result = sampler(level, n, rng)
    pair = result if isinstance(result, tuple) else (result, None)
    if len(pair) != 2:
        raise ValueError(f"sampler must return (fine, coarse), or their difference, not {len(pair)} things")
    terms = [
        real_array("sampler's result", term).astype(np.float64) for term in pair[: 1 + (level > 0)] if term is not None
    ]
    if not terms or any(term.shape != (n,) for term in terms):
        raise ValueError(
            f"sampler must return arrays of shape ({n},) at level {level}, not {[term.shape for term in terms]}: "
            "it is called as sampler(level, n, rng)"
        )
    sums = Sums(1, 1, True)
    with np.errstate(all="ignore"):
        corrections = np.ascontiguousarray(terms[0] - terms[1] if len(terms) == 2 else terms[0])
    if not sums.add(corrections):
        raise ValueError(f"sampler gave NaN or infinity at level {level}")
    values = Sums(1, len(terms), False)
    values.add(np.column_stack(terms))
    return _JobResult(level, sums, with_rows(None, corrections[:, None]), values)


def _same(sampler: Any) -> Any:
    return sampler


class _Levels:
    """A run of `multilevel`: the corrections drawn so far, and the rule that says where to draw next."""

    def __init__(
        self, options: _Options, streams: Streams, sums: list[Sums], extremes: dict[int, Extremes], seconds: float
    ) -> None:
        self._options, self._streams, self._seconds = options, streams, seconds
        self._sums, self._extremes = sums, extremes  # They hold each level's corrections.
        self._values: dict[int, Sums] = {}  # The fine and coarse values, which are not stored for `extend`.

    def _cost(self, level: int) -> float:
        cost = self._options.cost
        return 2.0**level if cost is None else checks.real(f"cost({level})", cost(level), 5e-324)

    def _counts(self) -> Floats:
        return np.array([sums.state[0, 0] for sums in self._sums])

    def _job_size(self, level: int) -> int:
        """Return the number of draws in one job. It is smaller at a fine level, to bound time and memory."""
        batch, share = self._options.batch, self._cost(0) / self._cost(level)
        # By default a job costs at most 2**17 draws of level 0, but has at least 64 draws to spread the cost of a call.
        return int(max(batch * min(share, 1), 1) if batch else min(max(2**17 * share, 64), BATCH_NUMBERS))

    def _draw(self, more: list[int], workers: Workers) -> None:
        """Make ``more[level]`` further draws at each level."""
        planned, sampler = int(self._counts().sum()) + sum(more), self._options.sampler
        self._sums += [Sums(1, 1, True) for _ in more[len(self._sums) :]]
        starts = [range(0, n, self._job_size(level)) for level, n in enumerate(more)]
        jobs = (
            functools.partial(_job, level, min(own.step, own.stop - first))
            for level, own in enumerate(starts)
            for first in own
        )
        if workers.executor is None:
            results = self._streams.results(workers, (functools.partial(job, sampler) for job in jobs), False)
        else:
            results = self._streams.remote(
                workers.executor, functools.partial(_same, sampler), jobs, sum(map(len, starts))
            )
        with contextlib.closing(results):
            for level, sums, extremes, values in results:
                if (known := self._values.setdefault(level, values)) is not values and known.columns == values.columns:
                    known.merge(values)
                self._sums[level].merge(sums)
                self._extremes[level] = merged(self._extremes.get(level), extremes)
                workers.progress(int(self._counts().sum()), planned)

    def _statistics(self) -> _Statistics:
        summaries = [of_one_group(sums) for sums in self._sums]
        return _Statistics(
            counts=self._counts(),
            means=np.concatenate([summary.value for summary in summaries]),
            errors=np.concatenate([summary.stderr for summary in summaries]),
            costs=np.array([self._cost(level) for level in range(len(summaries))]),
        )

    def _bias(self, means: Floats, errors: Floats) -> tuple[float, float]:
        """Return the sum of the corrections still to come, extrapolated from the last three, and the fitted rate."""
        fitted = _decay_rate(np.abs(means), errors)
        # The floor of 1/2 keeps a noisy fit from extrapolating to a huge bias.
        alpha = self._options.alpha or (max(fitted, 0.5) if math.isfinite(fitted) else 0.5)
        last = np.abs(means[:0:-1][:3])
        return float((last * 2.0 ** (-alpha * np.arange(len(last)))).max() / (2**alpha - 1)), fitted

    def _tail_problem(self, errors: Floats) -> TailProblem | None:
        """Return the tail problem of level 0, or else of a correction with over a third of the variance."""
        remedy = "Bound or smooth the values, or draw their large ones more often and weigh them"
        # A share of 0.6 of the standard error is one of 0.36 of the variance.
        for level in [0, *(np.flatnonzero(errors[1:] > 0.6 * math.hypot(*errors)) + 1).tolist()]:
            name = f"the correction at level {level}" if level else "sampler at level 0"
            problem = tail_problem(self._extremes.get(level), of_one_group(self._sums[level]), name.format, remedy)
            # A correction's mean is small, so it is no fault if a few draws give most of it.
            if problem and (problem.k_hat is not None or level == 0):
                return problem
        return None

    def _inconsistency(self) -> str | None:
        """Return a warning if the corrections do not telescope.

        This is Giles' check that the coarse mean of each level equals the fine mean of the level before.
        """
        for level, sums in sorted(self._values.items()):
            before = self._values.get(level - 1)
            if sums.columns < 2 or before is None or (level > 1 and before.columns < 2):
                continue
            counts = np.array([before.state[0, 0], sums.state[0, 0]])
            if counts.min() < 2 or not (coarse := of_one_group(sums)).value[1]:
                continue
            fine = of_one_group(before)
            # The two have one distribution, so the greater spread serves for both. A rare event may show in only one.
            spread = (np.array([fine.stderr[0], coarse.stderr[1]]) * np.sqrt(counts)).max()
            # The second term allows for rounding, even in float32, where the values hardly vary.
            allowed = _INCONSISTENT * spread * math.sqrt((1 / counts).sum()) + 1e-6 * abs(fine.value[0])
            if abs(coarse.value[1] - fine.value[0]) > allowed:
                return (
                    f"the coarse values of level {level} have the mean {coarse.value[1]:.4g}, but the fine values of "
                    f"level {level - 1} have {fine.value[0]:.4g}, so the estimate is biased: sampler must return "
                    "(fine, coarse), in that order, with n independent draws of each"
                )
        return None

    def _unseen_error(self, counts: Floats, errors: Floats) -> float:
        """Return the standard error that an indicator's corrections may hide, at levels where all were 0.

        Such a level may differ on about one draw in as many as it made, but less often than the level before it does.
        """
        step, spreads = _tails.step_of(self._extremes.get(0), of_one_group(self._sums[0])), errors * np.sqrt(counts)
        for level in np.flatnonzero(errors == 0) if step else ():
            spreads[level] = min(step / math.sqrt(counts[level]), spreads[level - 1] / math.sqrt(2))
        return math.hypot(*(spreads / np.sqrt(counts))[errors == 0])

    def _next_draws(self, statistics: _Statistics, bias: float, rmse: float) -> list[int]:
        """Return how many more draws each level needs, with one more entry if the bias calls for a new level."""
        options, counts, costs, levels = self._options, statistics.counts, statistics.costs, len(statistics.counts)
        spreads = statistics.deviations / rmse
        # A fine level's few draws can understate its spread, so that may not fall much faster than the others' do.
        # A lower factor than 0.7, or a higher least rate than 0.25, would save draws but trust a low spread more.
        rate = max(np.nan_to_num(_decay_rate(spreads)), 0.25)
        for level in range(2, levels):
            spreads[level] = max(spreads[level], 0.7 * spreads[level - 1] / 2**rate)
        # The cheapest counts go as spread / sqrt(cost). A rough variance is not trusted far, so a level grows at most
        # 32 times in one stage; and by at least 2%, to avoid a string of tiny stages.
        wanted = np.minimum(np.ceil(2 * spreads / np.sqrt(costs) * (spreads @ np.sqrt(costs))), 32 * counts)
        extra = np.where(wanted > counts, np.maximum(wanted, 1.02 * counts) - counts, 0)
        more: list[int] = np.ceil(extra).astype(np.int64).tolist()
        if not any(more) and bias > rmse / math.sqrt(2) and levels <= options.max_level:
            # The costly levels start with ever smaller pilots, down to 100 draws.
            more.append(max(options.pilot // 2 ** max(levels - 4, 0), min(options.pilot, 100)))
        if sum(more) > (room := options.max_n - int(counts.sum())):
            more = [int(n * max(room, 0) / sum(more)) for n in more[:levels]]
        return more

    def finish(self, rmse: float, workers: Workers) -> MultilevelEstimate:
        """Draw until the error is `rmse`. Half of the mean square error goes to the variance, and half to the bias."""
        began, options = time.perf_counter(), self._options
        more = [0] * len(self._sums) or [options.pilot] * (options.min_level + 1)
        while True:
            self._draw(more, workers)
            statistics = self._statistics()
            bias, alpha = self._bias(statistics.means, statistics.errors)
            more = self._next_draws(statistics, bias, rmse)
            total, shortfall = int(statistics.counts.sum()), math.hypot(*statistics.errors) * math.sqrt(2) / rmse
            tail = self._tail_problem(statistics.errors) if total >= FEWEST_TO_GIVE_UP or not any(more) else None
            if not any(more) or is_hopeless(tail, total, shortfall, options.max_n):
                break
        self._seconds += time.perf_counter() - began
        estimate = self._estimate(statistics, bias, alpha)
        estimate.tail_index = tail.k_hat if tail else None
        problems = self._problems(estimate, statistics, rmse, gave_up=any(more))
        report(estimate, [tail.message, *problems] if tail else problems)
        return estimate

    def _estimate(self, statistics: _Statistics, bias: float, alpha: float) -> MultilevelEstimate:
        counts, means, errors, costs = statistics
        summary = of_independent([*map(of_one_group, self._sums)])
        if unseen := self._unseen_error(counts, errors):
            summary = replace(summary, resolution=np.array([unseen]))
        estimate = MultilevelEstimate(summary, (), int(counts.sum()), "multilevel")
        estimate.bias, estimate.cost = bias, float(counts @ costs)
        estimate.seconds, estimate._source = self._seconds, self
        estimate.alpha = alpha
        estimate.beta, estimate.gamma = 2 * _decay_rate(statistics.deviations), -_decay_rate(costs)
        estimate.levels = np.array(
            [*zip(range(len(means)), counts, means, errors**2 * counts, costs, strict=True)], _COLUMNS
        )
        return estimate

    def _problems(self, estimate: MultilevelEstimate, statistics: _Statistics, rmse: float, gave_up: bool) -> list[str]:
        """Return the warnings, other than that of a tail. The run `gave_up` if a heavy tail stopped it early."""
        options, means, errors, problems = self._options, statistics.means, statistics.errors, []
        if not means.any() and not errors.any():
            problems.append(
                f"nothing was hit: all {estimate.n} draws of sampler gave 0, so the error of 0 means little"
            )
        elif estimate.rmse > rmse:
            needs_levels = len(means) > options.max_level and estimate.bias > estimate.stderr
            limit = f"max_level={options.max_level}" if needs_levels else f"max_n={options.max_n}"
            problems.append(
                f"rmse={rmse:g} was not reached within {limit}: the error is about {estimate.rmse:.3g}"
                + f". With this tail it would not be, so the run stopped at {estimate.n} draws" * gave_up
            )
        if inconsistency := self._inconsistency():
            problems.append(inconsistency)
        elif means.any() and not errors.any():
            problems.append("the values of sampler never varied, so the error of 0 means little: draw with size=n")
        if (unseen := self._unseen_error(statistics.counts, errors)) > rmse:
            problems.append(
                f"the corrections at level {int(errors.argmin())} were all 0, but sampler is an indicator: rare ones "
                f"could add an error of {unseen:.2g}. Raise pilot, or smooth the indicator"
            )
        # No one wants an error that is far larger than the values themselves, so such a whole number is a count.
        if rmse % 1 == 0 and rmse >= 100 * max(1, abs(estimate.value), statistics.deviations[0]):
            problems.append(f"rmse={rmse:g} is the error to reach, not a number of draws: to limit those, give max_n")
        return problems

    def _stored(self) -> _StoredLevels:
        state = {
            "streams": self._streams.packed(),
            "sums": [*map(packed, self._sums)],
            "seconds": self._seconds,
            "extremes": {level: _tails.packed(extremes) for level, extremes in self._extremes.items()},
        }
        return _StoredLevels(RunArguments(self._options.packed()), state)

    def packed(self) -> dict[str, Any]:
        return self._stored().packed()

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        return self._stored().extended(n, options)


class _StoredLevels(Stored):
    kind = "multilevel"

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        kept = _Options.unpacked(self.arguments.completed(options))
        others = "max_level", "max_n", "executor", "progress"
        if n is not None or options.keys() - others != {"rmse"}:
            raise TypeError(f"a multilevel estimate is extended with rmse, and optionally {', '.join(others)}")
        max_level, max_n = options.get("max_level", kept.max_level), options.get("max_n", kept.max_n)
        checked = replace(kept, max_level=max_level, max_n=max_n).checked()
        sums = [*map(unpacked, self.state["sums"])]
        # Release 0.1.0 kept no extremes, so the tails of such a run are judged from its new draws.
        extremes = {level: _tails.unpacked(each) for level, each in self.state.get("extremes", {}).items()}
        streams, rmse = Streams.unpacked(self.state["streams"]), checks.real("rmse", options["rmse"], 5e-324)
        with streams.resumed(options.get("executor"), options.get("progress")) as workers:
            return _Levels(checked, streams, sums, extremes, self.state["seconds"]).finish(rmse, workers)


@documented
def multilevel(
    sampler: Callable[[int, int, Generator], Any],
    rmse: float,
    *,
    cost: Callable[[int], float] | None = None,
    alpha: float | None = None,
    min_level: int = 2,
    max_level: int = 16,
    pilot: int = 1000,
    max_n: int = 10**9,
    batch: int | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> MultilevelEstimate:
    """Estimate the limit of a sequence of ever finer approximations, by multilevel Monte Carlo.

    Let P_l be the approximation at level l, such as the payoff of a path of ``2**l`` time steps. The estimate is the
    mean of P_0 plus the means of the corrections ``P_l - P_(l-1)``. Fine corrections vary little, so most draws go to
    the cheap levels. It adds levels until the bias is small enough, and gives each the draws that cost least in all.

    Parameters
    ----------
    sampler : function
        It is called as ``sampler(level, n, rng)``, and returns a tuple ``(fine, coarse)``: n values of P_level, and n
        of P_(level-1) from the same random inputs. At level 0, `coarse` is ignored. It may instead return the
        difference alone.
    rmse : float
        The root mean square error to reach. Half of its square goes to the variance, and half to the squared bias.
    cost : function, optional
        The cost of one draw, as a function of the level, in any unit; by default ``2**level``.
    alpha : float, optional
        The rate at which the bias falls, as ``2**(-alpha * level)``, if you know it. By default it is fitted.
    min_level : int, optional
        The run starts with the levels from 0 to this one, which is at least 1.
    max_level : int, optional
        The finest level that may be added.
    pilot : int, optional
        The number of draws that each of the first levels starts with.
    max_n : int, optional
        The most draws, over all the levels.
    batch : int, optional
        The number of draws in one call of `sampler` at level 0. A costlier level gets fewer. It changes the draws.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    MultilevelEstimate
        The estimate, with its standard error, its estimated bias and the statistics of each level.

    Raises
    ------
    TypeError
        If `sampler` or `cost` cannot be called as described, or another argument has the wrong type.
    ValueError
        If `sampler` returns the wrong shape, NaN or infinity, or an argument is out of range.

    Warns
    -----
    RuntimeWarning
        If `max_n` or `max_level` stops the run short of `rmse`, the coarse values of a level disagree with the fine
        values of the level before, a correction has a heavy tail, or the values never varied. The estimate's `problems`
        then has the same text, and its `converged` is False.

    See Also
    --------
    multifidelity : For a few models that form no sequence.

    References
    ----------
    .. [1] M. B. Giles, "Multilevel Monte Carlo path simulation", Operations Research 56, 2008.

    Examples
    --------
    Compounding in m steps tends to exp(U), whose mean is e - 1. The coarse value uses the same U, in half the steps:

    >>> def growth(level, n, rng):  # (1 + U / m)^m tends to exp(U)
    ...     u, m = rng.random(n), 2.0**level
    ...     return (1 + u / m) ** m, (1 + 2 * u / m) ** (m / 2)
    >>> round(mcx.estimators.multilevel(growth, rmse=1e-3, rng=1).value, 2)
    1.72
    """
    options = _Options(sampler, cost, alpha, min_level, max_level, pilot, max_n, batch).checked()
    target, generator = checks.real("rmse", rmse, 5e-324), generator_from(rng)
    with keyed_run(generator, KEY_RULE, executor, progress) as (key, workers):
        streams = Streams.of_run(generator, key, workers)
        return _Levels(options, streams, [], {}, 0.0).finish(target, workers)
