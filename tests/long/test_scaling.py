"""Each public entry at a usual size and at ten times that: its memory and CPU time must grow as the job does.

A case is a usual size, a function of the size that prepares the input and returns the call, and the power of the size
that the job needs. One power too many is a factor of ten, so the margins below are wide and still catch it.
"""

import gc
import math
import pickle
import time
import tracemalloc
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcx
from mcx import copulas, engines, estimators, fields, mcmc, multivariate, plot, quality, sampling
from tests.markov import chains
from tests.support.catalogue import CASES as DISTRIBUTIONS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]

MEMORY_MARGIN, TIME_MARGIN = 2, 4  # the larger job also falls out of the caches
# Below these, a measurement is mostly that of buffers of a fixed size, and of the clock.
LEAST_BYTES, LEAST_SECONDS = 200_000, 0.002
NORMAL, PRIME = sampling.Normal(), 2**31 - 1


class Case(NamedTuple):
    size: int
    prepare: object
    memory: float = 1
    time: float = 1


def uniforms(*shape):
    return np.random.default_rng(0).random(shape)


def direct(size, function, memory=1, time=1):
    """A call whose input costs little beside it."""
    return Case(size, lambda n: partial(function, n), memory, time)


def on(size, make, function, memory=1, time=1):
    """A call on an input that is made beforehand."""
    return Case(size, lambda n: partial(function, make(n)), memory, time)


def bell(x):
    return np.exp(-x * x / 2)


def total(x):
    return x.sum(axis=1)


def normal_logpdf(x):
    return -np.einsum("ij,ij->i", x, x) / 2


def correlations(d):
    return 0.5 ** abs(np.subtract.outer(np.arange(d), np.arange(d)))


def rng():
    return mcx.default_rng(1, threads=1)


def axes():
    return Figure().add_subplot()


def generator_cases():
    for case in {case.method: case for case in DISTRIBUTIONS}.values():
        yield f"Generator.{case.method}", direct(10**5, lambda n, case=case: case.draw(rng(), n))
    yield "Generator.choice by weights", on(10**5, uniforms, lambda w: rng().choice(len(w), len(w), p=w / w.sum()))
    yield "Generator.choice without replacement", direct(10**5, lambda n: rng().choice(10**12, n, replace=False))
    yield "Generator.categorical", on(10**5, uniforms, lambda w: rng().categorical(w, size=len(w)))
    yield "Generator.permutation", direct(10**5, lambda n: rng().permutation(n))
    yield "Generator.permuted", on(10**4, lambda n: uniforms(n, 8), lambda x: rng().permuted(x, axis=1))
    yield "Generator.shuffle", direct(10**4, lambda n: rng().shuffle(list(range(n))))
    yield "Generator.bytes", direct(10**6, lambda n: rng().bytes(n))
    yield "Generator.dirichlet", direct(1000, lambda d: rng().dirichlet(np.ones(d), 100))
    yield "Generator.multinomial", direct(1000, lambda d: rng().multinomial(10**4, np.ones(d) / d, 100))
    yield "Generator.multivariate_hypergeometric", direct(1000, lambda d: rng().multivariate_hypergeometric([9] * d, d))
    yield "Generator.multivariate_normal", on(60, correlations, lambda c: rng().multivariate_normal(c[0], c), 2, 3)
    yield "Generator.spawn", direct(300, lambda n: rng().spawn(n))
    yield "default_rng", direct(1000, lambda n: mcx.default_rng(list(range(n))))
    yield "random", direct(10**5, lambda n: mcx.random.RandomState(1).randn(n))
    yield "lazy", direct(100, lambda n: mcx.lazy(1, chunks=1000).normal(size=1000 * n))


