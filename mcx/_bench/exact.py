"""The rows for `mcx.exact`, in which mcx and NumPy make the very same values."""

from collections.abc import Iterator

from mcx._bench import generators, loops
from mcx._bench.case import Case, Match

_LEGACY = [
    *("rand(n)", "randn(n)", "randint(0, 1000, n)", "randint(0, 9, n)", "choice(1000, n, p=p)", "permutation(n)"),
    *("uniform(-1, 3, n)", "normal(1, 2, n)", "exponential(2, n)", "lognormal(0, 1, n)", "gamma(2.5, 1, n)"),
    *("beta(2, 3, n)", "poisson(4, n)", "poisson(100, n)", "binomial(10, 0.5, n)", "binomial(100, 0.5, n)"),
    *("choice(1000, n)", "multivariate_normal(p[:4], np.eye(4), -(-n // 4))", "vonmises(0, 2, n)"),
]
_LEGACY_LOOPS = loops.in_python("", "random.randint(9)", "random.beta(x, 3)", "RandomState(k).rand()")


def on_exact(group: str, case: Case) -> Match:
    """Make a row that runs another's call on `mcx.exact` and on NumPy."""
    call, setup = case.request_for("numpy") or ("", "")
    names = "RandomState, default_rng, rng = random.RandomState, random.default_rng, random.default_rng(1)"
    entries = {
        "mcx": (call, f"from mcx import exact as random\n{names}\n{setup}"),
        "numpy": (call, f"{names}\n{setup}"),
    }
    return Match(group, f"exact: {case.name}", "", sized=case.sized, entries=entries)


def _cases() -> Iterator[Match]:
    for call in _LEGACY:
        yield on_exact("exact", Case("", call[:36], f"random.{call}", setup=generators.WEIGHTS))
    for case in _LEGACY_LOOPS:
        yield on_exact("exact", case)
    # The rows of mcx.random serve for the rest, and show that no call is slower than NumPy's.
    for case in [*generators.CASES, *loops.CASES]:
        if case.group not in ("engine", "numba") and not case.name.endswith("exactly"):
            yield on_exact("exact-more", case)


CASES = [*_cases()]
