"""The rows for samplers, estimators, chains and dependent inputs. A row's name gives its peer after a bar."""

from mcx._bench.case import Case, Match


def _sampler(name: str, ours: tuple[str, str], theirs: tuple[str, str], sized: bool = True) -> Match:
    ours, theirs = ((call, f"{_SAMPLING}\n{setup}") for call, setup in (ours, theirs))
    return Match("sampler", name, "", sized=sized, entries={"mcx": ours, "other": theirs})


def _estimator(name: str, ours: str, theirs: str, sized: bool = True) -> Match:
    return Match(
        "estimator", name, "", sized=sized, entries={"mcx": (ours, _ESTIMATING), "other": (theirs, _ESTIMATING)}
    )


def _chain(name: str, ours: tuple[str, str], theirs: tuple[str, str]) -> Match:
    return Match("chain", name, "", entries={"mcx": ours, "other": theirs})


def _finite_chain(states: int, paths: int) -> Match:
    """Make a row for a finite Markov chain. Each library builds its tables and compiles its loop before the timing."""
    setup = f"P, steps = data.dirichlet(np.ones({states}), {states}), max(n // {paths}, 1)\n"
    ours = f"chain.simulate(steps, 0, paths={paths}, rng=rng)"
    theirs = f"chain.simulate(steps, 0, num_reps={paths}, random_state=rng)"
    return _chain(
        f"{states} states, {paths} path{'s' * (paths > 1)} | QuantEcon",
        (ours, f"{setup}import mcx; chain = mcx.MarkovChain(P); {ours}"),
        (theirs, f"{setup}import quantecon; chain = quantecon.MarkovChain(P); {theirs}"),
    )


def _inputs(name: str, ours: str, theirs: str, setup: str = "", sized: bool = True) -> Match:
    return Match("inputs", name, "", sized=sized, entries={"mcx": (ours, _INPUTS), "other": (theirs, _INPUTS + setup)})


_INPUTS = """
import mcx
from scipy import special
from mcx.fields import Brownian, Exponential, GaussianField, KarhunenLoeve, LogNormalField
corr, rows, x = 0.3 + 0.7 * np.eye(10), -(-n // 10), np.linspace(0, 1, 256)
normal, copula = mcx.multivariate.Normal(np.ones(10), corr), mcx.copulas.Gaussian(corr)
y, wells = np.linspace(0, 1, 200), data.random((100, 2))
values = np.linalg.cholesky(Exponential(1, 0.15)(wells)) @ data.standard_normal(100)
times, paths, payoff = np.arange(1, 201) / 200, max(n // 200, 2), lambda s: np.maximum(s.mean(axis=1) - 100, 0)
prices = LogNormalField(Brownian(0.2**2), lambda t: np.log(100) + 0.03 * t)
"""
# The first is what most people write. The second avoids every temporary array, and stays in the cache.
_BY_HAND = """
def by_hand(paths):
    steps = 0.03 / 200 + 0.2 * np.sqrt(1 / 200) * rng.standard_normal((paths, 200))
    gains = payoff(100 * np.exp(np.cumsum(steps, axis=1)))
    return gains.mean(), gains.std()

def in_blocks(paths):
    block, gains, trend = np.empty((128, 200)), np.empty(paths), np.log(100) + 0.03 * times
    for first in range(0, paths, 128):
        s = rng.standard_normal(out=block[: paths - first])
        s *= 0.2 * np.sqrt(1 / 200)
        s.cumsum(axis=1, out=s)
        s += trend
        gains[first : first + 128] = payoff(np.exp(s, out=s))
    return gains.mean(), gains.std()
"""
_OPENTURNS = """
import openturns as ot

def expand():
    mesh = ot.IntervalMesher([999]).build(ot.Interval(0, 1))
    algorithm = ot.KarhunenLoeveP1Algorithm(mesh, ot.ExponentialModel([0.2], [1.0]), 0.0)
    algorithm.setNbModes(20)
    algorithm.run()
    return algorithm.getResult().getEigenvalues()
"""

