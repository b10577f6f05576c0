"""The rows for the methods of a generator, and for its engines."""

from dataclasses import replace

from mcx._bench.case import SAME, Case, Match


def _call(call: str, group: str = "method", mkl: str | None = SAME) -> Case:
    """The row for a call of an element-wise distribution, such as ``gamma(2.5)``."""
    method, _, args = call.removesuffix(")").partition("(")
    return Case(group, call, f"rng.{method}({args}{', ' if args else ''}size=n)", mkl)


def _engine(name: str, engine: str, call: str = "random", numpy: str = "", mkl: str = "", loop: str = "") -> Match:
    entries = {"mcx": (f"rng.{call}(n)", f"from mcx.engines import *; rng = default_rng({engine})")}
    if numpy:
        entries["numpy"] = f"rng.{call}(n)", f"rng = default_rng(np.random.{numpy}(1))"
    if mkl:
        entries["mkl"] = f"rng.{call.replace('random', 'random_sample')}(n)", f"rng = type(rng)(1, brng={mkl!r})"
    if loop:
        entries["other"] = f"{loop}(n)", f"from mcx._native.baselines import {loop}"
    return Match("engine", f"{name}: {call}" + (" | C loop" if loop else ""), "", entries=entries)


# Rows of four, so that `n` still counts the values.
_ROWS = "rows = -(-n // 4); p = np.array([0.1, 0.2, 0.3, 0.4]); cov = np.eye(4) + 0.3; colors = [10, 20, 30, 40]"
_ITEMS = "x = np.arange(n)"
WEIGHTS = "p = data.dirichlet(np.ones(1000))"

# One row for each of NumPy's 43 sampling methods.
_METHODS = [
    _call("random()", "core", mkl="rng.random_sample(n)"),
    _call("standard_normal()", "core"),
    _call("standard_exponential()", "core"),
    _call("gamma(2.5)", "core"),
    _call("integers(0, 1000)", "core", mkl="rng.randint(0, 1000, n, dtype=np.int64)"),
    *map(_call, ["uniform(-1, 3)", "normal(1, 2)", "exponential(2)", "standard_gamma(0.5)", "beta(2, 3)"]),
    *map(_call, ["chisquare(5)", "f(5, 9)", "noncentral_chisquare(3, 2)", "noncentral_f(3, 9, 2)", "standard_t(5)"]),
    *map(_call, ["lognormal(0, 1)", "wald(1, 2)", "vonmises(0, 2)", "standard_cauchy()", "triangular(0, 1, 3)"]),
    *map(_call, ["laplace(0, 1)", "logistic(0, 1)", "gumbel(0, 1)", "rayleigh(1)", "weibull(1.5)", "pareto(3)"]),
    *map(_call, ["power(3)", "poisson(4)", "binomial(100, 0.3)", "negative_binomial(5, 0.5)", "geometric(0.1)"]),
    *map(_call, ["hypergeometric(100, 200, 50)", "logseries(0.6)", "zipf(2.5)"]),
    Case("method", "dirichlet([1, 2, 3, 4])", "rng.dirichlet([1, 2, 3, 4], rows)", setup=_ROWS),
    Case("method", "multinomial(20, p)", "rng.multinomial(20, p, rows)", setup=_ROWS),
    Case("method", "multivariate_normal(p, cov)", "rng.multivariate_normal(p, cov, rows)", setup=_ROWS),
    Case("method", "multivariate_hypergeometric", "rng.multivariate_hypergeometric(colors, 20, rows)", None, _ROWS),
    Case("method", "bytes", "rng.bytes(n)"),
    Case("method", "choice(1000, p=p)", "rng.choice(1000, n, p=p)", setup=WEIGHTS),
    Case("method", "shuffle", "rng.shuffle(x)", setup=_ITEMS),
    Case("method", "permutation", "rng.permutation(n)"),
    Case("method", "permuted", "rng.permuted(x)", None, _ITEMS),
]

