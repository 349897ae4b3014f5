"""A release, from the history of this repository, as something to compare with."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.measure import EXAMPLES, ROOT, STOPPED, Measured, measure

FIRST, LATEST = "20156b8", "79184c5"
# If it has not heeded the interruption.
_KILLED = (137, 256 - 9)


def extract(commit: str, folder: Path) -> None:
    """Only the product, so that nothing hides today's benchmarks."""
    command = ["git", "archive", commit, "sectorc", "templates", "runtime_fortran"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)


class Release:
    """Its runtime is built at once, so that it is in no measurement. So is its bytecode and ours, as pip would do."""

    def __init__(self, scratch: Path, commit: str = FIRST) -> None:
        extract(commit, scratch / "release")
        for package in (scratch / "release" / "sectorc", ROOT / "sectorc"):
            subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
        self.environment = {"PYTHONPATH": str(scratch / "release"), "SECTORC_CACHE": str(scratch / "release-cache")}
        self.sectorc("run", EXAMPLES / "overlap.yaml", cap=300)

    def sectorc(self, *arguments: str | Path, cap: float) -> Measured:
        """It is interrupted after `cap` seconds. The status is 0 only if it has converged."""
        command = ["timeout", "-s", "INT", "-k", "5", str(cap), sys.executable, "-P", "-m", "sectorc", *arguments]
        return measure(command, self.environment, allowed=(0, 3, STOPPED, *_KILLED))

    def from_file(self, *arguments: str | Path, cap: float) -> Measured:
        """`sectorc run`, with nothing but the runtime cached."""
        shutil.rmtree(Path(self.environment["SECTORC_CACHE"], "builds"), ignore_errors=True)
        return self.sectorc("run", *arguments, cap=cap)
