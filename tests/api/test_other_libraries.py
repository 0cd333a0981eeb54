"""What the real rioxarray, stackstac and odc-stac make of a file gives that file's classes, place and time."""

from datetime import datetime

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from rasterio.control import GroundControlPoint

from snap_ops import apply, open_product
from snap_ops.api.datasets.sources import as_product
from snap_ops.product.geometry import viewing
from snap_ops.product.times import acquisition_times
from tests.algorithms.ice.support import LEVEL, drawn, stripes
from tests.engine.support import gdal_write, speckle

GRID = rasterio.Affine(160, 0, 640e3, 0, -160, -720e3)
TIME = datetime(2023, 2, 1, 6)
NAMES = ("Sigma0_HH", "Sigma0_HV", "incidence_angle")

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def write(path, bands, names=None):
    with rasterio.open(
        path, "w", "GTiff", 300, 200, len(bands), "EPSG:3413", GRID, "float32", np.nan
    ) as file:
        file.write(np.array(bands, np.float32))
        file.descriptions = names or [""] * len(bands)
        file.update_tags(ACQUISITION_START_TIME=f"{TIME.isoformat()}Z")
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One file with all bands, and a STAC item with a file for each."""
    import pystac

    folder = tmp_path_factory.mktemp("stac")
    surfaces = [(-26, -33, -0.3, -0.1), LEVEL, (-11, -21, -0.2, 0)]
    scene = drawn(stripes(3, (200, 300), 70), surfaces)
    bands = [scene.co, scene.cross, scene.incidence]
    whole = write(folder / "scene.tif", bands, NAMES)
    place = {"proj:epsg": 3413, "proj:shape": [200, 300], "proj:transform": list(GRID)[:6]}
    corners = np.transpose(open_product(whole).geocoding.lonlat([0, 300, 300, 0, 0], [0, 0, 200, 200, 0]))
    outline = {"type": "Polygon", "coordinates": [corners.tolist()]}
    extension = "https://stac-extensions.github.io/projection/v1.1.0/schema.json"
    item = pystac.Item(
        "scene", outline, [*corners.min(0), *corners.max(0)], TIME, place, stac_extensions=[extension]
    )
    for name, band in zip(("hh", "hv", "incidence_angle"), bands, strict=True):
        item.add_asset(
            name, pystac.Asset(str(write(folder / f"{name}.tif", [band])), None, None, "image/tiff", ["data"])
        )
    return whole, item


def by_stackstac(path, item, **options):
    return pytest.importorskip("stackstac").stack([item.to_dict()], rescale=False, **options)


def by_odc_stac(path, item, **options):
    import odc.stac

    return odc.stac.load([item], **options)


OPENERS = {
    "rioxarray": lambda path, _: rioxarray.open_rasterio(path),
    "rioxarray, reordered": lambda path, _: rioxarray.open_rasterio(path, masked=True, chunks=128).sel(
        band=[3, 2, 1]
    ),
    "rioxarray, transposed": lambda path, _: rioxarray.open_rasterio(path).transpose("x", "y", "band"),
    "rioxarray, as variables": lambda path, _: rioxarray.open_rasterio(path, band_as_variable=True),
    "xarray's rasterio engine": lambda path, _: xr.open_dataset(path, engine="rasterio"),
    "stackstac": by_stackstac,
    "stackstac, centres": lambda *given: by_stackstac(*given, xy_coords="center").isel(time=0),
    "stackstac, as a Dataset": lambda *given: by_stackstac(*given).to_dataset("band"),
    "odc-stac": by_odc_stac,
    "odc-stac, lazy, as one array": lambda *given: by_odc_stac(*given, chunks={}).to_dataarray("band"),
}


@pytest.mark.parametrize("opener", OPENERS)
def test_the_classes_the_place_and_the_time_are_the_file_s(files, opener):
    expected, found = (apply("Fuzzy-Thin-Ice", source) for source in (files[0], OPENERS[opener](*files)))
    assert len(np.unique(expected.Ice_Class)) > 1
    np.testing.assert_array_equal(found.Ice_Class.values, expected.Ice_Class.values)
    # A result keeps its source's coordinates, and must be placed like it, also after a crop.
    result = as_product(found.isel(x=slice(10, None)))
    np.testing.assert_allclose(
        result.geocoding.lonlat(0, 7), open_product(files[0]).geocoding.lonlat(10, 7), rtol=0, atol=1e-7
    )
    assert acquisition_times(result.metadata)[0] == TIME


def test_a_turned_raster_is_placed_also_after_a_crop(tmp_path):
    path = gdal_write(tmp_path / "a.tif", speckle(), crs="EPSG:3413", transform=GRID @ GRID.rotation(30))
    crop = as_product(rioxarray.open_rasterio(path).isel(x=slice(10, None)))
    np.testing.assert_allclose(
        crop.geocoding.lonlat(0, 7), open_product(path).geocoding.lonlat(10, 7), atol=1e-7
    )


def test_control_points_hold_for_the_whole_raster_and_for_a_numbered_crop(tmp_path):
    """They reach beyond the image, as after gdal_translate -srcwin."""
    points = [
        GroundControlPoint(i, j, 10 + j / 100, 80 - i / 500) for i in (-20, 20, 70) for j in (-30, 30, 90)
    ]
    path = gdal_write(tmp_path / "a.tif", speckle(), crs="EPSG:4326", gcps=points)
    data, expected = rioxarray.open_rasterio(path), open_product(path).geocoding.lonlat(10, 7)
    np.testing.assert_allclose(as_product(data).geocoding.lonlat(10, 7), expected, atol=1e-7)
    numbered = data.assign_coords(x=range(50), y=range(40))
    np.testing.assert_allclose(as_product(numbered[..., 10:]).geocoding.lonlat(0, 7), expected, atol=1e-7)
    assert as_product(data.drop_vars(["x", "y"], errors="ignore")[..., 10:]).geocoding is None


def test_every_real_geotiff_is_the_same_through_rioxarray(real_data):
    paths = sorted(path for path in real_data.glob("[is]*/**/*.tif") if "stacks" not in str(path))
    assert len(paths) > 10
    for path in paths:
        file, held = open_product(path), as_product(rioxarray.open_rasterio(path))
        assert viewing.pixel_metres(held) == viewing.pixel_metres(file), path
        assert acquisition_times(held.metadata) == acquisition_times(file.metadata), path
        if file.geocoding:
            np.testing.assert_allclose(held.geocoding.lonlat(3, 7), file.geocoding.lonlat(3, 7), atol=1e-6)
        window = (file.width // 2, file.height // 2, 20, 20)
        np.testing.assert_allclose(held.read("band_1", window), file.read("band_1", window), rtol=1e-6)
