"""Time commands, find their peak memory, and print what was found."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
# The status of a command that `timeout` has ended.
STOPPED = 124
# A child's peak memory starts at that of its parent, so commands are started from a small process.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - start, usage.ru_maxrss, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Measured:
    """`megabytes` is the peak resident size of the largest process."""

    seconds: float
    megabytes: float
    output: str
    status: int


def measure(
    command: Sequence[str | Path],
    environment: Mapping[str, str] | None = None,
    folder: Path | None = None,
    allowed: Sequence[int] = (0,),
) -> Measured:
    with tempfile.NamedTemporaryFile("r") as report:
        done = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _LAUNCHER, report.name, *command],
            capture_output=True,
            text=True,
            cwd=folder,
            env={**os.environ, **(environment or {})},
            check=False,
        )
        if done.returncode not in allowed:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-3000:]}")
        seconds, kilobytes = map(float, report.read().split())
    return Measured(seconds, kilobytes / 1024, done.stdout, done.returncode)


def sectorc(*arguments: str | Path, cache: str | Path | None = None, allowed: Sequence[int] = (0,)) -> Measured:
    return measure(
        [sys.executable, "-m", "sectorc", *arguments], {"SECTORC_CACHE": str(cache)} if cache else {}, allowed=allowed
    )


def program_for(file: Path, cache: Path) -> Path:
    """The program that `sectorc run` makes for the file's own point. The other builds in the cache are dropped."""
    shutil.rmtree(cache / "builds", ignore_errors=True)
    sectorc("run", file, "--rel=0.1", cache=cache)
    (program,) = cache.glob("builds/*/*/integrate")
    return program


def median_of(runs: Iterable[Measured]) -> Measured:
    ordered = sorted(runs, key=lambda run: run.seconds)
    return ordered[len(ordered) // 2]


def bounded(number: float, reached: bool, unit: str = "") -> str:
    """A lower bound unless `reached`."""
    return f"{'' if reached else '> '}{float(f'{number:.3g}'):g}{unit}"


def mean_ratio(ratios: Iterable[tuple[float, bool]]) -> str:
    """The geometric mean of ratios, each of which is a lower bound unless it is paired with True."""
    numbers, reached = zip(*ratios)
    return bounded(statistics.geometric_mean(numbers), all(reached), "×")


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, row by row as they are measured."""
    print()
    for row in chain([heading, ["---"] * len(heading)], rows):
        print(
            "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
