"""The helper threads: the order of results, errors, forks and the interpreter's exit."""

import os
import textwrap
import threading
import weakref
from concurrent.futures import Future

import pytest

import mcx
from mcx._parallel import waiting
from mcx._parallel.threads import ThreadPool
from tests.support.helpers import python

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")

# Each kind of work that starts threads. The compiled function is the identity, behind a C pointer.
WORK = """
def work():
    import ctypes, warnings, mcx, scipy
    double = ctypes.c_double
    signature = ctypes.CFUNCTYPE(double, ctypes.c_int, ctypes.POINTER(double))
    compiled = scipy.LowLevelCallable(ctypes.cast(signature(lambda n, x: -x[0] ** 2), signature))
    rng = mcx.default_rng(1, threads=3)
    yield rng.random(10**6)[-1]
    yield mcx.integrate(compiled, 0, 1, 2000, batch=20, rng=rng).value
    yield mcx.MarkovChain([[0.5, 0.5], [0.1, 0.9]]).visits(10**6, 0, paths=4, rng=rng)[0]
    with warnings.catch_warnings(action="ignore"):
        yield mcx.metropolis(compiled, 0, 3000, chains=3, rng=rng).draws.sum()
"""


def printed(script, *options):
    result = python(*options, "-c", WORK + textwrap.dedent(script), OPENBLAS_NUM_THREADS="1")
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


@pytest.fixture(scope="module")
def expected():
    names = {}
    exec(WORK, names)
    return [str(value) for value in names["work"]()]


def test_results_come_in_order_from_no_more_threads_than_were_asked_for():
    mcx.default_rng(1, threads=6).random(10**6)
    seen, three = set(), threading.Barrier(3)

    def square(x):
        if threading.get_ident() not in seen:
            seen.add(threading.get_ident())
            three.wait(60)
        return x * x

    assert list(ThreadPool(3).results(lambda: square, range(500))) == [x * x for x in range(500)]
    assert len(seen) == 3


def test_the_first_error_in_order_is_raised_and_ends_the_work():
    items, results = iter(range(10**4)), []
    with pytest.raises(IndexError, match="10"):
        results.extend(ThreadPool(3).results(lambda: lambda x: x if x < 10 else _fail(x), items))
    assert results == list(range(10))
    assert next(items) < 30


def _fail(x):
    raise IndexError(x)


def test_the_error_of_a_helper_reaches_the_caller():
    class Job:
        begun = threading.Event()

        def work(self, leader):
            if leader:
                assert self.begun.wait(60)
            else:
                self.begun.set()
                raise MemoryError

        def stop(self):
            pass

    with pytest.raises(MemoryError):
        ThreadPool(2).run(Job(), 2)


def test_the_threads_do_not_keep_an_array_alive():
    array = weakref.ref(mcx.default_rng(1, threads=8).random(2**20))
    assert array() is None


def test_a_wait_outlasts_its_own_timeouts_and_passes_on_that_of_a_task():
    slow, failed = Future(), Future()
    threading.Timer(3 * waiting._SECONDS, slow.set_result, [7]).start()
    assert waiting.result_of(slow) == 7
    failed.set_exception(TimeoutError("the task's own"))
    with pytest.raises(TimeoutError, match="the task's own"):
        waiting.result_of(failed)


def test_an_interrupt_that_wakes_no_wait_still_stops_the_helpers():
    """`interrupt_main` only sets a flag, as Ctrl-C does on Windows."""
    script = """
        import _thread, signal, threading, time
        from mcx._parallel.threads import ThreadPool
        signal.signal(signal.SIGINT, signal.default_int_handler)
        begun, stopped, ended = threading.Event(), threading.Event(), []
        class Job:
            stop = stopped.set
            def work(self, leader):
                if leader:
                    return begun.wait()
                begun.set(), time.sleep(0.2), _thread.interrupt_main()
                ended.append(stopped.wait(30))
        try:
            ThreadPool(2).run(Job(), 2)
        except KeyboardInterrupt:
            print(ended)
    """
    assert printed(script) == ["[True]"]


@needs_fork
def test_a_fork_after_threaded_work_is_silent_and_the_threads_come_back(expected):
    """Before 3.12 Python does not warn, so the script counts the threads as later versions do."""
    script = """
        import os, threading
        def count():
            return len(os.listdir("/proc/self/task")) if os.path.isdir("/proc/self/task") else threading.active_count()
        counts = set()
        os.register_at_fork(after_in_parent=lambda: counts.add(count()))
        def fork():
            os.wait() if os.fork() else os._exit(0)
        for value in work():
            print(value, flush=True)
            assert threading.active_count() > 1
            fork()
        for _ in range(30):
            next(work())
            assert threading.active_count() == 3
            fork()
        print(counts)
    """
    assert printed(script, "-W", "always:This process:DeprecationWarning") == [*expected, "{1}"]


def test_a_progress_bar_leaves_no_thread_behind():
    pytest.importorskip("tqdm")
    script = "import mcx, threading; mcx.integrate(abs, 0, 1, 99, progress=True); print(threading.active_count())"
    assert python("-c", script).stdout.split() == ["1"]


@needs_fork
def test_a_fork_in_mid_run_does_not_wait_for_the_helpers():
    script = """
        import os
        from mcx._parallel.threads import ThreadPool
        for x in ThreadPool(3).results(lambda: abs, range(20)):
            os.wait() if os.fork() else os._exit(0)
        print(x)
    """
    assert printed(script, "-W", "ignore") == ["19"]


LATE = {
    "in an atexit handler": "import atexit, threading; atexit.register(late)",
    "in an atexit handler, after the package itself": "import atexit, threading, mcx; atexit.register(late)",
    "in a thread that outlives the main one": """
        import threading
        threading.Thread(target=lambda: (threading.main_thread().join(), late())).start()
    """,
}


@pytest.mark.parametrize("when", LATE)
def test_all_of_mcx_can_be_first_imported_and_used_as_python_exits(when, expected):
    script = """
        class Here:
            def submit(self, function, *arguments):
                from concurrent.futures import Future
                (future := Future()).set_result(function(*arguments))
                return future
        def late():
            import mcx
            [getattr(mcx, name) for name in mcx.__all__]
            print(*work(), mcx.integrate(abs, 0, 1, 999, batch=9, executor=Here(), rng=1).value)
    """
    last = mcx.integrate(abs, 0, 1, 999, batch=9, rng=1).value
    assert printed(textwrap.dedent(script) + textwrap.dedent(LATE[when])) == [*expected, str(last)]


@pytest.mark.parametrize("warm", [False, True])
def test_a_finalizer_can_fill_after_other_threads_have_been_halted(warm):
    script = f"""
        import os, sys, numpy as np, mcx
        class Last:
            def __init__(self):
                self.rng, self.out = mcx.default_rng(1, threads=3), np.empty(10**6)
                self.write, self.is_finalizing = os.write, sys.is_finalizing
            def __del__(self):
                self.write(1, f"{{self.is_finalizing()}} {{self.rng.random(out=self.out)[-1]}}".encode())
        {warm} and mcx.default_rng(1, threads=2).random(10**6)
        last = Last()
    """
    assert printed(script) == ["True", str(mcx.default_rng(1).random(10**6)[-1])]
