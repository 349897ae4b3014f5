"""Talk to a built `integrate`."""

import os
import signal
import subprocess
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sectorc.errors import InputError, SectorcError, ToolchainError
from sectorc.result import Result

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


@dataclass(frozen=True)
class Verdict:
    """Whether a build can compute a point: "ok", or what it lacks.

    If it lacks something, `values` are those that were given, as written. If not, `point` has the real and imaginary
    part of every parameter, unless it is a row of a scan that cannot be read.
    """

    word: str
    values: dict[str, str]
    point: dict[str, str] | None = None


@dataclass(frozen=True)
class Checked:
    """The lowest order that a build gives, and its verdict on each point."""

    lowest: int
    verdicts: list[Verdict]


def failure_of(done: subprocess.CompletedProcess[str]) -> SectorcError:
    message = done.stderr.strip().removeprefix("error: ") or f"{done.args[0]} ended with status {done.returncode}"
    return InputError(message) if done.returncode == InputError.status else ToolchainError(message)


def capture(folder: Path, arguments: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """The caller may be one rank of many, but the program that it starts is meant to work alone."""
    return subprocess.run(
        [str(folder / "integrate"), *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env={name: value for name, value in os.environ.items() if name not in _LAUNCHER_SIZES},
        encoding="utf-8",
        errors="replace",
        check=False,
    )


def results(folder: Path, arguments: Sequence[str]) -> tuple[list[Result], list[str]]:
    """Of one point, and the warnings."""
    done = capture(folder, [*arguments, "--json"])
    if done.returncode not in (0, 3):
        raise failure_of(done)
    warnings = [line.removeprefix("warning: ") for line in done.stderr.splitlines()]
    return [Result.from_json(line) for line in done.stdout.rstrip("\n").split("\n")], warnings


def check(folder: Path, arguments: Sequence[str]) -> Checked:
    done = capture(folder, [*arguments, "--check-values"])
    if done.returncode:
        raise failure_of(done)
    first, *lines = (line.split("\t") for line in done.stdout.rstrip("\n").split("\n"))
    return Checked(int(first[0].split()[1]), [_verdict(*line) for line in lines])


def _verdict(word: str, *pairs: str) -> Verdict:
    values = dict(pair.split("=", 1) for pair in pairs)
    return Verdict("ok", {}, values) if word == "at" else Verdict(word, values)


def run_attached(folder: Path, arguments: Sequence[str]) -> tuple[int, bool]:
    """Run it on our own output, and let it answer signals itself. Gives its status, and whether one came."""
    received: list[int] = []
    with subprocess.Popen([str(folder / "integrate"), *arguments]) as process:

        def pass_on(number: int, _: object) -> None:
            # A terminal sends Ctrl-C to the binary too, and a second one would end it, so SIGTERM is what is passed on.
            received.append(number)
            process.send_signal(signal.SIGTERM)

        signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, pass_on) for number in signals}
        try:
            process.wait()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
    return process.returncode if process.returncode >= 0 else 1, bool(received)
