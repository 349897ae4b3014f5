import os
import shutil
import tempfile

import pytest

from sectorc.toolchain.cache import cache_folder, cached
from tests.support import EXAMPLES, cli


def pytest_configure(config):
    """One new cache for the whole run, which its workers share."""
    if not hasattr(config, "workerinput"):
        os.environ["SECTORC_CACHE"] = cache = tempfile.mkdtemp(prefix="sectorc-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    os.environ["OMP_WAIT_POLICY"] = "passive"


def _program(case, *flags):
    """Whichever worker wants it first builds it for all."""
    folder = cache_folder() / "programs" / "".join([case, *flags])
    return (
        cached(folder, "integrate", lambda draft: cli("compile", EXAMPLES / f"{case}.yaml", "-o", draft, *flags))
        / "integrate"
    )


@pytest.fixture(scope="session")
def box():
    """The binary for the one-loop box, with real kernels only."""
    return _program("one_loop_box")


@pytest.fixture(scope="session")
def physical_box():
    return _program("one_loop_box", "--physical")


@pytest.fixture(scope="session")
def double_box():
    return _program("planar_box")
