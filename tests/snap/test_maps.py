import numpy as np
import pytest

from tests.engine.support import run_chain, small_scene

pytestmark = pytest.mark.snap


def test_both_engines_make_the_same_map(snap, tmp_path):
    source = small_scene(tmp_path, longitude=180).path
    steps = [("Subset", {"region": "20,10,120,100", "copyMetadata": True}), "Calibration"]
    ours, theirs = (
        run_chain(source, tmp_path / f"{e}.tif", *steps, crs="auto", engine=e) for e in ("builtin", "snap")
    )
    assert ours.geocoding == theirs.geocoding
    assert np.isfinite(ours.read("Sigma0_HV")).sum() > 10_000
    np.testing.assert_allclose(theirs.read("Sigma0_HV"), ours.read("Sigma0_HV"), rtol=1e-5)