# 64 chains on a normal distribution in five dimensions, with step sizes already tuned. `n` counts all their steps.
_TARGET = """
import mcx, warnings
warnings.simplefilter("ignore")
logpdf, starts, steps = lambda x: -0.5 * (x * x).sum(axis=1), data.standard_normal((64, 5)), max(n // 64, 1)
"""
_EMCEE = "import emcee; sampler = emcee.EnsembleSampler(64, 5, logpdf, vectorize=True)"
_ENSEMBLE = "sampler.reset(); sampler.run_mcmc(starts, steps)"
# This set-up changes a row's unit from one step to one effective draw.
_PER_EFFECTIVE_DRAW = "\nunits_per_call = mcx.mcmc.Trace({}).ess_bulk.mean() / (64 * steps) if steps > 3 else 1"
_COMPILED_TARGET = """
import numba

@numba.cfunc("float64(intc, CPointer(float64))")
def logpdf(d, x):
    total = 0.0
    for j in range(d):
        total += x[j] * x[j]
    return -0.5 * total
"""
_NUMBA_LOOP = """
import numba

@numba.njit
def walk(starts, steps, rng):
    chains, d = starts.shape
    draws, y = np.empty((chains, steps, d)), np.empty(d)
    for c in range(chains):
        x = starts[c].copy()
        logp = -0.5 * (x * x).sum()
        for t in range(steps):
            total = 0.0
            for j in range(d):
                y[j] = x[j] + 1.064 * rng.standard_normal()
                total += y[j] * y[j]
            if -0.5 * total - logp > -rng.standard_exponential():
                logp = -0.5 * total
                for j in range(d):
                    x[j] = y[j]
            for j in range(d):
                draws[c, t, j] = x[j]
    return draws

walk(starts, 1, rng)
"""
_WALK = "mcx.metropolis(logpdf, starts, steps, warmup=0, rng=rng)"

_ESTIMATING = """
import ctypes
from scipy.stats import qmc
from mcx._bench.c_library import c_math_library
from mcx.estimators import *
f, x = lambda x: np.exp(np.exp(x)), data.random(n)
compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("tgamma", c_math_library()))

def one_liner(n, f=f):
    y = f(rng.random(n))
    return y.mean(), y.std()
"""

# SciPy calls a density on one float at a time, so it gets the faster `math` form.
_SAMPLING = """
import math, types
from scipy import stats
from scipy.stats.sampling import DiscreteAliasUrn, DiscreteGuideTable, NumericalInversePolynomial
from mcx.sampling import *
bell, scalar_bell = lambda x: np.exp(-x * x / 2), types.SimpleNamespace(pdf=lambda x: math.exp(-x * x / 2))
wavy = lambda x: np.exp(-x * x / 2) * (np.sin(6 * x) ** 2 + 3 * np.cos(x) ** 2 * np.sin(4 * x) ** 2 + 1)
quartic = lambda x: np.exp(-((x * x) ** 2) / 4)
p = data.dirichlet(np.ones(1000))
histogram = lambda bins: (data.exponential(size=bins), np.cumsum(data.exponential(size=bins + 1)))

def whole_array(pdf, bound, rate):
    x = rng.standard_normal(int(1.01 * n / rate))
    return x[rng.random(len(x)) * bound * np.exp(-x * x / 2) / math.sqrt(2 * math.pi) < pdf(x)][:n]
"""

