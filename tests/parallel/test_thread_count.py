"""The default number of threads. PYTHON_CPU_COUNT stands in for a large machine."""

import os
import textwrap
import threading

import pytest

import mcx
from mcx._parallel import cpus
from tests.support.helpers import output_of, python

# It prints how many threads a long fill has had, the caller included.
USED = """
import threading, mcx
def used(threads=None):
    mcx.default_rng(1, threads=threads).random(2**21)
    return 1 + sum(thread.name.startswith("mcx") for thread in threading.enumerate())
"""


def printed(script, *options, **environment):
    result = python(*options, "-c", USED + textwrap.dedent(script), **{"PYTHON_CPU_COUNT": "8", **environment})
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


@pytest.mark.parametrize(
    ("threads", "options", "environment", "expected"),
    [
        (1, [], {"MCX_NUM_THREADS": "2"}, 1),
        (3, [], {"MCX_NUM_THREADS": "1"}, 3),
        (None, [], {"MCX_NUM_THREADS": "1", "OMP_NUM_THREADS": "2"}, 1),
        (None, ["-X", "cpu_count=1"], {"MCX_NUM_THREADS": "3", "OMP_NUM_THREADS": "1"}, 3),
        (None, [], {"OMP_NUM_THREADS": "1,4"}, 1),
        (None, [], {"OMP_NUM_THREADS": "3"}, 3),
        (None, [], {"OMP_NUM_THREADS": "many"}, 8),
        (None, [], {"PYTHON_CPU_COUNT": "5"}, 5),
        (None, ["-X", "cpu_count=1"], {}, 1),
    ],
)
def test_who_decides_the_threads(threads, options, environment, expected):
    assert printed(f"print(used({threads}))", *options, **environment) == [str(expected)]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="Python cannot set an affinity mask here")
def test_threads_follow_the_affinity_mask():
    script = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); print(used())"
    assert printed(script, PYTHON_CPU_COUNT="default") == ["1"]


@pytest.mark.skipif(os.name != "nt", reason="uses Windows' affinity mask")
def test_threads_follow_the_affinity_mask_of_windows():
    script = """
        import ctypes
        assert ctypes.windll.kernel32.SetProcessAffinityMask(ctypes.c_void_p(-1), ctypes.c_size_t(1))
        print(used())
    """
    assert printed(script, PYTHON_CPU_COUNT="default") == ["1"]


@pytest.mark.skipif(os.name == "nt", reason="Windows always has a mask")
def test_without_an_affinity_mask_all_the_cpus_count(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 37)
    assert cpus._in_affinity_mask() == 37


def test_a_bad_thread_setting_is_named_and_draws_nothing(monkeypatch):
    monkeypatch.setenv("MCX_NUM_THREADS", "many")
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match="MCX_NUM_THREADS"):
        rng.random(10**6)
    assert rng.random() == mcx.default_rng(1).random()


@pytest.mark.parametrize("imports", ["threadpoolctl, mcx", "mcx, threadpoolctl"])
def test_threadpoolctl_lists_and_limits_mcx(imports):
    pytest.importorskip("threadpoolctl", "3.2")
    script = f"""
import {imports}
def listed():
    (entry,) = [entry for entry in threadpoolctl.threadpool_info() if entry["user_api"] == "mcx"]
    assert entry["version"] == mcx.__version__
    return entry["num_threads"]
print(listed())
{USED}
with threadpoolctl.threadpool_limits(1):
    print(listed(), used(), used(2))
    with threadpoolctl.threadpool_limits(3, user_api="mcx"):
        print(used())
    print(listed())
with threadpoolctl.threadpool_limits(1, user_api="blas"):
    print(used())
"""
    assert output_of(script, PYTHON_CPU_COUNT="8").split() == ["8", "1", "1", "2", "3", "1", "8"]


def test_mcx_does_not_import_threadpoolctl():
    assert printed("import sys; used(); print('threadpoolctl' in sys.modules)") == ["False"]


def test_a_limit_leaves_no_trace_and_yields_to_the_variable_of_mcx():
    pytest.importorskip("threadpoolctl", "3.2")
    script = """
        import os, threadpoolctl
        with threadpoolctl.threadpool_limits(1):
            pass
        os.environ["OMP_NUM_THREADS"] = "2"
        print(used())
        os.environ["MCX_NUM_THREADS"] = "3"
        with threadpoolctl.threadpool_limits(1):
            print(used())
        os.environ["MCX_NUM_THREADS"] = "many"
        with threadpoolctl.threadpool_limits(1):
            print(bool(threadpoolctl.threadpool_info()))
    """
    assert printed(script) == ["2", "3", "True"]


POOLS = {
    "multiprocessing": "import multiprocessing as m; pool = m.Pool(1); print(pool.apply(used)); pool.terminate()",
    "spawned": """
        import concurrent.futures as c, multiprocessing as m
        print(c.ProcessPoolExecutor(1, m.get_context("spawn")).submit(used).result())
    """,
    "joblib": """
        import joblib
        print(*joblib.Parallel(2, backend="multiprocessing")([joblib.delayed(used)()]))
    """,
    "loky": "import joblib; print(*joblib.Parallel(2)([joblib.delayed(used)()]))",
    "dask": "import dask; print(dask.delayed(used)().compute(scheduler='processes', num_workers=1))",
}


@pytest.mark.parametrize(
    ("pool", "environment", "expected"),
    [
        *[(pool, {}, 1) for pool in POOLS if pool != "loky"],
        ("loky", {"LOKY_MAX_CPU_COUNT": "2"}, 1),
        ("multiprocessing", {"OMP_NUM_THREADS": "8"}, 1),
        ("multiprocessing", {"OMP_NUM_THREADS": "4"}, 4),
        ("multiprocessing", {"MCX_NUM_THREADS": "8"}, 8),
    ],
)
def test_a_worker_of_a_process_pool_takes_only_its_share(tmp_path, pool, environment, expected):
    """The main module draws as it is imported, which a spawned worker does before its first task."""
    for library in {"joblib", "dask"} & set(POOLS[pool].replace(";", " ").split()):
        pytest.importorskip(library)
    body = textwrap.indent(textwrap.dedent(POOLS[pool]), "    ")
    (tmp_path / "script.py").write_text(f"{USED}\nused()\nif __name__ == '__main__':\n{body}")
    home = os.path.dirname(os.path.dirname(mcx.__file__))
    result = python(tmp_path / "script.py", PYTHONPATH=home, PYTHON_CPU_COUNT="8", **environment)
    assert result.stdout.split() == [str(expected)], result.stderr


@pytest.mark.parametrize(("threads", "expected"), [(None, 3), (4, 12)])
def test_threads_that_all_draw_share_the_automatic_count(threads, expected):
    script = f"""
        from mcx._parallel.threads import ThreadPool
        together, done = threading.Barrier(4), threading.Event()
        class Job:
            def work(self, leader):
                together.wait(60) if leader else done.wait(60)
                done.set()
        callers = [threading.Thread(target=ThreadPool({threads}).run, args=(Job(), 4)) for _ in range(4)]
        [caller.start() for caller in callers], [caller.join() for caller in callers]
        print(threading.active_count() - 1)
    """
    assert printed(script, PYTHON_CPU_COUNT="4") == [str(expected)]


def test_repeated_fills_start_no_more_threads(monkeypatch):
    rng, started = mcx.default_rng(1, threads=3), []
    rng.random(10**6)
    monkeypatch.setattr(threading.Thread, "start", started.append)
    for _ in range(5):
        rng.random(10**6)
    assert started == []
