"""Builds each csrc/FOLDER/NAME.pyx as the extension module mcx._native.FOLDER.NAME."""

import multiprocessing
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

SOURCES = Path("csrc")
HEADER = Path("mcx", "include", "mcx.h")
GENERATED = Path("build", "cython")
CHECKED = os.environ.get("MCX_CHECKED") == "1"
ON_WINDOWS = os.name == "nt"
FOR_WINDOWS = sysconfig.get_platform().startswith(("win", "mingw"))  # which is also true in a cross-build

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "freethreading_compatible": True,
}

# These follow the user's CFLAGS, and so win over them.
FLAGS = [
    "-O1" if CHECKED else "-O3",
    "-g" if CHECKED else "-g0",
    "-ffp-contract=off",  # a fused multiply-add only where one is written
    "-fno-math-errno",
    "-fno-strict-aliasing",  # buffers hold words, then doubles
    "-Wno-sign-compare",  # which Cython's own temporaries set off
]

NO_COMPILER = """mcx cannot be compiled here: {fault}.

It needs gcc or clang for MinGW-w64, because Microsoft's compiler has no vector extensions or 128-bit integers.
Install MSYS2 from https://www.msys2.org, run `pacman -S mingw-w64-ucrt-x86_64-gcc` in it, and put its folder
ucrt64\\bin on PATH. Or install a wheel of mcx, which needs no compiler."""


def windows_flags() -> list[str]:
    """Return the further flags for a Windows target, or say what to install if the compiler will not do."""
    command = shlex.split(os.environ.get("CC", "gcc"), posix=not ON_WINDOWS)
    try:
        macros = subprocess.run([*command, "-dM", "-E", "-"], input="", capture_output=True, text=True).stdout
    except OSError:
        raise PlatformError(NO_COMPILER.format(fault=f"{command[0]} was not found")) from None
    if "__MINGW64__" not in macros or sys.maxsize < 2**32:
        raise PlatformError(NO_COMPILER.format(fault=f"{command[0]} and Python must both be for 64-bit Windows"))
    # Python's own flags supply the first two on other systems. Its headers leave the third to Microsoft's compiler.
    flags = ["-fwrapv", "-DNDEBUG", "-DMS_WIN64"]
    # gcc does not align the stack for AVX on Windows, so the assembler must not assume that it has.
    return flags if "__clang__" in macros else [*flags, "-Wa,-muse-unaligned-vector-move"]


def stage_declarations() -> None:
    """Cython looks for a .pxd under its module's dotted name, not beside its .pyx."""
    for declarations in SOURCES.rglob("*.pxd"):
        staged = GENERATED / "mcx" / "_native" / declarations.relative_to(SOURCES)
        staged.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(declarations, staged)
    for package in [GENERATED / "mcx", *filter(Path.is_dir, (GENERATED / "mcx").rglob("*"))]:
        if not (package / "__init__.py").exists():
            (package / "__init__.py").touch()


def write_kernel_table() -> None:
    """The headers under csrc/simd/ mark their kernels, and nothing else lists them."""
    folder = SOURCES / "simd"
    runpy.run_path(str(folder / "write_table.py"))["write_table"](folder, GENERATED / "generated")


def extension(source: Path) -> Extension:
    holds_kernels = source.stem == "kernels"
    headers = sorted(SOURCES.rglob("*.h" if holds_kernels else "kernels.h")) + [HEADER] * (source.stem == "api")
    return Extension(
        ".".join(["mcx", "_native", *source.relative_to(SOURCES).with_suffix("").parts]),
        [str(path) for path in [source, *(sorted(SOURCES.glob("simd/*.c")) if holds_kernels else [])]],
        depends=[str(path) for path in headers],
        include_dirs=[str(SOURCES), str(GENERATED), str(HEADER.parent), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), ("NPY_TARGET_VERSION", "NPY_2_0_API_VERSION")],
        libraries=[] if FOR_WINDOWS else ["m"],
        extra_link_args=["-static"] * FOR_WINDOWS,  # so that the wheel needs none of MinGW's own DLLs
    )


class Build(build_ext):  # type: ignore[misc]
    """Cython runs only when something is to be compiled, and not for an sdist or for metadata."""

    def run(self) -> None:
        flags = FLAGS + (
            windows_flags() if FOR_WINDOWS else []
        )  # first, so that a missing compiler is reported at once
        write_kernel_table()
        stage_declarations()
        if forks := sys.platform == "linux":  # workers that start in any other way would run this file again
            multiprocessing.set_start_method("fork", force=True)
        translated = cythonize(
            self.extensions,
            build_dir=str(GENERATED),
            include_path=[str(GENERATED)],
            compiler_directives=DIRECTIVES,
            nthreads=(os.cpu_count() or 0) if forks else 0,
        )
        for module, result in zip(self.extensions, translated, strict=True):
            module.sources, module.extra_compile_args = result.sources, flags
        super().run()


if __name__ == "__main__":
    setup(
        ext_modules=[extension(source) for source in sorted(SOURCES.rglob("*.pyx"))],
        cmdclass={"build_ext": Build},
        options={"build_ext": {"parallel": os.cpu_count(), **({"compiler": "mingw32"} if ON_WINDOWS else {})}},
    )