def engine_cases():
    for name in ("LCG", "LFSR", "MT19937", "MRG32k3a", "Philox", "PhiloxXoshiro", "WichmannHill"):
        kind = getattr(engines, name)
        yield f"engines.{name}", direct(10**5, lambda n, kind=kind: kind(1).random_raw(n))
        yield f"engines.{name}.advance", direct(100, lambda bits, kind=kind: kind(1).advance(3 << bits))
    yield "engines.MRG", direct(5000, lambda k: engines.MRG(1, [3, *[0] * k, 5], PRIME).advance(k).random_raw())
    yield "engines.MCG", direct(20, lambda k: engines.MCG(1, (uniforms(k, k) * PRIME).astype(int), PRIME), 2, 3)
    yield "engines.LFSR by degree", direct(6000, lambda k: engines.LFSR(1, (1, k)).random_raw())
    yield "engines.Combined", direct(100, lambda k: engines.Combined(1, [engines.LCG(1)] * k).random_raw())


SAMPLERS = {
    "AcceptReject": lambda: sampling.AcceptReject(bell, stats.cauchy()),
    "Bernoulli": lambda: sampling.Bernoulli(0.3),
    "Binomial": lambda: sampling.Binomial(20, 0.3),
    "Box": lambda: sampling.Box(bell, (0, 1)),
    "DescendingRun": lambda: sampling.DescendingRun(stats.uniform()),
    "Exponential": sampling.Exponential,
    "GeneralRejection": lambda: sampling.GeneralRejection(2, NORMAL, lambda s: total(s) < 1, total),
    "Geometric": lambda: sampling.Geometric(0.3),
    "Inversion": lambda: sampling.Inversion(pdf=bell),
    "LocationScale": lambda: sampling.LocationScale(NORMAL, 1, 2),
    "Normal": sampling.Normal,
    "Poisson": lambda: sampling.Poisson(5),
    "RatioOfUniforms": lambda: sampling.RatioOfUniforms(bell),
    "SecondRejection": lambda: sampling.SecondRejection(stats.expon(), stats.expon(scale=1 / 3)),
    "Transformed": lambda: sampling.Transformed(NORMAL, np.exp),
    "Truncated": lambda: sampling.Truncated(stats.norm(), 1, 2),
}


def drawn_and_weighed(sampler):
    return sampler.logpdf(sampler.sample(50, rng()))


def sampler_cases():
    for name, make in SAMPLERS.items():
        yield f"sampling.{name}", Case(10**5, lambda n, make=make: partial(make().sample, n, rng()))
    for name in ("Alias", "DiscreteInversion"):
        kind = getattr(sampling, name)
        yield f"sampling.{name}", on(10**5, uniforms, lambda w, kind=kind: kind(w).sample(len(w), rng()))
    yield "sampling.Tabulated", on(10**5, uniforms, lambda w: sampling.Tabulated(w.cumsum(), w).sample(len(w), rng()))
    yield "sampling.Binomial by n", direct(1000, lambda n: sampling.Binomial(n, 0.3).sample(100, rng()))
    yield "sampling.Poisson by lam", direct(1000, lambda lam: sampling.Poisson(lam).sample(100, rng()))
    yield "sampling.Mixture", direct(100, lambda k: drawn_and_weighed(sampling.Mixture([NORMAL] * k)))
    yield "multivariate.Independent", direct(100, lambda d: drawn_and_weighed(multivariate.Independent([NORMAL] * d)))
    yield (
        "multivariate.Sequential",
        direct(30, lambda d: multivariate.Sequential([NORMAL, *[lambda x: stats.norm(x[:, -1])] * d]).sample(50, 1)),
    )
    dense = {
        "multivariate.Normal": lambda c: multivariate.Normal(c[0], c),
        "multivariate.StudentT": lambda c: multivariate.StudentT(c[0], c, 5),
        "multivariate.ConditionalNormal": lambda c: multivariate.Normal(c[0], c).condition({0: 1.0}),
        "copulas.Gaussian": copulas.Gaussian,
        "copulas.StudentT": lambda c: copulas.StudentT(c, 5),
    }
    for name, make in dense.items():
        yield name, on(60, correlations, lambda c, make=make: drawn_and_weighed(make(c)), 2, 3)
    for kind in (copulas.Clayton, copulas.Frank, copulas.Gumbel):
        yield f"copulas.{kind.__name__}", direct(1000, lambda d, kind=kind: kind(2, d).sample(50, rng()))
        yield f"copulas.{kind.__name__}.logpdf", direct(200, lambda d, kind=kind: drawn_and_weighed(kind(2, d)), 1, 2)
    yield "copulas.Rotated", direct(1000, lambda d: drawn_and_weighed(copulas.Rotated(copulas.Clayton(2, d))))
    yield "copulas.Gumbel.cdf", on(10**4, lambda n: uniforms(n, 2), copulas.Gumbel(2).cdf)
    yield "copulas.StudentT.cdf", on(10**3, lambda n: uniforms(n, 2), copulas.StudentT(0.5, 4).cdf)
    yield "copulas.Joint", direct(50, lambda d: drawn_and_weighed(copulas.Joint(copulas.Clayton(2, d), [NORMAL] * d)))


