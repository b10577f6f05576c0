"""Rare events with known probabilities, and OpenTURNS' subset sampling to compare `mcx.probability` with."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

from mcx import copulas
from mcx._util.types import Floats
from mcx.estimators._spaces import distribution_from


class RareEvent(NamedTuple):
    """`probability` is that of ``g(X) <= 0``, where X has the `distribution`."""

    name: str
    g: Callable[[Floats], Any]
    distribution: Any
    probability: float


def _normals(d: int) -> list[Any]:
    return [stats.norm()] * d


def _directions(count: int, d: int) -> Floats:
    """Return orthonormal columns that lie along no axis. NumPy's legacy stream is the same in every release."""
    return np.linalg.qr(np.random.RandomState(d).standard_normal((d, count)))[0].astype(np.float64)


def _mean(function: Callable[[float], Any], distribution: Any, low: float, high: float) -> float:
    """Return the mean of a function by quadrature, with breakpoints so that it cannot miss a narrow peak."""
    options = {"points": np.linspace(low, high, 20)[1:-1], "epsabs": 0, "epsrel": 1e-7, "limit": 200}
    return float(integrate.quad(lambda x: function(x) * distribution.pdf(x), low, high, **options)[0])


def linear(d: int, beta: float) -> RareEvent:
    """A half-space (Engelund and Rackwitz, 1993)."""
    return RareEvent(
        f"linear-{d}-beta-{beta:g}", lambda z: beta - z.sum(axis=1) / math.sqrt(d), _normals(d), special.ndtr(-beta)
    )


def series(d: int, betas: Sequence[float], scales: Sequence[float] = (1,)) -> RareEvent:
    """A union of half-spaces at right angles. The `scales` multiply their limit states, in rotation."""
    directions, factors = _directions(len(betas), d), np.resize(scales, len(betas))
    return RareEvent(
        f"series-{len(betas)}-in-{d}" + "-scaled" * (len(scales) > 1),
        lambda z: (factors * (betas - z @ directions)).min(axis=1),
        _normals(d),
        -math.expm1(special.log_ndtr(betas).sum()),
    )


def parallel(d: int, count: int, beta: float) -> RareEvent:
    """An intersection of half-spaces at right angles."""
    directions = _directions(count, d)
    return RareEvent(
        f"parallel-{count}-in-{d}",
        lambda z: (beta - z @ directions).max(axis=1),
        _normals(d),
        special.ndtr(-beta) ** count,
    )


def maximum(d: int, beta: float) -> RareEvent:
    """The greatest of d inputs, which gives d separate regions."""
    probability = -math.expm1(d * special.log_ndtr(beta))
    return RareEvent(f"maximum-{d}", lambda z: beta - z.max(axis=1), _normals(d), probability)


def islands(d: int, distances: Sequence[float], radius: float) -> RareEvent:
    """Small balls in directions at right angles."""
    centres = (_directions(len(distances), d) * distances).T
    return RareEvent(
        f"islands-{len(distances)}-in-{d}",
        lambda z: np.linalg.norm(z[:, None] - centres, axis=2).min(axis=1) - radius,
        _normals(d),
        stats.ncx2.cdf(radius**2, d, np.square(distances)).sum(),
    )


def paraboloid(d: int, curved: int, beta: float, curvature: float) -> RareEvent:
    """A boundary that curves in so many directions. With a positive curvature, the event is convex."""
    directions, squares = _directions(curved + 1, d), stats.chi(curved)

    def g(z: Floats) -> Any:
        y = z @ directions
        return beta + curvature / 2 * (y[:, 1:] ** 2).sum(axis=1) - y[:, 0]

    probability = _mean(lambda r: special.ndtr(-beta - curvature / 2 * r * r), squares, 0, squares.isf(1e-20))
    return RareEvent(f"{'convex' if curvature > 0 else 'concave'}-{curved}-in-{d}", g, _normals(d), probability)


def outside_a_ball(d: int, active: int, probability: float) -> RareEvent:
    """The length of the projection on so many directions, which has no single design point."""
    directions, radius = _directions(active, d), stats.chi.isf(probability, active)
    return RareEvent(
        f"ball-{active}-in-{d}", lambda z: radius - np.linalg.norm(z @ directions, axis=1), _normals(d), probability
    )


def exponentials(d: int, probability: float, is_upper: bool) -> RareEvent:
    """Either tail of a sum of exponentials."""
    sign, level = (-1, stats.gamma.isf(probability, d)) if is_upper else (1, stats.gamma.ppf(probability, d))
    name = f"exponentials-{d}-{'upper' if is_upper else 'lower'}"
    return RareEvent(name, lambda x: sign * (x.sum(axis=1) - level), [stats.expon()] * d, probability)


def lognormals(d: int, sigma: float, level: float) -> RareEvent:
    """The upper tail of a sum of lognormals. For a large sigma one term causes it, and there are d regions."""
    one, cells = stats.lognorm(sigma), 3000
    beyond = one.sf((np.arange(cells) + 0.5) * level / (cells - 0.5))  # Each term is rounded to a grid.
    masses = total = -np.diff(beyond, prepend=1)
    probability = beyond[-1]
    for _ in range(d - 1):
        probability, total = probability + total @ beyond[::-1], np.convolve(total, masses)[:cells]
    return RareEvent(f"lognormals-{d}", lambda x: level - x.sum(axis=1), [one] * d, probability)


