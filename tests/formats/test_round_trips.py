from dataclasses import replace

import numpy as np
import pytest
import rasterio
import tifffile
from pyproj import CRS, Geod

from snap_ops import open_product, run_graph
from snap_ops.formats.geotiff import writer as geotiff_writer
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.model import ClassLabel, array_product
from tests.engine.support import gdal_open, gdal_write, run_chain, save, small_scene, speckle

CLASSES = (ClassLabel(0, "water & <ice>", (1, 2, 3)), ClassLabel(2, "glaçon", (200, 100, 50)))
POLAR = MapGeocoding(CRS(3413).to_wkt("WKT1_GDAL"), (40, 0, 5e5, 0, -40, -1e6))
both_formats = pytest.mark.parametrize("suffix", [".tif", ".dim"])


def mixed_product():
    power, classes = speckle() - 0.01, 2.0 * (speckle(seed=1) > 0.02)
    power[:3], classes[:, :2] = np.nan, np.nan
    power[5, 5] = 0  # a value, not a hole
    product = array_product(Sigma0_HV=power, Ice=classes)
    bands = (product.bands[0], replace(product.bands[1], unit="class", classes=CLASSES))
    return replace(product, bands=bands, geocoding=POLAR)


@both_formats
def test_everything_comes_back(tmp_path, suffix):
    product = mixed_product()
    found = open_product(save(product, tmp_path / f"été 1{suffix}"))
    assert [(b.name, b.unit, b.classes) for b in found.bands] == [
        (b.name, b.unit, b.classes) for b in product.bands
    ]
    for name in product.band_names:
        np.testing.assert_array_equal(found.read(name), product.read(name))
    np.testing.assert_allclose(found.geocoding.lonlat(3, 4), POLAR.lonlat(3, 4))


def test_gdal_finds_no_data_names_units_and_the_map(tmp_path):
    product = mixed_product()
    with gdal_open(save(product, tmp_path / "a.tif")) as file:
        assert (file.descriptions, file.units) == (("Sigma0_HV", "Ice"), ("intensity", "class"))
        assert (file.crs.to_epsg(), tuple(file.transform)[:6]) == (3413, POLAR.transform)
        np.testing.assert_array_equal(file.read(1), product.read("Sigma0_HV"))
        np.testing.assert_array_equal(file.read_masks(2) == 0, np.isnan(product.read("Ice")))


def test_gdal_reads_the_bands_of_a_dimap(tmp_path):
    product = mixed_product()
    save(product, tmp_path / "a.dim")
    for name, dtype in (("Sigma0_HV", "float32"), ("Ice", "uint8")):
        with gdal_open(tmp_path / "a.data" / f"{name}.img") as file:
            assert (file.descriptions, file.dtypes) == ((name,), (dtype,))
            assert (file.crs.to_epsg(), tuple(file.transform)[:6]) == (3413, POLAR.transform)
            np.testing.assert_array_equal(
                file.read(1, masked=True).astype("f4").filled(np.nan), product.read(name)
            )


@pytest.mark.parametrize("longitude", [-4, 180])
@pytest.mark.parametrize(("target", "opened"), [("a.tif", "a.tif"), ("a.dim", "a.data/Sigma0_HV.img")])
def test_gdal_finds_the_tie_points_of_a_scene(tmp_path, longitude, target, opened):
    source = small_scene(tmp_path, longitude=longitude).path
    run_chain(source, tmp_path / target, "Calibration")
    with gdal_open(tmp_path / opened) as file:
        points, crs = file.gcps
    x, y, east, north = np.array([(p.col, p.row, p.x, p.y) for p in points]).T
    assert crs.to_epsg() == 4326 if crs else target == "a.dim"  # ENVI's points name no datum
    assert Geod(ellps="WGS84").inv(east, north, *open_product(source).geocoding.lonlat(x, y))[2].max() < 1


@both_formats
def test_a_written_scene_can_still_be_calibrated(tmp_path, suffix):
    truth = small_scene(tmp_path)
    copy = save(open_product(truth.path), tmp_path / f"copy{suffix}")
    found = run_chain(copy, tmp_path / "out.dim", "Calibration")
    np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured(), rtol=1e-5)
    assert found.metadata.get("Abstracted_Metadata/Band_EW_HV/band_names") == "Sigma0_HV"


@both_formats
@pytest.mark.parametrize("shape", [(1, 1), (3, 700), (700, 1)])
def test_any_size(tmp_path, suffix, shape):
    found = open_product(save(array_product(a=speckle(shape), b=speckle(shape, 1)), tmp_path / f"a{suffix}"))
    np.testing.assert_array_equal(found.read("b"), speckle(shape, 1))


