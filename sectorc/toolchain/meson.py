"""Run meson and ninja, which are found as Python packages and so need not be on PATH."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import ninja

from sectorc.errors import ToolchainError
from sectorc.progress import Progress, silent
from sectorc.toolchain.machine import compiler

MESON = [sys.executable, "-m", "mesonbuild.mesonmain"]
_MPI_HINT = ("MPI for Fortran was not found; install it with sudo apt-get install libopenmpi-dev openmpi-bin, or load "
             "your cluster's MPI module")


def ninja_program() -> str:
    found = shutil.which("ninja", path=ninja.BIN_DIR) or shutil.which("ninja")
    if not found:
        raise ToolchainError("ninja was not found; install it with: pip install ninja")
    return found


def environment() -> dict[str, str]:
    """A make that calls sectorc must not hand its job server on to ninja."""
    return {**os.environ, "FC": compiler(), "NINJA": ninja_program(), "NINJA_STATUS": "[%f/%t] ", "MAKEFLAGS": ""}


def configure(source: Path, build: Path, **options: str | bool) -> None:
    settings = [f"-D{name}={str(value).lower() if isinstance(value, bool) else value}" for name, value in options.items()]
    _run([*MESON, "setup", str(build), str(source), *settings], silent)


def compile_all(build: Path, jobs: int, progress: Progress = silent) -> None:
    _run([ninja_program(), "-C", str(build), f"-j{jobs}"], progress)


def _run(command: list[str], progress: Progress) -> None:
    lines = []
    with subprocess.Popen(command, env=environment(), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace") as process:
        assert process.stdout is not None
        try:
            for line in process.stdout:
                if step := re.match(r"\[(\d+)/(\d+)\]", line):
                    progress(f"compiling: step {step[1]} of {step[2]}")
                else:
                    lines.append(line[:300].rstrip())
        except BaseException:
            process.terminate()
            raise
    if any('Dependency "mpi" not found' in line for line in lines):
        raise ToolchainError(_MPI_HINT)
    if process.returncode:
        raise ToolchainError("the Fortran build failed:\n" + "\n".join(lines[-25:]))