# The group "common" has these rows, each with randompack's spelling if it has one.
COMMON = {
    "random()": "rng.unif(n)",
    "standard_normal()": "rng.normal(n)",
    "standard_exponential()": "rng.exp(n)",
    "lognormal(0, 1)": "rng.lognormal(n)",
    "gamma(2.5)": "rng.gamma(n, shape=2.5)",
    "beta(2, 3)": "rng.beta(n, a=2, b=3)",
    "weibull(1.5)": "rng.weibull(n, shape=1.5)",
    "integers(0, 1000)": "rng.int(0, 999, size=n, dtype=np.int64)",
    "permutation": "rng.perm(n)",
    "poisson(4)": None,
    "geometric(0.1)": None,
}

CASES = [
    *(replace(case, randompack=COMMON.get(case.name)) for case in _METHODS),
    *(_call(call, "regime") for call in ["poisson(100)", "poisson(1000)", "poisson(10000)"]),
    # MKL's default method, POISNORM, approximates the quantile function. These rows give it its exact one.
    *(
        Case("regime", f"poisson({rate}), exactly", f"rng.poisson({rate}, n)", f"rng.poisson({rate}, n, method='PTPE')")
        for rate in (100, 1000, 10000)
    ),
    *(_call(call, "regime") for call in ["binomial(100000, 0.3)", "beta(0.5, 0.5)"]),
    _call("negative_binomial(50, 0.1)", "regime"),
    _call("integers(0, 2**40)", "regime", mkl="rng.randint(0, 2**40, n, dtype=np.int64)"),
    Case("regime", "multinomial(1000, p)", "rng.multinomial(1000, p, rows)", setup=_ROWS),
    Case("regime", "choice(1000)", "rng.choice(1000, n)"),
    Case("regime", "choice(100 n, replace=False)", "rng.choice(100 * n, n, replace=False)", mkl=None),
    Case("array", "gamma(shapes)", "rng.gamma(shapes)", setup="shapes = data.uniform(0.5, 10, n)"),
    Case("array", "poisson(rates below 20)", "rng.poisson(rates)", setup="rates = data.uniform(0, 20, n)"),
    Case("array", "poisson(rates below 200)", "rng.poisson(rates)", setup="rates = data.uniform(0, 200, n)"),
    Case("array", "poisson(rates below 2000)", "rng.poisson(rates)", setup="rates = data.uniform(0, 2000, n)"),
    Case("array", "binomial(50, probabilities)", "rng.binomial(50, p)", setup="p = data.random(n)"),
    Case("array", "normal(means, scales)", "rng.normal(*both)", setup="both = data.random(n), data.random(n)"),
    Case("float32", "random float32", "rng.random(n, np.float32)", mkl=None),
    Case("float32", "standard_normal float32", "rng.standard_normal(n, np.float32)", mkl=None),
    Case("float32", "standard_exponential float32", "rng.standard_exponential(n, np.float32)", mkl=None),
    _engine("LCG, m = 2**31 - 1", "LCG(1, a=1132489760, m=2**31 - 1)", mkl="MCG31"),
    _engine("LCG, m = 2**59", "LCG(1, a=13**13, m=2**59)", mkl="MCG59"),
    _engine("LCG, m = 2**61 - 1", "LCG(1, a=2137866620694229420, m=2**61 - 1)"),
    _engine("LCG, m = 2**64 - 59", "LCG(1, a=13891176665706064842, m=2**64 - 59)"),
    _engine("MCG of order 2", "MCG(1, [[0, 1], [3, 5]], 2**31 - 1)"),
    _engine("MRG32k3a", "MRG32k3a(1)", mkl="MRG32K3A"),
    _engine("MRG32k3a", "MRG32k3a(1)", "standard_normal", mkl="MRG32K3A"),
    _engine("WichmannHill 1982", "WichmannHill(1)", loop="wichmann_hill"),
    _engine("WichmannHill 2006", "WichmannHill(1, 2006)"),
    _engine("LFSR", "LFSR(1)"),
    _engine("MT19937", "MT19937(1)", numpy="MT19937", mkl="MT19937"),
    _engine("MT19937", "MT19937(1)", "standard_normal", numpy="MT19937", mkl="MT19937"),
    _engine("Philox", "Philox(1)", numpy="Philox"),
]
