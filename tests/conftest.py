import os
import shutil
import tempfile

import pytest

from tests.support import EXAMPLES, cli


def pytest_configure(config):
    """One new cache for the whole run, which its workers share."""
    if not hasattr(config, "workerinput"):
        os.environ["SECTORC_CACHE"] = cache = tempfile.mkdtemp(prefix="sectorc-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    os.environ["OMP_WAIT_POLICY"] = "passive"


def _program(factory, case, *flags):
    folder = factory.mktemp(case) / "build"
    cli("compile", EXAMPLES / f"{case}.yaml", "-o", folder, *flags)
    return folder / "integrate"


@pytest.fixture(scope="session")
def box(tmp_path_factory):
    """The binary for the one-loop box, with real kernels only."""
    return _program(tmp_path_factory, "one_loop_box")


@pytest.fixture(scope="session")
def physical_box(tmp_path_factory):
    return _program(tmp_path_factory, "one_loop_box", "--physical")


@pytest.fixture(scope="session")
def double_box(tmp_path_factory):
    return _program(tmp_path_factory, "planar_box")