def levels(level, n, rng):
    return rng.normal(1, 1, n) / 4**level


def estimator_cases():
    for method in ("crude", "antithetic", "stratified", "lhs", "qmc", "lattice", "adaptive"):
        run = partial(mcx.integrate, method=method, rng=1)
        yield f"integrate {method}", direct(2**17, lambda n, run=run: run(np.exp, 0, 1, n))
        if method != "stratified":
            yield f"integrate {method} by d", direct(50, lambda d, run=run: run(total, [0] * d, [1] * d, 2**12))
    yield "expect", direct(10**5, lambda n: mcx.expect(np.sin, NORMAL, n, rng=1))
    yield "expect by d", direct(50, lambda d: mcx.expect(total, [NORMAL] * d, 2**12, rng=1))
    yield "expect by values", direct(600, lambda k: mcx.expect(lambda x: x[:, None] + np.ones(k), NORMAL, 1000, rng=1))
    yield "expect by proposal", direct(10**5, lambda n: mcx.expect(np.sin, NORMAL, n, proposal=stats.t(3), rng=1))
    yield "expect running", direct(10**5, lambda n: mcx.expect(np.sin, NORMAL, n, running=True, rng=1))
    yield "probability", direct(10**5, lambda n: mcx.probability(np.positive, NORMAL, -5, n=n, rng=1))
    # A gradient, like a fitted mean, takes some d points of d numbers.
    yield "probability by d", direct(25, lambda d: mcx.probability(total, [NORMAL] * d, -5 * d**0.5, rng=1), 2, 2)
    yield "Estimate", direct(10**5, lambda n: mcx.expect(np.sin, NORMAL, 100, rng=1).extend(n).interval())
    yield "compare", direct(2**15, lambda n: mcx.compare(np.exp, 0, 1, n=n, rng=1))
    yield "estimators.Empirical", on(10**5, uniforms, lambda x: estimators.Empirical(x).cdf_interval(x[::100]))
    yield "estimators.Moments", on(600, lambda k: uniforms(500, k), lambda x: estimators.Moments(x).estimate())
    yield "estimators.running", on(10**5, uniforms, lambda x: estimators.running(x).lil_band())
    yield "estimators.latin_hypercube", direct(10**4, lambda n: estimators.latin_hypercube(n, 10, 1))
    yield "estimators.rao_blackwell", direct(10**5, lambda n: estimators.rao_blackwell(np.sin, NORMAL, n, rng=1))
    yield (
        "estimators.marginal_density",
        on(600, uniforms, lambda x: estimators.marginal_density(lambda x, y: bell(x - y), NORMAL, x, 1000, rng=1)),
    )
    yield "estimators.multilevel", direct(10**5, lambda n: estimators.multilevel(levels, n**-0.5, rng=1))
    yield (
        "estimators.multifidelity",
        direct(10**4, lambda n: estimators.multifidelity([np.exp, np.sinh], NORMAL, [1, 0.1], n, rng=1)),
    )