@both_formats
def test_band_names_stay_text(tmp_path, suffix):
    names = ["../up", "a,b {c}", "<&>", "σ⁰", "Same", "same"]
    product = array_product(**{name: speckle(seed=i) for i, name in enumerate(names)})
    found = open_product(save(product, tmp_path / "in" / f"a{suffix}"))
    assert found.band_names == names
    np.testing.assert_array_equal(found.read("same"), speckle(seed=5))
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_bigtiff_on_request_and_when_needed(tmp_path, monkeypatch):
    source = save(mixed_product(), tmp_path / "small.tif")
    run_graph("Subset", input=source, output=tmp_path / "asked.tif", format="geotiff-bigtiff")
    monkeypatch.setattr(geotiff_writer, "CLASSIC_TIFF_BYTES", 1000)
    save(mixed_product(), tmp_path / "needed.tif")
    for name, mark in (("small", b"II*"), ("asked", b"II+"), ("needed", b"II+")):
        assert (tmp_path / f"{name}.tif").read_bytes()[:3] == mark
        with gdal_open(tmp_path / f"{name}.tif") as file:
            assert file.descriptions == ("Sigma0_HV", "Ice")
            np.testing.assert_array_equal(file.read(1), mixed_product().read("Sigma0_HV"))


@pytest.mark.parametrize(
    "profile",
    [
        {},
        {"interleave": "band"},
        {"endianness": "big"},
        {"bigtiff": "yes"},
        {"compress": "lzw", "predictor": 2},
        {"compress": "zstd", "tiled": True, "blockxsize": 16, "blockysize": 16},
        {"tiled": True, "blockxsize": 64, "blockysize": 16},
        {"nbits": 12},
    ],
    ids=str,
)
def test_gdal_layouts_are_read(tmp_path, profile):
    values = np.random.default_rng(0).integers(0, 4000, (2, 40, 50)).astype("u2")
    values[1, 7, 9] = 0
    found = open_product(gdal_write(tmp_path / "a.tif", values, nodata=0, **profile))
    expected = np.where(values[1] == 0, np.nan, values[1])
    np.testing.assert_array_equal(found.read("band_2", (3, 5, 30, 30)), expected[5:35, 3:33])


@pytest.mark.parametrize(
    ("dtype", "no_data"),
    [("f4", np.nan), ("f4", 0), ("f4", -9999), ("f4", -3.4028235e38), ("f8", -1.7e308), ("i2", -32768)],
)
def test_any_no_data_value(tmp_path, dtype, no_data):
    path = gdal_write(tmp_path / "a.tif", np.array([[no_data, 7]], dtype), nodata=no_data)
    np.testing.assert_array_equal(open_product(path).read("band_1"), [[np.nan, 7]])


def test_scale_offset_and_mask(tmp_path):
    with gdal_open(gdal_write(tmp_path / "a.tif", np.array([[10, 20]], "u1")), "r+") as file:
        file.scales, file.offsets, file.units = [0.5], [-30], ["dB"]
        file.write_mask(np.array([[True, False]]))
    found = open_product(tmp_path / "a.tif")
    np.testing.assert_array_equal(found.read("band_1"), [[-25, np.nan]])
    assert found.bands[0].unit == "dB"


def test_scattered_control_points(tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 40, (2, 30))
    points = [
        rasterio.control.GroundControlPoint(r, c, *POLAR.lonlat(c, r)) for c, r in zip(x, y, strict=True)
    ]
    found = open_product(gdal_write(tmp_path / "a.tif", speckle(), gcps=points, crs="EPSG:4326"))
    np.testing.assert_allclose(found.geocoding.pixels(*POLAR.lonlat(20, 20)), (20, 20), atol=0.01)


def test_tie_points_outrank_a_pixel_scale_as_in_snap_s_files(tmp_path):
    x, y = np.meshgrid([0.5, 25, 49.5], [0.5, 39.5])
    points = np.stack([x, y, 0 * x, *POLAR.lonlat(x, y), 0 * x], axis=-1).ravel().tolist()
    keys = (1, 1, 2, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)
    tags = [(33550, "d", 3, (0.06, 0.001, 0)), (33922, "d", len(points), points), (34735, "H", 16, keys)]
    tifffile.imwrite(tmp_path / "a.tif", speckle(), extratags=tags)
    found = open_product(tmp_path / "a.tif").geocoding
    np.testing.assert_allclose(found.pixels(*POLAR.lonlat(20, 30)), (20, 30), atol=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_headers_edited_in_either_encoding(tmp_path, encoding):
    dim = save(array_product(ice=speckle()), tmp_path / "a.dim")
    dim.write_bytes(dim.read_bytes().replace(b">ice<", ">glaçon<".encode(encoding)))
    header = tmp_path / "a.data" / "ice.hdr"
    header.write_bytes(header.read_bytes().replace(b"{ ice }", "{glaçon}".encode(encoding)) + b"; \xe9\n")
    assert open_product(dim).band_names == open_product(header).band_names == ["glaçon"]


def test_a_renamed_dimap_reads_its_own_data(tmp_path):
    save(array_product(a=speckle()), tmp_path / "one.dim")
    (tmp_path / "one.dim").rename(tmp_path / "two.dim")
    (tmp_path / "one.data").rename(tmp_path / "two.data")
    save(array_product(a=speckle(seed=1)), tmp_path / "one.dim")
    np.testing.assert_array_equal(open_product(tmp_path / "two.dim").read("a"), speckle())
