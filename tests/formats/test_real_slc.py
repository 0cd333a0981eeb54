import numpy as np
import pytest
import rasterio

from snap_ops import open_product
from snap_ops.algorithms.core import Window
from snap_ops.engine.standins.calibration import Calibration
from snap_ops.engine.standins.topsar_split import TopsarSplit
from snap_ops.product.sentinel1.annotation import annotated
from snap_ops.product.slc import complex_pairs

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def safe(real_data, name):
    return next((real_data / name).glob("*.SAFE"))


def test_samples_are_gdals_and_only_the_fill_is_no_data(real_data):
    path = safe(real_data, "s1-iw-slc-vv-coast")
    product, region = open_product(path), Window(10999, 9799, 1401, 601)
    assert product.band_names == ["i_IW3_VV", "q_IW3_VV", "Intensity_IW3_VV"]
    with rasterio.open(next(path.glob("measurement/*"))) as raster:
        expected = raster.read(1, window=((region.y, region.bottom), (region.x, region.right)))
    values = complex_pairs(product)[0].read(region.grow(20))
    inside = values[20:-20, 20:-20]
    assert (expected == 0).sum() > 2000
    np.testing.assert_array_equal(inside[:, 1:-1], expected[:, 1:-1])
    assert np.isfinite(values).sum() == np.isfinite(inside).sum()


def test_subswaths_keep_their_sizes_and_valid_ranges(real_data):
    product = open_product(safe(real_data, "safe-iw-slc-s1b-2021"))
    shapes = {pair.i.name: pair.i.shape for pair in complex_pairs(product)}
    assert shapes == {"i_IW1_VH": (13509, 21632), "i_IW1_VV": (13509, 21632), "i_IW2_VH": (15130, 25508)}
    burst = annotated(product, product.band("i_IW1_VV")).channel.product.all("swathTiming/burstList/burst")[1]
    first, last = (int(burst.numbers(f"{end}ValidSample")[700]) for end in ("first", "last"))
    row = product.read("i_IW1_VV", (0, 1501 + 700, 21632, 1))[0]
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(row)), np.arange(first, last + 1))
    assert np.isnan(product.read("i_IW1_VV", (5000, 1501, 10, 5))).all()


def test_calibration_after_a_split_is_xarray_sentinels(real_data):
    import xarray as xr

    path = safe(real_data, "safe-iw-slc-s1b-2021")
    split = TopsarSplit({"subswath": "IW2", "firstBurstIndex": 3, "lastBurstIndex": 4}, open_product(path))
    assert split.target.window.shape == (2 * 1513, 25508)
    band = annotated(split.target, split.target.band("i_IW2_VH"))
    table = xr.open_dataset(path, engine="sentinel-1", group="IW2/VH/calibration").sigmaNought
    expected = table.interp(line=[2 * 1513 + 500], pixel=[9000, 9001]).values
    gain = band.channel.calibration_table("sigma0").at(*band.original(Window(9000, 500, 2, 1)))
    np.testing.assert_allclose(gain, expected, rtol=1e-6)


def test_each_burst_takes_the_noise_vector_of_its_time(real_data):
    product = open_product(safe(real_data, "safe-iw-slc-s1b-2021"))
    channel = annotated(product, product.band("i_IW1_VV")).channel
    vector = channel.noise.all("noiseRangeVectorList/noiseRangeVector")[2]
    assert vector.integer("line") == 1501  # one burst early, in this product
    azimuth = channel.noise.all("noiseAzimuthVectorList/noiseAzimuthVector")[0]
    lines = np.array([3002, 3700, 4502])
    factors = np.interp(lines, azimuth.numbers("line"), azimuth.numbers("noiseAzimuthLut"))
    noise = channel.noise_field.at(lines, np.array([4000]))[:, 0]
    np.testing.assert_allclose(noise, vector.numbers("noiseRangeLut")[100] * factors, rtol=1e-6)


def test_stripmap_bands_name_no_swath(real_data):
    product = open_product(safe(real_data, "safe-sm-slc-2021"))
    assert product.band_names == ["i_VH", "q_VH", "Intensity_VH"]
    assert Calibration({}, product).target.band_names == ["Sigma0_VH"]
