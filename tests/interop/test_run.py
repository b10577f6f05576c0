"""python -m mcx run."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import textwrap
import venv
from pathlib import Path

import numpy as np
import pytest

import mcx
from mcx._interop.run import _split
from tests.support.helpers import python

HOME = Path(mcx.__file__).parent.parent
RUN = ("-m", "mcx", "run")
FIRST = str(mcx.default_rng(0).random())
DRAW = "import numpy as np; np.random.seed(0); print(np.random.rand())"
REPORT = """
import os, sys
print(sys.argv, sys.orig_argv, sys.path, sys.flags, sys.warnoptions, sys._xoptions, sys.executable)
print(__name__, globals().get("__file__"), __spec__ and __spec__.name, sorted(globals()))
print(sys.modules["__main__"].__dict__ is globals(), "numpy" in sys.modules, "mcx" in sys.modules)
print("sitecustomize" in sys.modules, os.getppid())
"""


def outcome(folder, *arguments, stdin="", path=()):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [*path, HOME]))}
    command = [sys.executable, *arguments]
    result = subprocess.run(
        command, cwd=folder, env=environment, input=stdin, capture_output=True, text=True, timeout=120
    )
    return result.returncode, result.stdout, result.stderr


def printed(folder, script, *arguments, **options):
    (folder / "script.py").write_text(textwrap.dedent(script))
    code, out, errors = outcome(folder, *RUN, "script.py", *arguments, **options)
    assert (code, errors) == (0, "")
    return out.split()


@pytest.mark.parametrize(
    ("script", "code"),
    [
        ("import numpy.random\ndef f(): raise KeyError('x')\nf()", 1),
        ("def f(:", 1),
        ("import sys; sys.exit('text')", 1),
        ("import sys; print('out'); sys.exit(7)", 7),
        ("import warnings; warnings.warn('careful', DeprecationWarning)", 0),
        ("print(input()[::-1])", 0),
        ("raise KeyboardInterrupt", None),
        ("import os, signal; os.kill(os.getpid(), signal.SIGTERM)", None),
    ],
)
def test_a_script_ends_as_under_python(tmp_path, script, code):
    (tmp_path / "script.py").write_text(script)
    expected = outcome(tmp_path, "script.py", stdin="abc\n")
    assert outcome(tmp_path, *RUN, "script.py", stdin="abc\n") == expected
    assert expected[0] == code if code is not None else expected[0] != 0


@pytest.mark.skipif(os.name == "nt", reason="the program has another parent there")
@pytest.mark.parametrize(
    "arguments",
    [
        ["sub/report.py", "-h", "--", "-I", "", "a b", "-m"],
        ["-m", "sub.report", "--help"],
        ["-msub.report", "-E"],
        ["-c", REPORT, "-S"],
        ["-", "x"],
        ["sub"],
        ["-W", "ignore::ImportWarning", "-O", "sub/report.py"],
        ["missing.py"],
        ["-m", "missing"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_program_starts_as_under_python(tmp_path, arguments):
    (tmp_path / "sub").mkdir()
    for name in ("report.py", "__main__.py"):
        (tmp_path / "sub" / name).write_text(REPORT)
    expected = outcome(tmp_path, *arguments, stdin=REPORT)
    assert outcome(tmp_path, *RUN, *arguments, stdin=REPORT) == expected
    assert ("__main__" in expected[1]) != ("missing" in arguments[-1])


@pytest.mark.skipif(os.name == "nt", reason="the program has another parent there")
def test_the_interpreters_options_are_kept(tmp_path):
    options = ["-B", "-X", "utf8", "-Wignore::ImportWarning"]
    assert outcome(tmp_path, *options, "-Om", "mcx", "run", "-c", REPORT) == outcome(
        tmp_path, *options, "-O", "-c", REPORT
    )


@pytest.mark.parametrize(
    ("arguments", "options", "flags"),
    [
        ("-m mcx run -I", "", ""),
        ("-ummcx run", "-u", "u"),
        ("-W m -Xcm -bE mcx/__main__.py -S", "-W m -Xcm -bE", "bE"),
        ("--check-hash-based-pycs never -S -c x", "--check-hash-based-pycs never -S", "S"),
        ("-u -- -I", "-u", "u"),
    ],
)
def test_where_the_interpreters_options_end(arguments, options, flags):
    assert _split(arguments.split()) == (options.split(), flags)


@pytest.mark.parametrize(
    ("before", "after", "flag"),
    [("-E", "-u", "-E"), ("-S", "-u", "-S"), ("-u", "-I", "-I"), ("-u", "-BE", "-E"), ("-u", "-S", "-S")],
)
def test_options_that_would_lose_the_patch_are_refused(before, after, flag):
    result = python(before, *RUN, after, "-c", "print('ran')")
    assert (result.returncode, result.stdout) == (2, "")
    assert f"cannot patch NumPy under {flag}" in result.stderr


def test_help():
    assert "name a script" in python(*RUN).stderr
    assert python(*RUN, "-h").stdout.startswith("usage: python -m mcx run")
    assert "run a script" in python("-m", "mcx", "-h").stdout


def test_the_launcher_does_not_import_numpy():
    imported = python("-X", "importtime", *RUN, "-c", "pass").stderr
    assert "mcx._interop.run" in imported
    assert "numpy" not in imported


@pytest.mark.parametrize(
    "first",
    [
        "",
        "import numpy.random.mtrand",
        "import mcx",
        "import mcx.random.mtrand",
        "from mcx import Generator",
        "import mcx._native.fill.source",
        "import mcx; mcx.patch_numpy().__exit__()",
        "import importlib.util; importlib.util.find_spec('numpy.random')",
    ],
)
def test_the_patch_is_on_whatever_is_imported_first(tmp_path, first):
    assert printed(tmp_path, f"{first}\n{DRAW}") == [FIRST]


@pytest.mark.parametrize("first", ["from numpy.random import seed", "import mcx.estimators; seed = mcx.random.seed"])
def test_imported_names_and_scipy_draw_from_mcx(tmp_path, first):
    script = f"{first}\nfrom scipy import stats\nseed(0)\nprint(seed.__module__, stats.norm.rvs())"
    assert printed(tmp_path, script) == ["mcx.random.mtrand", str(mcx.default_rng(0).normal())]


def test_a_failed_import_of_mcx_does_not_lose_the_patch(tmp_path):
    script = (
        f"import sys\nsys.modules['scipy'] = None\ntry: import mcx.quality\nexcept ImportError: print('no')\n{DRAW}"
    )
    assert printed(tmp_path, script) == ["no", FIRST]


def test_a_patch_that_fails_is_an_error():
    result = python(*RUN, "-c", f"import os; os.environ['MCX_SIMD'] = 'none'; {DRAW}")
    assert (result.returncode, result.stdout) == (1, "")
    assert "MCX_SIMD=none" in result.stderr


def test_the_program_can_unpatch(tmp_path):
    assert printed(tmp_path, f"import mcx; mcx.unpatch_numpy(); {DRAW}") == ["0.5488135039273248"]


def test_threads_that_race_to_the_first_use_all_get_mcx(tmp_path):
    script = """
        import time, numpy as np
        from concurrent.futures import ThreadPoolExecutor
        def draw(turn):
            time.sleep(turn / 200)
            return np.random.default_rng(0).random()
        print(*set(ThreadPoolExecutor(30).map(draw, range(30))))
    """
    assert printed(tmp_path, script) == [FIRST]


def test_a_first_use_at_exit(tmp_path):
    assert printed(tmp_path, f"import atexit; atexit.register(exec, {DRAW!r}, {{}})") == [FIRST]


@pytest.mark.parametrize("method", [*[m for m in multiprocessing.get_all_start_methods() if "loky" not in m], "loky"])
def test_workers_are_patched(tmp_path, method):
    script = """
        import multiprocessing, sys

        def draw():
            import numpy as np
            np.random.seed(0)
            return np.random.rand()

        if __name__ == "__main__" and sys.argv[1] == "loky":
            import joblib
            print(*joblib.Parallel(2)([joblib.delayed(draw)()]))
        elif __name__ == "__main__":
            with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
                print(pool.apply(draw))
    """
    assert printed(tmp_path, script, method) == [FIRST]


def test_a_run_inside_a_run(tmp_path):
    script = f"{DRAW}; import sys; print([entry for entry in sys.path if 'startup' in entry])"
    assert outcome(tmp_path, *RUN, *RUN, "-c", script) == (0, f"{FIRST}\n[]\n", "")


@pytest.mark.parametrize("hidden", ["", "import numpy.random"])
def test_a_hidden_sitecustomize_still_runs(tmp_path, hidden):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(f"{hidden}\nmark = 'mine'")
    script = f"import sys; print(sys.modules['sitecustomize'].mark); {DRAW}"
    assert printed(tmp_path, script, path=[tmp_path / "site"]) == ["mine", FIRST]


def test_the_mcx_that_started_the_run_is_the_one_used(tmp_path):
    shutil.copytree(HOME / "mcx", tmp_path / "checkout" / "mcx")
    (tmp_path / "script.py").write_text(f"{DRAW}; import mcx; print(mcx.__file__)")
    result = python(*RUN, tmp_path / "script.py", cwd=tmp_path / "checkout", PYTHONPATH="")
    assert result.stdout.splitlines() == [FIRST, str(tmp_path / "checkout" / "mcx" / "__init__.py")], result.stderr


def test_another_installation_is_left_alone(tmp_path):
    venv.create(tmp_path / "other", symlinks=os.name != "nt")
    other = tmp_path / "other" / ("Scripts" if os.name == "nt" else "bin") / "python"
    probe = "import sys; print(len(sys.meta_path), any('startup' in entry for entry in sys.path))"
    script = "import subprocess, sys; subprocess.run(sys.argv[1:])"
    assert printed(tmp_path, script, other, "-c", probe) == ["3", "False"]


def test_the_way_of_windows_passes_on_the_exit_code():
    script = "import os, sys; from mcx._interop.run import _wait_for; print(_wait_for(sys.argv[1:], os.environ))"
    assert python("-c", script, sys.executable, "-c", "raise SystemExit(7)").stdout == "7\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "chosen"),
    [
        ("scipy._lib.tests.test__util", "check_random_state or rng_integers or TransitionToRNG"),
        ("scipy.stats.tests.test_multivariate", "random_state_property or pickling"),
        ("scipy.optimize.tests.test_quadratic_assignment", "future_warnings"),
        ("sklearn.utils.tests.test_validation", "make_rng"),
        ("sklearn.utils.tests.test_random", "test"),
        ("pandas.tests.groupby.methods.test_sample", "test"),
        ("pandas.tests.frame.methods.test_sample", "test"),
    ],
)
def test_the_libraries_own_tests_pass(tmp_path, module, chosen):
    """These are tests of how the libraries seed, and hold no seeded values."""
    (tmp_path / "check_patch.py").write_text("import numpy as np, mcx\nassert np.random.seed is mcx.random.seed")
    options = ["-p", "check_patch", "-p", "no:cacheprovider", "--pyargs", module, "-k", chosen]
    code, out, errors = outcome(tmp_path, "-B", *RUN, "-m", "pytest", *options)
    assert code == 0, out + errors
    assert " passed" in out


def test_a_numba_program():
    """numba imports numpy.random itself, and so sets off the patch."""
    program = """if True:
        import numba, numpy as np
        from numpy.random._generator import default_rng as numpys

        @numba.njit(parallel=True)
        def draws(n):
            out = np.empty(n)
            for i in numba.prange(n):
                np.random.seed(i)
                out[i] = np.random.normal(0, 1, 5)[4]
            np.random.seed(9)
            return out, np.random.rand(1000)[-1]

        print(*draws(4)[0], draws(1)[1], numba.njit(lambda rng: rng.random())(numpys(1)))
    """
    last = mcx.default_rng(9).random(1000)[-1]
    expected = [*(mcx.default_rng(i).normal(size=5)[4] for i in range(4)), last, np.random.default_rng(1).random()]
    result = python("-m", "mcx", "run", "-c", program)
    assert result.stdout.split() == [str(value) for value in expected], result.stderr
