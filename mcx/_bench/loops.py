"""The rows for loops of small calls, in Python and under numba. A figure includes the loop's own time."""

from mcx._bench.case import Case

# So many calls in one timing make the cost of starting it negligible.
_STEPS = 1000
# The variables that the calls may use. At each step x is a new float from 0.5 to 10, p a probability, and k an int.
_INPUTS = f"""
X, P, K = data.uniform(0.5, 10, {_STEPS}), data.uniform(0.05, 0.95, {_STEPS}), data.integers(2, 1000, {_STEPS})
steps, units_per_call = [*zip(X.tolist(), P.tolist(), K.tolist())], {_STEPS}
moves, cards, weights = (-1, 0, 1), list(range(10)), [0.2, 0.3, 0.5]
"""
# The loop makes 100 passes over the inputs, so that the microseconds of entering compiled code do not count.
_COMPILED = """
import numba
@numba.njit
def loop(rng, X, P, K):
    total = 0.0
    for _ in range(100):
        for i in range(len(X)):
            x, p, k = X[i], P[i], K[i]
            total += {}
    return total
loop(rng, X, P, K)
units_per_call *= 100
"""


def in_python(group: str, *calls: str) -> list[Case]:
    return [Case(group, call, f"for x, p, k in steps: {call}", None, _INPUTS, sized=False) for call in calls]


def _numba(call: str, name: str = "") -> Case:
    return Case("numba", f"numba: {name or call}", "loop(rng, X, P, K)", None, _INPUTS + _COMPILED.format(call), False)


def _on_module_and_generator(*calls: str) -> list[str]:
    return [f"{owner}.{call}" for call in calls for owner in ("random", "rng")]


CASES = [
    *in_python("scalar", "random.rand()", "random.randn()", "rng.random()"),
    *in_python("scalar", *_on_module_and_generator("normal(x, 2)", "uniform(-x, x)", "exponential(x)")),
    *in_python("scalar", "random.randint(0, k)", "rng.integers(k)"),
    *in_python("scalar", *_on_module_and_generator("gamma(x)", "poisson(x)", "binomial(40, p)", "choice(moves)")),
    *in_python("setup", "random.seed(k); random.rand()", "default_rng(k).random()"),
    *in_python(
        "more-scalars",
        *(f"rng.{name}(p, x)" for name in ("laplace", "logistic", "gumbel", "wald", "vonmises")),
        *(f"rng.{name}(x)" for name in ("chisquare", "standard_t", "rayleigh", "weibull", "pareto", "power")),
        *(f"rng.{name}(x, 3)" for name in ("beta", "f", "noncentral_chisquare")),
        *("rng.noncentral_f(x, 9, 2)", "rng.lognormal(x, p)", "rng.triangular(0, p, 1)", "rng.standard_cauchy()"),
        *("rng.geometric(p)", "rng.logseries(p)", "rng.zipf(1 + x)", "rng.negative_binomial(x, p)"),
        *("rng.hypergeometric(k, 20, 5)", "rng.poisson(30 * x)", "rng.binomial(100 * k, p)"),
    ),
    *in_python("small", "random.rand(2)", "rng.normal(x, 2, 10)", "rng.normal(x, 2, 100)", "rng.integers(0, k, 10)"),
    *in_python("small", "rng.gamma(x, 1, 10)", "rng.poisson(x, 10)", "rng.shuffle(cards)", "rng.permutation(10)"),
    *in_python("small", "rng.choice(moves, p=weights)", "rng.choice(k, 2, replace=False)"),
    *in_python("small", "rng.dirichlet(weights)", "rng.multinomial(k, weights)"),
    *map(_numba, ["rng.random()", "rng.normal(x, 2.0)", "rng.integers(0, k)", "rng.exponential(x)"]),
    *map(_numba, ["rng.poisson(4.0)", "rng.poisson(x)", "rng.gamma(x, 1.0)", "rng.gamma(2.5, 1.0)"]),
    *map(_numba, ["rng.binomial(40, p)", "rng.beta(x, 3.0)", "rng.weibull(x)", "rng.zipf(1 + x)"]),
    _numba("rng.random() + rng.normal(x, 1.0) + rng.exponential(x)", "random + normal + exponential"),
    _numba("rng.random() + rng.normal(x, 1.0) + rng.exponential(x) + rng.integers(0, k)", "those three + integers"),
    _numba(
        "rng.random() + rng.normal(x, 1.0) + rng.poisson(3.0) + rng.gamma(x, 1.0)", "random + normal + poisson + gamma"
    ),
]
