import numpy as np
import pytest
import rasterio

from snap_ops import open_product, run_graph
from snap_ops.operators.thin_ice.operator import ICE_CLASSES
from tests.engine.support import run_chain, small_scene
from tests.snap.support import gpt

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


@pytest.mark.parametrize("crs", [None, "auto"])
def test_a_class_map_from_snap_has_its_palette_and_snap_reads_it(snap, grd, tmp_path, crs):
    run_graph("thin_ice", input=grd, output=tmp_path / "ice.tif", engine="snap", bands="Ice_Class", crs=crs)
    # Unless it is told the format, SNAP leaves a cloud-optimised file to GDAL's reader.
    gpt(snap, "Read", f"-Pfile={tmp_path / 'ice.tif'}", "-PformatName=GeoTIFF", "-t", tmp_path / "back.dim")
    with rasterio.open(tmp_path / "ice.tif") as file:
        assert file.colormap(1)[1][:3] == ICE_CLASSES[1].colour
        back = open_product(tmp_path / "back.dim")
        np.testing.assert_array_equal(np.nan_to_num(back.read(back.band_names[0]), nan=255), file.read(1))
