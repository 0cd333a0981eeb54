from functools import cache

import pytest

from snap_ops.simulate import CoastScene, simulate_slc


@pytest.fixture(scope="session")
def coast(tmp_path_factory):
    """A simulated coast by its settings, written once."""
    folder = tmp_path_factory.mktemp("coasts")
    return cache(
        lambda **settings: simulate_slc(CoastScene(**{"width": 600, "height": 480, **settings}), folder)
    )


@pytest.fixture(scope="session")
def azores(real_data):
    return next((real_data / "s1-iw-slc-vv-coast").glob("*.SAFE"))
