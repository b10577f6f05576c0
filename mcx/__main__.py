"""The command line, ``python -m mcx``: describe this installation, benchmark it, or run a program on it."""

import argparse
import itertools
import json
import sys
from collections.abc import Sequence

import mcx
from mcx._native.simd import kernels

# `run` replaces this process, and should not wait for NumPy to load first. So each command imports what it needs.


def _info() -> None:
    from mcx._parallel.thread_count import default_threads
    from mcx.exact._methods import GUARDS

    print(f"mcx {mcx.__version__}")
    print(f"SIMD level: {mcx.simd_level()} (this CPU supports {', '.join(kernels.supported())})")
    print(f"threads: {default_threads()}")
    refused = [name for name, guard in GUARDS.items() if not guard.agrees()]
    left = f" and left to NumPy: {' '.join(refused)}" if refused else ""
    print(f"mcx.exact: {len(GUARDS) - len(refused)} faster methods{left}")


def _bench(
    names: Sequence[str], sizes: Sequence[int], threads: int, seconds: float, repeats: int, as_json: bool
) -> None:
    """Time the chosen rows. A table is printed line by line during the last repeat, and JSON at the end."""
    from mcx._bench import case, cases, report, run

    def say(text: str) -> None:
        if not as_json:
            print(text, flush=True)

    chosen = [(row, size) for row in cases.matching(names) for size in (sizes if row.sized else [1])]
    machine, earlier = report.machine(threads), [list[dict[str, float]]() for _ in chosen]
    optional_peers = [peer for peer in case.OPTIONAL_PEERS if any(row.request_for(peer) for row, _ in chosen)]
    # Each repeat has new processes, since a library can be slow for the whole life of one.
    for _ in range(repeats - 1):
        with run.Benchmark(threads, seconds, optional_peers) as benchmark:
            for (row, size), times in zip(chosen, earlier, strict=True):
                times.append(benchmark.times(row, size))
    with run.Benchmark(threads, seconds, optional_peers) as benchmark:
        machine["versions"].update(benchmark.versions)
        say(report.heading(machine))
        if repeats > 1:
            say(f"Each figure is the median of {repeats} repeats, and a row ends with the range of its last ratio.")
        everything = []
        for programs, part in itertools.groupby(
            zip(chosen, earlier, strict=True), lambda each: each[0][0].group.endswith("program") and each[0][0].group
        ):
            table = report.ProgramTable() if programs else report.CallTable(benchmark.peers)
            say(table.header())
            rows = []
            for (row, size), times in part:
                rows.append(run.row_of(row, size, [*times, benchmark.times(row, size)]))
                say(table.line(rows[-1]))
            say(table.footer(rows))
            everything += rows
    if as_json:
        print(json.dumps({**machine, "rows": everything}, indent=2))


def _accuracy(names: Sequence[str], sizes: Sequence[int] | None, runs: int, every_setting: bool, as_json: bool) -> None:
    from mcx._bench import accuracy

    rows = accuracy.rows(names, sizes or accuracy.DEFAULT_SIZES, runs, every_setting)
    if as_json:
        print(json.dumps({"version": mcx.__version__, "runs": runs, "rows": list(rows)}, indent=2))
        return
    for header, table in itertools.groupby(rows, accuracy.header):
        print(header)
        for row in table:
            print(accuracy.line(row), flush=True)


def _demo() -> None:
    from mcx._bench import cases

    _bench(["core", "program"], [cases.DEFAULT_SIZE], 1, 0.2, 1, as_json=False)


def _count(text: str) -> int:
    """Parse a positive integer, which may be written as 1e7."""
    try:
        if float(text) >= 1 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")


def _run(arguments: Sequence[str]) -> None:
    """Run a program on mcx. The arguments are Python's and the program's, so argparse only prints help and errors."""
    from mcx._interop.run import run

    parser = argparse.ArgumentParser(
        prog="python -m mcx run",
        usage="%(prog)s [--exact] [Python's options] (script.py | -m module | -c code) [arguments ...]",
        description="Run a program as python would, with numpy.random drawing from mcx, in its worker processes too.",
    )
    parser.add_argument("--exact", action="store_true", help="keep NumPy's own seeded values, by using mcx.exact")
    if exact := "--exact" in arguments[:1]:
        arguments = arguments[1:]
    if not arguments:
        parser.error("name a script, or a module after -m")
    if arguments[0] in ("-h", "--help"):
        parser.parse_args(arguments[:1])
    try:
        run(arguments, exact)
    except ValueError as error:
        parser.error(str(error))


def _main() -> None:
    if sys.argv[1:2] == ["run"]:
        _run(sys.argv[2:])
    from mcx._bench import cases

    parser = argparse.ArgumentParser(prog="python -m mcx", description=mcx.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("info", help="print the version, the SIMD level, the threads and what mcx.exact speeds up")
    commands.add_parser("run", help="run a script or a module with numpy.random drawing from mcx")
    commands.add_parser("demo", help="time bulk fills and whole programs beside NumPy")
    bench = commands.add_parser("bench", help="time mcx beside NumPy and, if installed, mkl-random and randompack")
    bench.add_argument("names", nargs="*", help="groups of rows, or parts of row names, to run (default: all rows)")
    bench.add_argument(
        "--size", type=_count, action="append", help=f"values per call (default {cases.DEFAULT_SIZE}); may be repeated"
    )
    bench.add_argument(
        "--threads",
        type=_count,
        default=1,
        help="number of threads for mcx (default 1); with more, mcx on one thread is timed too",
    )
    bench.add_argument("--seconds", type=float, default=0.2, help="seconds per library and row (default 0.2)")
    bench.add_argument(
        "--repeats", type=_count, default=1, help="passes, each in new processes, for a median and a range"
    )
    bench.add_argument("--json", action="store_true", help="print JSON in place of a table")
    accuracy = commands.add_parser(
        "accuracy", help="compare errors and evaluations with vegas, QMCPy, OpenTURNS, emcee and nutpie"
    )
    accuracy.add_argument(
        "names",
        nargs="*",
        help="'integrals', 'events', 'posteriors', 'evidence', or parts of problems' names (default: all)",
    )
    accuracy.add_argument("--size", type=_count, action="append", help="evaluations for an integral; may be repeated")
    accuracy.add_argument("--runs", type=_count, default=10, help="seeds for each method and problem (default 10)")
    accuracy.add_argument(
        "--every-setting", action="store_true", help="run each setting of emcee and nutpie, not only the best"
    )
    accuracy.add_argument("--json", action="store_true", help="print JSON in place of a table")
    options = parser.parse_args()

    try:
        if options.command == "info":
            _info()
        elif options.command == "demo":
            _demo()
        elif options.command == "accuracy":
            _accuracy(options.names, options.size, options.runs, options.every_setting, options.json)
        else:
            _bench(
                options.names,
                options.size or [cases.DEFAULT_SIZE],
                options.threads,
                options.seconds,
                options.repeats,
                options.json,
            )
    except ValueError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    _main()
