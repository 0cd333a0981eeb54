"""Fixtures: scenes that tests of several layers share."""

from functools import cache

import numpy as np
import pytest

from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS, as_matrices, as_planes, covariance
from snap_ops.api.dual_pol import fuzzy_pol_despeckle
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.coast.slc import simulate_slc
from snap_ops.simulate.speckle.pol_fields import LANDSCAPES, field_matrices, single_look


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


@pytest.fixture
def filtered():
    """The filter, from four planes to four planes."""
    return lambda c2, **options: as_planes(fuzzy_pol_despeckle(as_matrices(c2), **options))


@pytest.fixture
def channels():
    return single_look(field_matrices(LANDSCAPES["mixed"], 90, 24)[:, :70], seed=1)


@pytest.fixture
def c2(channels):
    return covariance(*channels)


@pytest.fixture
def polsarpro(tmp_path, c2):
    """`c2` as a PolSARpro folder without headers."""
    folder = tmp_path / "C2 é"
    folder.mkdir()
    lines = ["Nrow", "70", "---------", "Ncol", "90", "---------", "PolarCase", "monostatic", ""]
    (folder / "config.txt").write_bytes("\r\n".join(lines).encode())
    for name, plane in zip(ELEMENTS, c2, strict=True):
        np.asarray(plane, "<f4").tofile(folder / f"{name}.bin")
    return folder
