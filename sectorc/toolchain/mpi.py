"""The MPI that a build is made with."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from sectorc.errors import ToolchainError
from sectorc.toolchain.machine import output_of


@dataclass(frozen=True)
class Mpi:
    """The compiler wrapper, and the flags that it adds. The runtime's meson.build asks it in the same way."""

    wrapper: str
    flags: tuple[str, ...]

    @property
    def link_flags(self) -> list[str]:
        return [flag for flag in self.flags if flag.startswith(("-L", "-l", "-Wl,", "-pthread"))]

    @property
    def fingerprint(self) -> str:
        """Changes when another MPI takes the wrapper's name, or this one is upgraded in place."""
        modules = [path for flag in self.flags if flag.startswith("-I") for path in Path(flag[2:]).glob("mpi_f08.mod")]
        return repr([self.flags, *((p.resolve(), p.stat().st_mtime) for p in (Path(self.wrapper), *modules))])


def find_mpi() -> Mpi:
    named = os.environ.get("MPIFC", "").strip()
    found = shutil.which(named) if named else shutil.which("mpifort") or shutil.which("mpif90")
    if not found:
        raise ToolchainError(
            f"the MPI wrapper '{named}' in $MPIFC was not found"
            if named
            else "MPI for Fortran was not found; install it with sudo apt-get install libopenmpi-dev openmpi-bin, load "
            "your cluster's MPI module, or name its wrapper in $MPIFC"
        )
    wrapper = str(Path(found).absolute())
    return Mpi(wrapper, tuple(output_of([wrapper, "-show"]).split()))