def field_cases():
    field, line = fields.GaussianField(fields.Exponential(1, 5)), np.arange
    own = fields.GaussianField(fields.Stationary(lambda h: np.exp(-abs(h) / 5) + (h == 0)))
    seen = own.condition(line(20) * 7, uniforms(20))
    for kind in (fields.Exponential, fields.Gaussian, fields.Matern, fields.Brownian):
        yield f"fields.{kind.__name__}", on(200, uniforms, kind(), 2, 2)
    yield "fields.OnGrid", direct(10**5, lambda n: field.sample_grid(line(n), rng=1))
    yield "fields.OnGrid in a plane", direct(300, lambda n: field.sample_grid([line(n), line(300)], rng=1))
    yield "fields.OnGrid rounded", direct(10**5, lambda n: field.sample_grid((line(n) / 7).round(6), rng=1))
    yield "fields.OnGrid observed", direct(10**4, lambda n: seen.sample_grid(line(n), rng=1))
    wells = fields.GaussianField(fields.Exponential(1, 5) + fields.Nugget()).condition(line(50) * 9.7, np.zeros(50))
    yield "fields.Nugget", direct(10**4, lambda n: wells.sample_grid(line(n), rng=1))
    yield "fields.Stationary", direct(10**5, lambda n: own.sample_grid(line(n), rng=1))
    plain = fields.GaussianField(lambda x, y: np.exp(-total(abs(x - y))))
    yield "fields.AtPoints by d", on(300, lambda d: uniforms(50, d), lambda x: plain.sample(x, rng=1))
    yield "fields.AtPoints", on(200, uniforms, lambda x: field.sample(x, rng=1), 2, 3)
    yield "fields.GaussianField", on(200, uniforms, lambda x: field.condition(x, x, 0.1), 2, 3)
    yield "fields.GaussianField.extend", on(100, uniforms, lambda x: field.extend(x, x, x + 1, 1), 2, 3)
    yield "fields.GaussianField.variance", on(10**4, uniforms, seen.variance)
    yield "fields.LogNormalField", direct(10**5, lambda n: fields.LogNormalField(fields.Matern()).on_grid(line(n)))
    for name, length in [("", 0.2), (" short", 0.001)]:
        expand = partial(fields.KarhunenLoeve, fields.Exponential(1, length), (0, 1), 5)
        yield f"fields.KarhunenLoeve{name}", direct(250, lambda n, expand=expand: expand(nodes=n), 2, 2 + bool(name))


def chain_cases():
    questions = {
        "simulate": lambda chain: chain.simulate(chain.n_states, 0, rng=rng()),
        "visits": lambda chain: chain.visits(chain.n_states, 0, paths=8, rng=rng()),
        "average": lambda chain: chain.average(np.sin, chain.n_states, 0, rng=rng()),
        "classes": lambda chain: (chain.communicating_classes, chain.period, chain.is_reversible),
        "stationary": lambda chain: chain.stationary(),
        "distribution": lambda chain: chain.distribution(50, 0),
        "tv_distance": lambda chain: chain.tv_distance(50, 0),
        "hitting_times": lambda chain: (chain.hitting_times(0), chain.hitting_probabilities(0)),
        "absorption_probabilities": lambda chain: chain.absorption_probabilities(),
        "pickle": lambda chain: pickle.loads(pickle.dumps(chain)),
    }
    for name, ask in questions.items():
        for form, make in [("walk", lambda n: chains.walk(n, 0.25, 0.25)), ("graph", chains.scattered)]:
            yield f"MarkovChain.{name} of a {form}", on(10**4, make, lambda P, ask=ask: ask(mcx.MarkovChain(P)))
    walk = partial(chains.walk, up=0.25, down=0.25)
    yield "MarkovChain dense", on(100, chains.full, lambda P: mcx.MarkovChain(P).stationary(), 2, 3)
    yield (
        "MarkovChain.mixing_time of a graph",
        on(10**4, chains.scattered, lambda P: mcx.MarkovChain(P).mixing_time(start=0)),
    )
    yield "MarkovChain.mixing_time of a walk", on(100, walk, lambda P: mcx.MarkovChain(P).mixing_time(start=0), 2.2, 3)
    yield "MarkovChain.spectral_gap", on(3000, walk, lambda P: mcx.MarkovChain(P).spectral_gap())
    yield "MarkovChain.from_target", on(10**4, walk, lambda Q: mcx.MarkovChain.from_target(uniforms(Q.shape[0]), Q))
    yield "MarkovChain.fit", direct(10**4, lambda n: mcx.MarkovChain.fit(np.arange(5 * n) % n, sparse=True))
    yield "MarkovChain.path_probability", direct(10**4, lambda n: mcx.MarkovChain([[1]]).path_probability([0] * n))


