"""Where a project is built: a scratch folder, with meson and the runtime got ready while Python is still at work."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sectorc.progress import Progress
from sectorc.resources import PACKAGE
from sectorc.toolchain import meson
from sectorc.toolchain.folder import write_manifest
from sectorc.toolchain.runtime import LIBRARY, built_runtime, copy_runtime_sources, runtime_entry


@dataclass(frozen=True)
class Workshop:
    """Good for one build. No odd character in the user's paths can reach meson or the compiler from here."""

    scratch: Path
    setup: "subprocess.Popen[str]"
    mpi: bool
    jobs: int

    def build(self, files: Mapping[str, str], products: Sequence[str], folder: Path, progress: Progress) -> None:
        """Fill an empty folder with the project and its products."""
        source, build = self.scratch / "source", self.scratch / "build"
        for name, text in files.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_text(text, encoding="utf-8")
        progress("configuring")
        meson.finish(self.setup)
        progress("compiling the runtime, which is done only once")
        (self.scratch / "runtime").symlink_to(built_runtime(self.mpi, self.jobs))
        meson.compile_all(build, self.jobs, progress)
        shutil.copytree(source, folder, dirs_exist_ok=True)
        for product in products:
            shutil.copy(build / product, folder)
        copy_runtime_sources(folder / "subprojects" / "runtime")
        write_manifest(folder)


@contextlib.contextmanager
def workshop(mpi: bool, jobs: int) -> Iterator[Workshop]:
    with tempfile.TemporaryDirectory(prefix="sectorc-") as name, _runtime_ahead(mpi, jobs, name):
        scratch = Path(name)
        with meson.waiting_setup(scratch / "source", scratch / "build", prebuilt=str(scratch / "runtime")) as setup:
            try:
                yield Workshop(scratch, setup, mpi, jobs)
            finally:
                setup.kill()


@contextlib.contextmanager
def _runtime_ahead(mpi: bool, jobs: int, scratch: str) -> Iterator[None]:
    """Start on the runtime in another process. If that fails, `built_runtime` tries again and reports why."""
    if jobs < 2 or (runtime_entry(mpi) / LIBRARY).exists():
        yield
        return
    script = f"import sectorc.toolchain.runtime as r; r.built_runtime({mpi}, {jobs})"
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=PACKAGE.parent,
        env={**os.environ, "TMPDIR": scratch},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as process:
        try:
            yield
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGTERM)
