"""Real annotation at its real size, with pixels of ours in a few windows; and files that SNAP wrote."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from pyproj import Geod

from snap_ops import open_product
from snap_ops.algorithms.core import Scan, Window
from snap_ops.engine.graph import Graph
from snap_ops.engine.run import initialize
from tests.engine.support import gdal_open, node, save

SETS = {
    "EW 2022": "safe-ew-grd-2022/S1*",
    "IW 2021": "safe-iw-grd-2021/S1*",
    "SM S1C": "safe-sm-grd-s1c-2025/S1*",
    "IW IPF 2.36": "safe-iw-grd-zips/*FEC3.zip",
    "IW IPF 3.31": "safe-iw-grd-zips/*8255.zip",
}


def filled(source, folder):
    """A copy of a product with sparse images of DN 100 in three windows. Gives it, and the windows."""
    if source.suffix == ".zip":
        shutil.unpack_archive(source, folder)
        safe = next(folder.glob("*.SAFE"))
    else:
        safe = shutil.copytree(source, folder / "copy", copy_function=shutil.copyfile)
    for path in (safe, *safe.rglob("*")):
        path.chmod(0o700)
    (safe / "measurement").mkdir(exist_ok=True)
    for path in safe.glob("annotation/*.xml"):
        root = ElementTree.parse(path)
        width, height = (int(root.findtext(f".//imageInformation/numberOf{n}")) for n in ("Samples", "Lines"))
        windows = [Window(0, top, width, 4) for top in (0, height // 2, height - 4)]
        image = tifffile.memmap(safe / "measurement" / f"{path.stem}.tiff", shape=(height, width), dtype="u2")
        for window in windows:
            image[window.slices] = 100
        image.flush()
    return safe, windows


@pytest.fixture(scope="module", params=SETS)
def scene(request, real_data, tmp_path_factory):
    safe, windows = filled(next(real_data.glob(SETS[request.param])), tmp_path_factory.mktemp("real"))
    nodes = (
        node("Read", "Read", file=safe),
        node("Calibration", "Calibration", "Read", outputGammaBand=True, outputBetaBand=True),
        node("Noise", "ThermalNoiseRemoval", "Calibration", outputNoise=True),
    )
    stages = initialize(Graph(nodes))
    polarisation = stages["Read"].product.band_names[0][-2:]

    def file(pattern):
        return next(path for path in safe.glob(pattern) if f"-{polarisation.lower()}" in path.name)

    return stages, windows, polarisation, file


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_calibration_agrees_with_xarray_sentinel(scene):
    xarray, sentinel1 = pytest.importorskip("xarray"), pytest.importorskip("xarray_sentinel.sentinel1")
    stages, windows, polarisation, file = scene
    tables = sentinel1.open_calibration_dataset(file("annotation/calibration/calibration-*"))
    for window in windows:
        at = {"line": np.arange(window.y, window.bottom), "pixel": np.arange(window.width)}
        numbers = xarray.DataArray(np.full(window.shape, 100.0), at)
        for band, table in (("Sigma0", "sigmaNought"), ("Gamma0", "gamma"), ("Beta0", "betaNought")):
            expected = sentinel1.calibrate_intensity(numbers, tables[table]).values
            found = stages["Calibration"].product.read(f"{band}_{polarisation}", window)
            assert np.isfinite(expected).all()
            np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_the_noise_is_plausible_or_reported_as_zero(scene, caplog):
    stages, windows, polarisation, file = scene
    name = f"NESZ_{polarisation}"
    stages["Noise"].operator.analyse(Scan(1), [name])
    noise = stages["Noise"].product.read(name, windows[1])
    tables = ElementTree.parse(file("annotation/calibration/noise-*")).findall(".//noiseLut")
    if tables and not any(float(value) for table in tables for value in table.text.split()):
        assert "is zero" in caplog.text
        assert (noise < -59).all()
    else:
        assert -38 < noise.min() < noise.max() < -14


def test_sea_level_tie_points_are_met(scene):
    stages, _, _, file = scene
    names = ("pixel", "line", "longitude", "latitude", "height")
    points = ElementTree.parse(file("annotation/*.xml")).findall(".//geolocationGridPoint")
    x, y, longitude, latitude, height = np.array([[float(p.findtext(n)) for n in names] for p in points]).T
    found = stages["Read"].product.geocoding.lonlat(x + 0.5, y + 0.5)
    miss = Geod(ellps="WGS84").inv(*found, longitude, latitude)[2]
    # The sea stays within an EW pixel; a hill moves by its height over the tangent of at least 18 degrees.
    assert (miss < 40 + 3.1 * height.clip(0)).all()


def test_a_product_written_by_snap_7(real_data, tmp_path):
    folder = real_data / "snap-dimap-s1-insar"
    product = open_product(folder / "td.dim")
    copy = open_product(save(product, tmp_path / "copy.dim"))
    assert len(product.bands) == 3
    for name in product.band_names:
        with gdal_open(folder / "td.data" / f"{name}.img") as file:
            stored, (east, north) = file.read(1), file.xy(10, 20)
        np.testing.assert_array_equal(np.nan_to_num(product.read(name)), stored)
        np.testing.assert_array_equal(copy.read(name), product.read(name))
    np.testing.assert_allclose(copy.geocoding.lonlat(20.5, 10.5), (east, north), atol=1e-7)
    assert [step.operator for step in copy.history] == [step.operator for step in product.history] != []


@pytest.mark.parametrize(
    "pattern", ["s1-ew-seaice-hh-clips/*.tif", "s1-iw-grd-homogeneous/*.tiff", "s1-iw-grd-ocean*/iw-vh.tiff"]
)
def test_real_tiffs_read_as_in_gdal(real_data, pattern):
    path = next(real_data.glob(pattern))
    product = open_product(path)
    with gdal_open(path) as file:
        expected = file.read(1, masked=True).astype("f4").filled(np.nan)
    np.testing.assert_array_equal(product.read(product.band_names[0]), expected)
