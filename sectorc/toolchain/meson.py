"""Run meson and ninja, which are found as Python packages and so need not be on PATH."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import ninja

from sectorc.errors import ToolchainError
from sectorc.progress import Progress, silent
from sectorc.toolchain.machine import compiler

MESON = [sys.executable, "-m", "mesonbuild.mesonmain"]
_WAITING_MESON = """
import contextlib, runpy, sys
with contextlib.suppress(ImportError):
    import mesonbuild.msetup, mesonbuild.backend.ninjabackend, mesonbuild.compilers.fortran, mesonbuild.linkers.linkers
    import mesonbuild.mconf, mesonbuild.mdist, mesonbuild.minit, mesonbuild.minstall, mesonbuild.mtest
if sys.stdin.readline():
    runpy.run_module("mesonbuild.mesonmain", run_name="__main__", alter_sys=True)
"""


def ninja_program() -> str:
    found = shutil.which("ninja", path=ninja.BIN_DIR) or shutil.which("ninja")
    if not found:
        raise ToolchainError("ninja was not found; install it with: pip install ninja")
    return found


def environment() -> dict[str, str]:
    """A make that calls sectorc must not hand its job server on to ninja."""
    return {**os.environ, "FC": compiler(), "NINJA": ninja_program(), "NINJA_STATUS": "[%f/%t] ", "MAKEFLAGS": ""}


def waiting_setup(source: Path, build: Path, **options: str) -> "subprocess.Popen[str]":
    """`meson setup`, which loads its code at once but does not look at the project until `finish`."""
    settings = [f"-D{name}={value}" for name, value in options.items()]
    return _started([sys.executable, "-c", _WAITING_MESON, "setup", str(build), str(source), *settings], build)


def compile_all(build: Path, jobs: int, progress: Progress = silent) -> None:
    finish(_started([ninja_program(), "-C", str(build), f"-j{jobs}"], build), progress)


def stop(process: "subprocess.Popen[str]") -> None:
    """With all that it has started. Ninja gives each compiler a group of its own, and passes SIGTERM on to those."""
    if process.poll() is None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM)
    process.wait()


def _started(command: list[str], build: Path) -> "subprocess.Popen[str]":
    """The compiler's temporary files go beside the build folder, so that none outlives it."""
    return subprocess.Popen(
        command,
        env={**environment(), "TMPDIR": str(build.parent)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        cwd="/",
        process_group=0,
    )


def finish(process: "subprocess.Popen[str]", progress: Progress = silent) -> None:
    lines = []
    with process:
        assert process.stdin is not None and process.stdout is not None
        with contextlib.suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), b"\n")
        try:
            for line in process.stdout:
                if step := re.match(r"\[(\d+)/(\d+)\]", line):
                    progress(f"compiling: step {step[1]} of {step[2]}")
                else:
                    lines.append(line[:300].rstrip())
        except BaseException:
            stop(process)
            raise
    if process.returncode:
        raise ToolchainError("the Fortran build failed:\n" + "\n".join(lines[-25:]))