CASES: list[Case] = [
    _sampler(
        "Inversion | NumericalInversePolynomial",
        ("s.sample(n, rng)", "s = Inversion(pdf=bell)"),
        ("s.rvs(n)", "s = NumericalInversePolynomial(scalar_bell, random_state=rng)"),
    ),
    _sampler(
        "Inversion set-up | the same",
        ("Inversion(pdf=bell)", ""),
        ("NumericalInversePolynomial(scalar_bell)", ""),
        False,
    ),
    *(
        _sampler(
            f"Tabulated, {count:,} bins | rv_histogram",
            ("s.sample(n, rng)", f"s = Tabulated.from_histogram(*histogram({count}))"),
            ("s.rvs(size=n, random_state=rng)", f"s = stats.rv_histogram(histogram({count}), density=False)"),
        )
        for count in (20, 50_000)
    ),
    _sampler(
        "Alias | DiscreteAliasUrn",
        ("s.sample(n, rng)", "s = Alias(p)"),
        ("s.rvs(n)", "s = DiscreteAliasUrn(p, random_state=rng)"),
    ),
    _sampler(
        "DiscreteInversion | DiscreteGuideTable",
        ("s.sample(n, rng)", "s = DiscreteInversion(p)"),
        ("s.rvs(n)", "s = DiscreteGuideTable(p, random_state=rng)"),
    ),
    _sampler(
        "truncated_normal | truncnorm.rvs",
        ("rng.truncated_normal(1, 3, size=n)", ""),
        ("stats.truncnorm.rvs(1, 3, size=n, random_state=rng)", ""),
    ),
    _sampler(
        "AcceptReject, sines | whole-array NumPy",
        ("s.sample(n, rng)", "s = AcceptReject(wavy, stats.norm(), 12); s.sample()"),
        ("whole_array(wavy, 12, 0.49)", ""),
    ),
    _sampler(
        "AcceptReject, quartic | whole-array NumPy",
        ("s.sample(n, rng)", "s = AcceptReject(quartic, stats.norm(), 3.22); s.sample()"),
        ("whole_array(quartic, 3.22, 0.796)", ""),
    ),
    _estimator("integrate | NumPy one-liner", "integrate(f, 0, 1, max(n, 2), rng=rng)", "one_liner(n)"),
    _estimator("integrate 4096 | NumPy one-liner", "integrate(f, 0, 1, 4096, rng=rng)", "one_liner(4096)", False),
    _estimator(
        "integrate np.exp 4096 | NumPy one-liner",
        "integrate(np.exp, 0, 1, 4096, rng=rng)",
        "one_liner(4096, np.exp)",
        False,
    ),
    Match(
        "estimator",
        "integrate a compiled function",
        "",
        entries={"mcx": ("integrate(compiled, 1, 2, max(n, 2), rng=rng)", _ESTIMATING)},
    ),
    _estimator("Moments | mean and var", "Moments(x).mean", "x.mean(), x.var()"),
    _estimator(
        "latin_hypercube | LatinHypercube",
        "latin_hypercube(n // 10, 10, rng)",
        "qmc.LatinHypercube(10, seed=rng).random(n // 10)",
    ),
    *(_finite_chain(states, paths) for states in (10, 1000) for paths in (1, 1000)),
    _chain(
        "metropolis | emcee",
        (_WALK, _TARGET),
        (_ENSEMBLE, _TARGET + _EMCEE),
    ),
    _chain(
        "metropolis, an effective draw | emcee",
        (_WALK, _TARGET + _PER_EFFECTIVE_DRAW.format(f"{_WALK}.draws")),
        (
            _ENSEMBLE,
            f"{_TARGET}{_EMCEE}; {_ENSEMBLE}" + _PER_EFFECTIVE_DRAW.format("sampler.get_chain().swapaxes(0, 1)"),
        ),
    ),
    _chain(
        "metropolis, compiled | numba loop",
        (_WALK, _TARGET + _COMPILED_TARGET),
        ("walk(starts, steps, rng)", _TARGET + _NUMBA_LOOP),
    ),
    _inputs(
        "Normal in 10 dimensions | NumPy's Cholesky",
        "normal.sample(rows, rng)",
        "rng.multivariate_normal(np.ones(10), corr, rows, method='cholesky')",
    ),
    _inputs(
        "Gaussian copula | NumPy and SciPy",
        "copula.sample(rows, rng)",
        "special.ndtr(rng.multivariate_normal(np.zeros(10), corr, rows, method='cholesky'))",
    ),
    _inputs(
        "256 x 256 field | GSTools",
        "GaussianField(Exponential(1, 0.2)).sample_grid((x, x), rng=rng)",
        "gstools.SRF(gstools.Exponential(dim=2, var=1, len_scale=0.2)).structured((x, x))",
        "import gstools",
        False,
    ),
    _inputs(
        "200 x 200 field, 100 observations | GSTools",
        "GaussianField(Exponential(1, 0.15)).condition(wells, values).sample_grid((y, y), rng=rng)",
        "gstools.CondSRF(gstools.krige.Simple(model, wells.T, values)).structured((y, y))",
        "import gstools; model = gstools.Exponential(dim=2, var=1, len_scale=0.15)",
        False,
    ),
    _inputs(
        "Asian option, 200 steps | NumPy",
        "mcx.expect(payoff, prices.on_grid(times), paths, rng=rng)",
        "by_hand(paths)",
        _BY_HAND,
    ),
    _inputs(
        "Asian option, 200 steps | NumPy in cached blocks",
        "mcx.expect(payoff, prices.on_grid(times), paths, rng=rng)",
        "in_blocks(paths)",
        _BY_HAND,
    ),
    _inputs(
        "Karhunen-Loeve, 1,000 nodes | OpenTURNS",
        "KarhunenLoeve(Exponential(1, 0.2), (0, 1), 20, nodes=1000)",
        "expand()",
        _OPENTURNS,
        False,
    ),
]
