"""The compiled runtime, which is built once for each compiler and processor."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sectorc.resources import PACKAGE, RUNTIME
from sectorc.toolchain import meson
from sectorc.toolchain.cache import cache_folder, cached, short_hash
from sectorc.toolchain.machine import runtime_files, runtime_fingerprint

LIBRARY = "libsectorc.a"


def runtime_entry(mpi: bool) -> Path:
    return cache_folder() / "runtime" / short_hash(runtime_fingerprint(), mpi, mpi and shutil.which("mpifort"))


def copy_runtime_sources(folder: Path) -> None:
    for path in runtime_files():
        target = folder / path.relative_to(RUNTIME)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)


def built_runtime(mpi: bool, jobs: int) -> Path:
    """A folder with the library and its module files."""
    def fill(entry: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="sectorc-") as scratch:
            source, build = Path(scratch, "source"), Path(scratch, "build")
            copy_runtime_sources(source)
            meson.configure(source, build, mpi=mpi)
            meson.compile_all(build, jobs)
            for path in [*build.glob("*.p/*.mod"), build / LIBRARY]:
                shutil.copy(path, entry)

    return cached(runtime_entry(mpi), LIBRARY, fill)


@contextlib.contextmanager
def building_ahead(mpi: bool, jobs: int) -> Iterator[None]:
    """Start on the runtime in another process. If that fails, `built_runtime` tries again and reports why."""
    if jobs < 2 or (runtime_entry(mpi) / LIBRARY).exists():
        yield
        return
    script = f"import sys; sys.path.append(sys.argv[1]); from {__name__} import built_runtime; built_runtime({mpi}, {jobs})"
    with subprocess.Popen([sys.executable, "-P", "-c", script, str(PACKAGE.parent)], stdin=subprocess.DEVNULL,
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        yield
