"""What needs an interpreter of its own: import, the environment, signals, fork, memory."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import mcx
from mcx._native.simd import kernels
from tests.support.helpers import output_of, python

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's view of the process")


def test_import_leaves_scipy_and_numpy_alone():
    script = """
        import sys, numpy.random
        before = dict(vars(numpy.random))
        import mcx
        mcx.default_rng(1).gamma(2.5, size=10**6)
        print("scipy" in sys.modules, vars(numpy.random) == before)
    """
    assert output_of(script) == "False True"


def test_import_alone_does_not_load_numpy():
    assert output_of("import sys, mcx; print('numpy' in sys.modules)") == "False"


def test_the_unbuilt_source_folder_says_how_to_build_it(tmp_path):
    shutil.copytree(Path(mcx.__file__).parent, tmp_path / "mcx", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without site, so that no editable install can supply the missing modules.
    result = python("-S", "-c", "import mcx", cwd=tmp_path)
    assert "ImportError" in result.stderr
    assert "pip install -e ." in result.stderr


@pytest.mark.parametrize("name", kernels.supported())
def test_mcx_simd_forces_a_level_and_changes_no_value(name):
    script = "import mcx; print(mcx.simd_level(), mcx.default_rng(1).gamma(0.5, size=999).sum())"
    assert output_of(script, MCX_SIMD=name) == f"{name} {mcx.default_rng(1).gamma(0.5, size=999).sum()}"


def test_the_best_level_is_the_default():
    assert output_of("import mcx; print(mcx.simd_level())") == kernels.supported()[0]


@pytest.mark.parametrize("name", sorted({"avx512", "avx2", "neon", "sse9"} - set(kernels.supported())))
def test_an_unsupported_level_is_a_clear_error(name):
    assert f"ImportError: MCX_SIMD={name} is not a level" in python("-c", "import mcx", MCX_SIMD=name).stderr


def test_a_long_fill_works_while_the_interpreter_exits():
    script = "import atexit, mcx; atexit.register(lambda: print(mcx.default_rng(1, threads=2).random(10**6)[-1]))"
    assert output_of(script) == str(mcx.default_rng(1).random(10**6)[-1])


def test_an_estimator_can_be_first_used_while_the_interpreter_exits():
    script = "import atexit, mcx; atexit.register(lambda: print(mcx.integrate(abs, 0, 1, 99, rng=1).value))"
    assert output_of(script) == str(mcx.integrate(abs, 0, 1, 99, rng=1).value)


@needs_fork
@pytest.mark.parametrize(("engine", "threads"), [("1", 1), ("1", 2), ("np.random.PCG64(1)", 1)])
def test_ctrl_c_stops_a_long_fill(engine, threads):
    """The thread that sends the signal waits for the fill to begin, so it also needs the GIL released."""
    script = f"""
        import os, signal, threading, time, numpy as np, mcx
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng, out = mcx.default_rng({engine}, threads={threads}), np.zeros(2 * 10**8, np.float32)
        def interrupt():
            while out[0] == 0:
                time.sleep(0.001)
            os.kill(os.getpid(), signal.SIGINT)
        threading.Thread(target=interrupt).start()
        try:
            rng.standard_gamma(0.9, dtype=np.float32, out=out)
        except KeyboardInterrupt:
            print(out[-1] == 0, rng.random() == mcx.default_rng(1).random())
    """
    assert output_of(script, MCX_SIMD="baseline") == f"True {engine == '1'}"


def test_ctrl_c_while_a_thread_starts_does_not_keep_python_from_exiting():
    script = """
        import threading, mcx
        start = threading.Thread.start
        def interrupted(thread):
            start(thread)
            raise KeyboardInterrupt
        rng, threading.Thread.start = mcx.default_rng(1, threads=2), interrupted
        try:
            rng.random(10**6)
        except KeyboardInterrupt:
            print(rng.random())
    """
    assert output_of(script) == str(mcx.default_rng(1).random())


@needs_fork
@pytest.mark.parametrize("engine", ["1", "np.random.PCG64(1)"])
def test_a_child_can_draw_after_a_fork_in_mid_fill(engine):
    script = f"""
        import copy, os, signal, threading, time, numpy as np, mcx
        rng = mcx.default_rng({engine}, threads=2)
        def draw():
            while True:
                rng.normal(size=10**6), rng.normal(size=10**5), rng.spawn(20)
        threading.Thread(target=draw, daemon=True).start()
        for _ in range(15):
            time.sleep(0.003)
            if os.fork() == 0:
                signal.alarm(30)
                twin = copy.deepcopy(rng)
                rng.spawn(1)
                os._exit(any((rng.normal(size=n) != twin.normal(size=n)).any() for n in (5, 10**6)))
            assert os.wait()[1] == 0
        print("done", flush=True)
        os._exit(0)
    """
    assert output_of(script) == "done"


@needs_fork
def test_a_seeded_generator_carries_on_unchanged_in_a_child():
    script = """
        import os, mcx
        rng = mcx.default_rng(1, threads=2)
        rng.random(10**6)
        with rng.bit_generator.lock:
            child = os.fork()
        if child:
            os.wait()
        print(rng.random(10**6)[-1], flush=True)
    """
    assert output_of(script).split() == [str(mcx.default_rng(1).random(2 * 10**6)[-1])] * 2


@on_linux
@pytest.mark.memory
@pytest.mark.parametrize(
    "call",
    ["gamma(0.5, size=n)", "normal(np.ones((5000, 1)), np.ones(n // 5000))", "integers([2, 2**40], size=(n // 2, 2))"],
)
def test_memory_beyond_the_output_is_under_10_mb(call):
    script = f"""
        import re, numpy as np, mcx
        def kilobytes(field):
            return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
        rng, n = mcx.default_rng(1, threads=2), 3 * 10**7
        before = kilobytes("VmRSS")
        values = rng.{call}
        print(1024 * (kilobytes("VmHWM") - before) - values.nbytes)
    """
    assert -(10**6) < int(output_of(script)) < 10**7
