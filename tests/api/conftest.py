import pytest

from snap_ops import open_dataset, run_graph
from snap_ops.simulate import SeaScene, simulate_grd


@pytest.fixture(scope="session")
def sea(tmp_path_factory):
    """A dual-pol EW product across the shore of Svalbard."""
    scene = SeaScene(width=420, height=330, latitude=80, longitude=12)
    return simulate_grd(scene, tmp_path_factory.mktemp("sea")).path


@pytest.fixture(scope="session")
def sea_map(sea):
    return run_graph("thin_ice", input=sea, output=sea.with_name("map.dim"), crs="auto").outputs[0]


@pytest.fixture
def scene(sea):
    return open_dataset(sea)
