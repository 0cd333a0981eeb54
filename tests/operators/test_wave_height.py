"""The wave height is given only where its whole window is sea."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.coast_scores import REAL_REGION
from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.operators.doppler_centroid import DopplerCentroid
from snap_ops.product.model import array_product
from snap_ops.simulate import LAND

WAVES = "Wave_Height_VV"


def coast_with_waves(source, folder, **values):
    output = folder / "coast.dim"
    run_graph(
        "doppler_coastline", input=source, output=output, outputWaveHeight=True, quicklookFile="", **values
    )
    return open_product(output)


def distance_to(land):
    return ndimage.distance_transform_cdt(~land, "chessboard")


@pytest.mark.parametrize(("size", "reach"), [(9, 36), (25, 44)])
def test_the_coastline_masks_exactly_the_windows_that_hold_land(coast, tmp_path, size, reach):
    path = coast(rough_share=1 / 3, seed=2, swaths=("S3",)).path
    found = coast_with_waves(path, tmp_path, windowSize=size)
    unmasked = DopplerCentroid({"outputWaveHeight": True, "windowSize": size}, open_product(path))
    expected = unmasked.compute(found.window, [WAVES])[WAVES]
    expected[distance_to(found.read("Land_Mask") == 1) <= reach] = np.nan
    assert 0.2 < np.isfinite(expected).mean() < 0.6
    np.testing.assert_array_equal(found.read(WAVES), expected)


@pytest.mark.parametrize("subswath", ["IW3", "all"])
def test_a_shore_makes_no_waves_in_bursts_or_in_a_mosaic(coast, tmp_path, subswath):
    path = coast(swaths=("IW2", "IW3"), polarisations=("VV",), sea_doppler=60.0, ships=0).path
    found = coast_with_waves(path, tmp_path, subswath=subswath)
    heights = found.read(WAVES)
    assert np.isnan(heights[found.read("Land_Mask") == 1]).all()
    assert np.isfinite(heights).mean() > 0.2
    assert np.nanmax(heights) < 0.8  # the simulated sea has no waves, and an unmasked shore gives over 2 m


def test_a_land_mask_in_the_source_is_used_within_each_burst(coast, caplog):
    truth = coast(rough_share=1 / 3)
    product = open_product(truth.path)
    land = truth.classes() == LAND
    source = product.with_bands([*product.bands, *array_product(Land_Mask=land).bands])
    operator = DopplerCentroid({"outputWaveHeight": True}, source)
    operator.analyse(Scan(1), [WAVES])
    assert not caplog.text

    expected = DopplerCentroid({"outputWaveHeight": True}, product).compute(product.window, [WAVES])[WAVES]
    expected[np.concatenate([distance_to(burst) for burst in np.split(land, 2)]) <= 36] = np.nan
    for tile in product.window.tiles(250, 170):
        np.testing.assert_array_equal(operator.compute(tile, [WAVES])[WAVES], expected[tile.slices])


@pytest.mark.parametrize("waves", [True, False])
def test_without_a_land_mask_the_user_is_told(coast, tmp_path, caplog, waves):
    source = coast(rough_share=1 / 3).path
    run_graph("Doppler-Centroid", input=source, output=tmp_path / "out.dim", outputWaveHeight=waves)
    assert ("the wave height is not masked" in caplog.text) == waves


def test_the_real_shore_is_masked(azores, tmp_path):
    found = coast_with_waves(azores, tmp_path, pixelRegion=REAL_REGION)
    heights = found.read(WAVES)
    assert distance_to(found.read("Land_Mask") == 1)[np.isfinite(heights)].min() == 37