def poissons(d: int, rate: float, count: int) -> RareEvent:
    """A sum of discrete inputs that reaches a count."""
    probability = stats.poisson.sf(count - 1, d * rate)
    return RareEvent(f"poissons-{d}", lambda k: count - k.sum(axis=1), [stats.poisson(rate)] * d, probability)


def four_branch() -> RareEvent:
    """The series system of Waarts (2000). The probability is the one in otbenchmark."""

    def g(z: Floats) -> Any:
        along, across = (z[:, 0] + z[:, 1]) / math.sqrt(2), z[:, 0] - z[:, 1]
        return np.minimum(3 + 0.1 * across**2 - np.abs(along), 7 / math.sqrt(2) - np.abs(across))

    return RareEvent("four-branch", g, _normals(2), 2.22279506619444e-3)


def hyperbolas() -> RareEvent:
    """Four equal regions, where the product of two inputs is large."""
    probability = 4 * _mean(lambda z: special.ndtr(-12.5 / z), stats.norm(), 0.5, 12)
    return RareEvent("hyperbolas", lambda z: 12.5 - np.abs(z[:, 0] * z[:, 1]), _normals(2), probability)


def misleading(d: int) -> RareEvent:
    """After Breitung (2019): g falls first toward a far region, and only late toward the one that matters."""

    def g(z: Floats) -> Any:
        late = np.where(z[:, 0] > 3.5, 4 - z[:, 0], 0.85 - 0.1 * z[:, 0])
        return np.minimum(late, np.where(z[:, 1] > 2, 0.5 - 0.1 * z[:, 1], 2.3 - z[:, 1]))

    return RareEvent(f"misleading-{d}", g, _normals(d), -math.expm1(special.log_ndtr([4, 5]).sum()))


def oscillator() -> RareEvent:
    """The nonlinear oscillator of Echard and others (2013), with its probability by quadrature."""
    means, deviations = np.array([1, 1, 0.1, 1, 0.6, 0.5]), np.array([0.05, 0.1, 0.01, 0.2, 0.1, 0.05])

    def response(mass: Floats, first: Floats, second: Floats, duration: Floats) -> Any:
        return np.abs(2 / (first + second) * np.sin(np.sqrt((first + second) / mass) * duration / 2))

    # Given the first four inputs, g is linear in the other two.
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    grid = np.array([*itertools.product(range(12), repeat=4)])
    k = response(*(means[:4] + deviations[:4] * nodes[grid]).T)
    given = special.ndtr((0.6 * k - 1.5) / np.hypot(0.1 * k, 0.15))
    return RareEvent(
        "oscillator",
        lambda x: 3 * x[:, 5] - np.abs(x[:, 4]) * response(*x.T[:4]),
        [*map(stats.norm, means, deviations)],
        (weights / weights.sum())[grid].prod(axis=1) @ given,
    )


def first_passage(d: int = 100, beta: float = 5.0) -> RareEvent:
    """A damped linear oscillator under white noise leaves a band within d steps: a union of 2 d half-spaces.

    The probability is by the estimator of Au and Beck (2001) for such a union, with a standard error of 0.3%.
    """
    lags = np.subtract.outer(np.arange(d), np.arange(d)) + 1
    responses = np.where(lags > 0, np.exp(-0.025 * lags) * np.sin(0.5 * lags), 0)
    responses /= np.linalg.norm(responses[-1])
    deviations, rng = np.linalg.norm(responses, axis=1), np.random.RandomState(0)
    tails = special.ndtr(-beta / deviations)
    steps, z = rng.choice(d, 40_000, p=tails / tails.sum()), rng.standard_normal((40_000, d))
    normals = responses[steps] / deviations[steps, None]
    z += normals * (-special.ndtri(tails[steps] * rng.random_sample(len(z))) - (z * normals).sum(axis=1))[:, None]
    probability = 2 * tails.sum() * (1 / (np.abs(z @ responses.T) >= beta).sum(axis=1)).mean()
    return RareEvent(
        f"first-passage-{d}", lambda z: beta - np.abs(z @ responses.T).max(axis=1), _normals(d), probability
    )


def load_and_resistance(rho: float = -0.4) -> RareEvent:
    """A Gumbel load exceeds a Weibull resistance, under a Gaussian copula."""
    resistance, load = stats.weibull_min(14, scale=40), stats.gumbel_r(8, 1)

    def given(z: float) -> Any:
        least = -special.ndtri(load.sf(resistance.ppf(special.ndtr(z))))
        return special.ndtr((rho * z - least) / math.sqrt(1 - rho**2))

    inputs = copulas.Joint(copulas.Gaussian(rho), [resistance, load])
    return RareEvent("load-resistance", lambda x: x[:, 0] - x[:, 1], inputs, _mean(given, stats.norm(), -10, 3))


