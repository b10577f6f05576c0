"""The C API, from C, ctypes and numba. examples/downstream uses it from Cython."""

import importlib.util
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcx
from mcx import capi
from tests.support.helpers import Cycle, assert_same_bits

ENGINES = [mcx.engines.PhiloxXoshiro, mcx.engines.MRG32k3a, np.random.PCG64]
FILLS = [
    (capi.fill_uint64, (), np.uint64, lambda rng, n: rng.integers(0, 2**64, n, np.uint64)),
    (capi.fill_uniform, (), float, lambda rng, n: rng.random(n)),
    (capi.fill_normal, (), float, lambda rng, n: rng.standard_normal(n)),
    (capi.fill_exponential, (), float, lambda rng, n: rng.standard_exponential(n)),
    *((capi.fill_gamma, (a,), float, lambda rng, n, a=a: rng.standard_gamma(a, n)) for a in (0, 0.3, 2.5)),
    *((capi.fill_poisson, (a,), np.int64, lambda rng, n, a=a: rng.poisson(a, n)) for a in (0, 3, 200, 1e12)),
    *(
        (capi.fill_integers, ends, np.int64, lambda rng, n, ends=ends: rng.integers(*ends, n))
        for ends in ((-3, 4), (5, 6), (-(2**63), 2**63 - 1))
    ),
]


def compiled(folder, include, language="c"):
    if not shutil.which("cc") or sys.platform != "linux":
        pytest.skip("needs Linux's C compiler")
    target, source = folder / "capi_user.so", Path(__file__).with_name("capi_user.c")
    flags = ["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-x", language]
    subprocess.run(["cc", *flags, "-I", include, "-I", sysconfig.get_path("include"), source, "-o", target], check=True)
    return importlib.util.module_from_spec(importlib.util.spec_from_file_location("capi_user", target))


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("capi"), mcx.get_include())


@pytest.mark.parametrize("engine", ENGINES)
@given(st.lists(st.tuples(st.integers(0, len(FILLS) - 1), st.integers(0, 2500)), max_size=4))
def test_fills_are_the_generators_own_and_stay_in_bounds(engine, calls):
    ours, theirs = mcx.Generator(engine(1)), mcx.Generator(engine(1))
    with capi.opened(ours) as handle:
        for which, n in calls:
            fill, parameters, dtype, method = FILLS[which]
            out = np.full(n + 40, 7, dtype)
            assert fill(handle, *parameters, n, out[1:].ctypes.data) == 0
            assert_same_bits(out, np.r_[np.full(1, 7, dtype), method(theirs, n), np.full(39, 7, dtype)])
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("engine", ENGINES)
def test_single_values_come_from_buffers_of_512(user, engine):
    ours, theirs = mcx.Generator(engine(1)), mcx.Generator(engine(1))
    found = np.frombuffer(user.draw(ours, "wune" * 600 + "g"), np.uint64)
    buffers = np.array([[fill[3](theirs, 512).view(np.uint64) for fill in FILLS[:4]] for _ in range(2)])
    assert_same_bits(found[:-1].reshape(600, 4).T, np.hstack(buffers)[:, :600])
    assert (found[-1:].view(float), ours.random()) == (theirs.standard_gamma(2.5), theirs.random())


@pytest.mark.parametrize(
    ("fill", "parameters", "message"),
    [
        *((capi.fill_gamma, [shape], "shape must be") for shape in (-1, np.nan, np.inf)),
        *((capi.fill_poisson, [rate], "rate must be") for rate in (-1, np.nan, 1e19)),
        (capi.fill_integers, [3, 3], "low must be less"),
    ],
)
def test_a_bad_parameter_draws_nothing_and_is_raised_on_closing(fill, parameters, message):
    rng, out = mcx.default_rng(1), np.zeros(3)
    with pytest.raises(ValueError, match=message), capi.opened(rng) as handle:
        status = fill(handle, *parameters, 3, out.ctypes.data)
    assert (status, out.any()) == (-1, False)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(rng.random).result(30) == mcx.default_rng(1).random()


def test_errors_in_c(user):
    with pytest.raises(ValueError, match="shape must be"):
        user.draw(1, "n-n")
    with pytest.raises(KeyError, match="the caller's own"):
        user.draw(1, "-!")
    with pytest.raises(TypeError, match="rng"):
        user.draw("seed", "n")
    rng = mcx.default_rng(1)
    with capi.opened(rng), pytest.raises(RuntimeError, match="already open"):
        user.draw(rng, "n")
    assert user.draw(rng, "n") == user.draw(1, "n")


def test_a_stuck_engine_is_reported():
    out = np.empty(3, np.int64)
    with pytest.raises(RuntimeError, match="no acceptable value"), capi.opened(mcx.Generator(Cycle(0))) as handle:
        capi.fill_integers(handle, 0, 7, 3, out.ctypes.data)


def test_a_module_built_on_the_header_of_version_1_still_runs(tmp_path):
    """The stored header is that of release 0.1.0."""
    shutil.copy(Path(__file__).with_name("stored") / "mcx-1.h", tmp_path / "mcx.h")
    old, rng = compiled(tmp_path, tmp_path), mcx.default_rng(1)
    expected = [fill[3](rng, 512)[:1] for fill in FILLS[:4]] + [rng.standard_gamma(2.5, 1)]
    assert old.draw(mcx.default_rng(1), "wuneg") == b"".join(value.tobytes() for value in expected)


def test_a_module_built_for_a_later_version_says_so(tmp_path):
    header = Path(mcx.get_include(), "mcx.h").read_text()
    (tmp_path / "mcx.h").write_text(header.replace("#define MCX_API_VERSION ", "#define MCX_API_VERSION 100"))
    with pytest.raises(ImportError, match=r"built for version 100\d+ of mcx's C API.*upgrade mcx"):
        compiled(tmp_path, tmp_path)


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_header_is_also_cpp(tmp_path):
    compiled(tmp_path, mcx.get_include(), "c++").draw(rng := mcx.default_rng(1), "g")
    assert rng.random() == mcx.default_rng(1).random(2)[1]


def test_numba_on_several_threads():
    @numba.njit(nogil=True)
    def total(handle, rounds):
        z, result = np.empty(1000), 0.0
        for _ in range(rounds):
            capi.fill_normal(handle, z.size, z.ctypes.data)
            result += z.max()
        return result

    def work(rng):
        with capi.opened(rng) as handle:
            return total(handle, 200)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(work, mcx.default_rng(1).spawn(4)))
    assert found == pytest.approx([c.standard_normal((200, 1000)).max(1).sum() for c in mcx.default_rng(1).spawn(4)])
