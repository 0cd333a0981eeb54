import numpy as np
import pytest

from snap_ops.algorithms.dual_pol.matrices import ELEMENTS, as_matrices, as_planes, covariance
from snap_ops.api.dual_pol import fuzzy_pol_despeckle
from snap_ops.simulate.pol_fields import LANDSCAPES, field_matrices, single_look


@pytest.fixture(scope="module", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SNAP_OPS_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
        yield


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
