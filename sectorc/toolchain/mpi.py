"""The MPI that a build is made with."""

import os
import shutil
from pathlib import Path

from sectorc.errors import ToolchainError
from sectorc.toolchain.machine import output_of


def mpi_flags() -> list[str]:
    """What its compiler wrapper adds. The runtime's meson.build asks in the same way."""
    named = os.environ.get("MPIFC", "").strip()
    found = shutil.which(named) if named else shutil.which("mpifort") or shutil.which("mpif90")
    if not found:
        raise ToolchainError(
            f"the MPI wrapper '{named}' in $MPIFC was not found"
            if named
            else "MPI for Fortran was not found; install it with sudo apt-get install libopenmpi-dev openmpi-bin, load "
            "your cluster's MPI module, or name its wrapper in $MPIFC"
        )
    words = output_of([str(Path(found).absolute()), "-show"]).split()
    return [word for word in words if word.startswith(("-I", "-L", "-l", "-Wl,", "-pthread"))]
