"""A refusal says what the input is."""

import zipfile

import pytest

from snap_ops import InputError, open_product, run_graph
from snap_ops.product.metadata import Attribute, Element
from tests.engine.support import gdal_write, speckle

PRODUCTS = {
    "RADARSAT Constellation .* --engine snap": ["manifest.safe", "metadata/product.xml", "imagery/a_HH.tif"],
    "RADARSAT-2": ["product.xml", "lutSigma.xml"],
    "TerraSAR-X": ["TSX1_SAR__MGD_RE___SC_S_SRA_20200101T000000.xml"],
    "Sentinel-2 product, which has no SAR": ["manifest.safe", "MTD_MSIL1C.xml"],
    r"Level-2 \(OCN\)": ["manifest.safe", "measurement/s1a-ew-ocn-hh-20200101t000000-001.nc"],
    r"Level-0 \(RAW\)": ["manifest.safe", "s1a-ew-raw-s-hh-20200101t000000.dat"],
    "is not a Sentinel-1 product": ["manifest.safe", "data/image.bin"],
}


def zip_of(path, names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(f"delivery/{name}", "<a/>")
    return path


@pytest.mark.parametrize("kind", PRODUCTS)
def test_another_mission_s_product_is_named_in_a_zip_and_in_a_folder(tmp_path, kind):
    with zipfile.ZipFile(zip_of(tmp_path / "a.zip", PRODUCTS[kind])) as archive:
        archive.extractall(tmp_path)
    for source in ("a.zip", "delivery"):
        with pytest.raises(InputError, match=kind):
            open_product(tmp_path / source)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a_HH.tif", "a_HV.tif", "a.kml"], "zip of rasters; unzip it"),
        (["a.dim", "a.data/b.img"], "BEAM-DIMAP product; unzip it"),
        (["a.zarr/.zgroup"], "Zarr store; unzip it"),
        (["land.shp"], "polygons, not an image"),
        (["notes.txt"], "only Sentinel-1 products are read from a zip"),
    ],
)
def test_a_zip_says_what_it_holds(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        open_product(zip_of(tmp_path / "a.zip", names))


def test_a_name_may_start_with_a_tilde_and_a_bare_one_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.chdir(tmp_path)
    gdal_write(tmp_path / "~copy.tif", speckle())
    run_graph("Subset", input="~copy.tif", output="~new.tif")
    run_graph("Subset", input="./~new.tif", output="~/last.tif")
    assert open_product(home / "last.tif").window.shape == speckle().shape


def test_a_value_that_is_no_number_is_named_with_its_position():
    table = Element("noiseRangeVector", [Attribute("noiseRangeLut", "1.5 " * 50 + "NaN 2")])
    with pytest.raises(InputError, match="'NaN' as value 51 of noiseRangeLut"):
        table.numbers("noiseRangeLut")
