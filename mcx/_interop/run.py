"""`python -m mcx run`: starts the real interpreter on a program, with the patch arranged through the environment.

Because Python itself runs the program, its arguments, ``__main__``, exit code, signals and tracebacks are Python's.
Because the environment is inherited, so is the patch: ``startup/sitecustomize.py`` is the other half.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NoReturn

_STARTUP = str(Path(__file__).absolute().with_name("startup"))
# A group of Python's options: letters that take no value, then perhaps one that does, and the value if it is attached.
_OPTIONS = re.compile(r"-(?!-)(?P<flags>[^cmWX]*)(?P<last>[cmWX]?)(?P<value>.*)", re.DOTALL)
_OBSTACLES = {"I": "ignores PYTHONPATH", "E": "ignores PYTHONPATH", "S": "does not import sitecustomize"}


def run(arguments: Sequence[str], exact: bool = False) -> NoReturn:
    """Do what ``python *arguments`` does, with the options that this interpreter was given, and patched."""
    arguments = [*_split(sys.orig_argv[1:])[0], *arguments]
    flags = _split(arguments)[1]
    for flag, obstacle in _OBSTACLES.items():
        if flag in flags:
            raise ValueError(
                f"run cannot patch NumPy under -{flag}, because Python then {obstacle}: "
                "leave that option out, or call mcx.patch_numpy() in the program"
            )
    if os.pathsep in _STARTUP:
        raise ValueError(f"run cannot put {_STARTUP} on PYTHONPATH, because it contains {os.pathsep!r}")

    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, [_STARTUP, os.environ.get("PYTHONPATH")])),
        "MCX_RUN_PYTHON": f"{sys.hexversion} {os.path.realpath(sys.prefix)}",
        "MCX_RUN_EXACT": str(int(exact)),
    }
    if os.name == "nt":  # where exec starts another process, and the shell does not wait for it
        sys.exit(_wait_for([sys.executable, *arguments], environment))
    os.execve(sys.executable, [_program_name(), *arguments], environment)


def _split(arguments: Sequence[str]) -> tuple[list[str], str]:
    """Return the interpreter's options that precede the script, ``-m`` or ``-c``, and the letters of its flags."""
    options: list[str] = []
    flags = ""
    remaining = iter(arguments)
    for argument in remaining:
        if argument in ("-", "--") or not argument.startswith("-"):
            break
        takes_next = argument == "--check-hash-based-pycs"
        if group := _OPTIONS.fullmatch(argument):
            flags += group["flags"]
            if group["last"] in ("c", "m"):
                options += [f"-{group['flags']}"] if group["flags"] else []
                break
            takes_next = bool(group["last"]) and not group["value"]
        options += [argument, next(remaining, "")] if takes_next else [argument]
    return options, flags


def _program_name() -> str:
    """Return the ``argv[0]`` for the new interpreter: the name that was typed, if that leads to this interpreter.

    Python's own messages begin with that name. Python also locates itself by it, so it must be right.
    """
    typed = sys.orig_argv[0]
    return typed if os.path.abspath(shutil.which(typed) or "") == sys.executable else sys.executable


def _wait_for(command: Sequence[str], environment: Mapping[str, str]) -> int:
    """Run a command and return its exit code. Ctrl-C reaches both processes, and is left to the program."""
    signal.signal(signal.SIGINT, lambda number, frame: None)
    code = subprocess.call(command, env=environment)
    return code - 2**32 if code >= 2**31 else code  # Windows reports 32 unsigned bits, and `sys.exit` takes signed ones