def lognormal_product(d: int, rho: float, beta: float) -> RareEvent:
    """A product of lognormals under a Gaussian copula."""
    inputs = copulas.Joint(copulas.Gaussian(rho + (1 - rho) * np.eye(d)), [stats.lognorm(0.2)] * d)
    level = math.exp(beta * 0.2 * math.sqrt(d + d * (d - 1) * rho))
    return RareEvent(f"lognormal-product-{d}", lambda x: level - x.prod(axis=1), inputs, special.ndtr(-beta))


def clayton(d: int, theta: float, tail: float, is_parallel: bool) -> RareEvent:
    """All, or any, of d strengths fall below their quantiles at `tail`, under a Clayton copula."""
    kinds = [stats.weibull_min(3), stats.lognorm(0.3), stats.gumbel_r(10)]
    marginals = [kinds[k % 3] for k in range(d)]
    limits, combined = np.array([each.ppf(tail) for each in marginals]), np.max if is_parallel else np.min
    together = [(k * tail**-theta - k + 1) ** (-1 / theta) for k in range(1, d + 1)]
    any_one = sum((-1) ** k * math.comb(d, k + 1) * together[k] for k in range(d))
    return RareEvent(
        f"clayton-{d}-{'parallel' if is_parallel else 'series'}",
        lambda x: combined(x - limits, axis=1),
        copulas.Joint(copulas.Clayton(theta, d), marginals),
        together[-1] if is_parallel else any_one,
    )


def flattened(event: RareEvent) -> RareEvent:
    """The same event, with a g that says only whether it happened."""
    return event._replace(name=f"{event.name}-flat", g=lambda x: np.where(event.g(x) <= 0, 0.0, 1.0))


def rounded(event: RareEvent) -> RareEvent:
    """The same event, with a g that is rounded up to whole numbers, and infinite far from the boundary."""

    def g(x: Floats) -> Any:
        values = np.ceil(event.g(x))
        return np.where(values > 5, np.inf, np.where(values < 0, -np.inf, values))

    return event._replace(name=f"{event.name}-rounded", g=g)


def rare_events() -> list[RareEvent]:
    return [
        four_branch(),
        oscillator(),
        *itertools.starmap(linear, [(1, 5), (2, 3), (2, 6), (10, 4), (50, 6), (100, 3), (100, 5), (100, 6)]),
        series(2, [5, 5.2], [1, 100]),
        series(10, [4.5, 4.6, 4.8, 5, 5.2]),
        series(50, np.linspace(5, 5.6, 10).tolist(), [1, 30, 0.1]),
        series(100, [6, 6, 6.2], [1, 100, 5]),
        series(100, np.linspace(4.5, 5, 10).tolist()),
        hyperbolas(),
        misleading(2),
        misleading(100),
        maximum(100, 5.5),
        first_passage(),
        parallel(5, 5, 1.8),
        parallel(100, 3, 2.5),
        islands(2, [4, 4.2], 0.3),
        islands(6, [3.5, 3.5, 4], 1),
        paraboloid(10, 9, 4, 0.5),
        paraboloid(100, 5, 4, 1),
        paraboloid(100, 99, 0.5, 0.1),
        paraboloid(2, 1, 5, -0.4),
        paraboloid(50, 3, 6, -0.3),
        paraboloid(100, 99, 9, -0.08),
        outside_a_ball(2, 2, 1e-8),
        outside_a_ball(100, 100, 1e-6),
        outside_a_ball(50, 5, 1e-6),
        exponentials(20, 1e-6, False),
        exponentials(10, 1e-9, True),
        exponentials(100, 1e-7, True),
        lognormals(10, 1, 200),
        lognormals(50, 0.4, 72),
        poissons(10, 2, 46),
        load_and_resistance(),
        lognormal_product(20, 0.3, 5.5),
        clayton(3, 2, 1e-6, True),
        clayton(6, 0.5, 1e-6, False),
        flattened(series(10, [4.5, 4.7])),
        flattened(linear(100, 5)),
        rounded(linear(50, 5)),
    ]


def openturns_subset_sampling(event: RareEvent, per_level: int, seed: int) -> tuple[float, int]:
    """Run OpenTURNS' subset sampling with so many points at each level. Return its estimate and its evaluations.

    It works on the same normal scores as mcx, with its default proposal and a conditional probability of 0.1.
    """
    import openturns as ot

    sampler, evaluations = distribution_from("distribution", event.distribution), 0

    def g(z: Any) -> Any:
        nonlocal evaluations
        evaluations += len(z)
        return np.asarray(event.g(sampler._from_scores(np.array(z))), np.float64)[:, None]

    ot.RandomGenerator.SetSeed(seed)
    d = sampler._inputs
    output = ot.CompositeRandomVector(ot.PythonFunction(d, 1, func_sample=g), ot.RandomVector(ot.Normal(d)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
    algorithm.setConditionalProbability(0.1)
    # A block is one call of g. It may be no longer than the number of chains.
    algorithm.setBlockSize(per_level // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate()), evaluations