def mcmc_cases():
    def stepped(x, rng):
        return x + rng.normal(0, 0.01, x.shape)

    def run(transition, d, draws=8, warmup=40):
        return mcmc.run(transition, np.zeros(d), draws, warmup=warmup, rng=1)

    def standard(d):
        return multivariate.Independent([NORMAL] * d)

    def diagnosed(draws):
        trace = mcmc.Trace(draws)
        return trace.summary(), trace.estimate()

    yield (
        "metropolis",
        direct(600, lambda d: mcx.metropolis(normal_logpdf, np.zeros(d), 8, warmup=100, scale=0.01, rng=1)),
    )
    yield "metropolis by chains", direct(100, lambda n: mcx.metropolis(normal_logpdf, [0, 0], 100, chains=n, rng=1))
    yield "mcmc.sample", direct(2000, lambda ess: mcmc.sample(normal_logpdf, [0, 0], ess, chains=16, rng=1))
    for name, gradient in (("by d", None), ("with a gradient", np.negative)):
        call = partial(mcmc.sample, normal_logpdf, ess=10, gradient=gradient, max_n=1000, chains=2, rng=1)
        # The search evaluates the whole density for each coordinate.
        yield f"mcmc.sample {name}", on(600, np.ones, call, 1, 2)
    yield "mcmc.smc", direct(2000, lambda ess: mcmc.smc(normal_logpdf, standard(2), ess, chains=16, rng=1))
    yield "mcmc.run", direct(1000, lambda n: run(mcmc.RandomWalk(normal_logpdf), 2, n, n))
    yield "mcmc.RandomWalk", on(60, correlations, lambda c: run(mcmc.RandomWalk(normal_logpdf, cov=c), len(c)), 2, 3)
    yield "mcmc.Hastings", direct(300, lambda d: run(mcmc.Hastings(normal_logpdf, stepped, symmetric=True), d))
    yield "mcmc.Independence", direct(100, lambda d: run(mcmc.Independence(normal_logpdf, standard(d)), d))
    # A sweep evaluates the whole density for each coordinate.
    yield "mcmc.Slice", direct(150, lambda d: run(mcmc.Slice(normal_logpdf), d, 4, 2), 1, 2)
    yield (
        "mcmc.Gibbs",
        direct(150, lambda d: run(mcmc.Gibbs([lambda x, rng: rng.normal(size=len(x))] * d), d, 4, 2), 1, 2),
    )
    yield (
        "mcmc.Gibbs of walks",
        direct(150, lambda d: run(mcmc.Gibbs(dict.fromkeys(range(d), mcmc.RandomWalk(normal_logpdf))), d, 4, 2), 1, 2),
    )
    yield "mcmc.Transition", direct(300, lambda d: mcmc.RandomWalk(normal_logpdf).step(np.zeros((50, d)), rng=1))
    yield "mcmc.Trace", on(5000, lambda n: uniforms(4, n, 2), diagnosed)
    yield "mcmc.Trace by chains", on(100, lambda n: uniforms(n, 100, 2), diagnosed)
    yield "mcmc.Trace by d", on(520, lambda d: uniforms(2, 20, d), lambda x: mcmc.Trace(x).estimate())


