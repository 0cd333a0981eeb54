import pytest

from snap_ops.simulate import CoastScene, simulate_slc


@pytest.fixture(scope="session")
def two_swaths(tmp_path_factory):
    """Dark enough that many samples are 0 in one part, and some in both."""
    scene = CoastScene(width=200, height=300, bursts=3, swaths=("IW1", "IW2"), noise_factor=0.1)
    return simulate_slc(scene, tmp_path_factory.mktemp("slc"))


@pytest.fixture(scope="session")
def stripmap(tmp_path_factory):
    return simulate_slc(
        CoastScene(width=200, height=150, swaths=("S3",)), tmp_path_factory.mktemp("slc"), zipped=True
    )
