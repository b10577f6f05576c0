import hypothesis

# pickle finds a ufunc of NumPy 2.0 by searching the modules in the order of their import, and some of mpmath's warn.
import numpy  # noqa: F401
import pytest

from mcx._native.simd import kernels

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support.kit")


@pytest.fixture(params=kernels.supported())
def level(request):
    """Runs the test once at each SIMD level that this CPU has."""
    before = kernels.current()
    kernels.use(request.param)
    yield request.param
    kernels.use(before)


@pytest.fixture
def no_windows():
    """Plots go to no screen, and are closed afterwards."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