def report_cases():
    uniform, lcg = stats.uniform(), engines.LCG(1)
    yield "quality.chi_square", on(10**5, uniforms, lambda x: quality.chi_square(x, uniform))
    yield "quality.kolmogorov_smirnov", on(10**5, uniforms, lambda x: quality.kolmogorov_smirnov(x, uniform))
    yield "quality.qq_points", on(10**5, uniforms, lambda x: quality.qq_points(x, uniform))
    for name in ("ecdf", "histogram", "qq"):
        yield f"plot.{name}", on(10**5, uniforms, lambda x, name=name: getattr(plot, name)(x, uniform, ax=axes()))
    for name in ("trace", "autocorrelation"):
        draw = getattr(plot, name)
        yield f"plot.{name}", on(10**4, lambda n: mcmc.Trace(uniforms(4, n)), lambda t, draw=draw: draw(t, ax=axes()))
    yield (
        "plot.convergence",
        on(10**5, lambda n: estimators.running(uniforms(n)), lambda r: plot.convergence(r, ax=axes())),
    )
    yield "plot.envelope", direct(1000, lambda n: plot.envelope(SAMPLERS["Box"](), n=n, rng=1, ax=axes()))
    yield "plot.field", direct(100, lambda n: plot.field(uniforms(n, 100), (np.arange(n), np.arange(100)), ax=axes()))
    yield "plot.lattice", direct(10**4, lambda n: plot.lattice(lcg, 2, n=n, ax=axes()))
    yield "plot.mixing", direct(300, lambda n: plot.mixing(mcx.MarkovChain(chains.WEATHER), n, ax=axes()))


GROUPS = (
    generator_cases,
    engine_cases,
    sampler_cases,
    estimator_cases,
    field_cases,
    chain_cases,
    mcmc_cases,
    report_cases,
)
CASES = dict(pair for group in GROUPS for pair in group())
# These have no size: they are results, base classes or switches, or their work is fixed.
WITHOUT_SIZE = {
    *("get_include", "patch_numpy", "unpatch_numpy", "simd_level"),
    *("Sampler", "Copula", "Covariance", "ConvergenceWarning", "Comparison", "Ellipsoid", "Running", "sample_size"),
    *("MultifidelityEstimate", "MultilevelEstimate", "Planes", "Report", "Result", "battery", "spectral_test"),
    *("comparison", "eigenvalues"),
}


def seconds_of(call, repeats):
    """The least of some tries, since other work on the machine can only add to it."""
    least = math.inf
    for _ in range(repeats):
        began = time.process_time()
        call()
        least = min(least, time.process_time() - began)
    return max(least, LEAST_SECONDS)


def bytes_of(call):
    gc.collect()
    tracemalloc.start()
    try:
        call()
        return max(tracemalloc.get_traced_memory()[1], LEAST_BYTES)
    finally:
        tracemalloc.stop()


def excesses(case):
    """Of memory and of time: the growth over what the job needs."""
    case.prepare(case.size // 2)()  # imports are not counted
    small, large = case.prepare(case.size), case.prepare(10 * case.size)
    memory = bytes_of(large) / bytes_of(small) / 10**case.memory
    return memory, seconds_of(large, 2) / seconds_of(small, 2) / 10**case.time


@pytest.mark.parametrize("name", CASES)
def test_growth(name):
    memory, seconds = excesses(CASES[name])
    assert memory < MEMORY_MARGIN
    assert seconds < TIME_MARGIN


def test_that_a_square_is_caught():
    memory, seconds = excesses(on(800, uniforms, lambda x: np.sin(np.outer(x, x))))
    assert memory > MEMORY_MARGIN
    assert seconds > TIME_MARGIN


def test_that_every_public_entry_has_a_case():
    covered = {word for name in CASES for word in name.split()[0].split(".")}
    for package in (mcx, copulas, engines, estimators, fields, mcmc, multivariate, plot, quality, sampling):
        assert {name for name in package.__all__ if callable(getattr(package, name))} <= covered | WITHOUT_SIZE
