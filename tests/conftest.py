import gc
from pathlib import Path

import pytest
from hypothesis import settings

from snap_ops.algorithms.compilation.pool import compile_missing
from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.kernel_lists import SIMULATION, kernels_of

pytest_plugins = ["tests.scenes"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# By default Python searches all objects for garbage many times while it parses one product's XML.
gc.set_threshold(100_000)

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_sessionstart(session):
    """Before xdist starts its workers, each of which would compile the same kernels."""
    if getattr(session.config.option, "numprocesses", None):
        compile_missing(kernels_of(SIMULATION, *shipped_graphs()), Scan())


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test writes in the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SNAP_OPS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real Sentinel-1 data beside the checkout."""
    if not DATA.is_dir():
        pytest.skip("the real data in ../shared/data is not there")
    return DATA
