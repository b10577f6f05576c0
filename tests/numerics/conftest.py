import mpmath as mp
import pytest


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(50):
        yield
