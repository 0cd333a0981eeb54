from dataclasses import replace

import numpy as np
import pytest
import rasterio
import tifffile
from pyproj import CRS, Transformer
from rasterio.warp import Resampling, reproject

from snap_ops import InputError, open_product, run_graph
from snap_ops.formats.geotiff import cog
from snap_ops.product.geometry.geocoding import MapGeocoding, TiePointGeocoding, to_sphere
from snap_ops.product.model import ClassLabel, array_product
from tests.engine.support import gdal_open, run_chain, save, small_scene, speckle

CLASSES = (
    ClassLabel(0, "water", (0, 0, 90)),
    ClassLabel(1, "thin", (0, 200, 200)),
    ClassLabel(2, "thick", (250,) * 3),
)


def plane(longitude, latitude):
    """Pixels of 40 m, turned by 37 degrees."""
    crs = CRS(f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84")
    return MapGeocoding(crs.to_wkt(), (32, 24, -5600, 24, -32, 800))


def in_radar_geometry(product, truth):
    xs, ys = np.linspace(0, product.width, 5), np.linspace(0, product.height, 5)
    return replace(
        product, geocoding=TiePointGeocoding.regular(xs, ys, to_sphere(*truth.lonlat(*np.meshgrid(xs, ys))))
    )


def with_classes(product, name):
    return product.with_bands(
        replace(b, classes=CLASSES, unit="class") if b.name == name else b for b in product.bands
    )


def project(product, folder, crs, place=(-10, 78), name="map.tif", **options):
    source = save(in_radar_geometry(product, plane(*place)), folder / "in.dim")
    return run_graph("Subset", input=source, output=folder / name, crs=crs, **options).outputs[0]


@pytest.mark.parametrize(
    ("place", "crs", "code"),
    [
        ((-10, 78), "EPSG:3413", 3413),
        ((180, 75), "auto", 3413),
        ((0, 90), "AUTO", 3413),
        ((60, -68), "auto", 3976),
        ((-29, 38), "auto", 32626),
        ((179.99, -40), "auto", 32760),
        ((180, 60), 4326, 4326),
        ((10, 70), "epsg:3857", 3857),
        ((-74, 40.5), "EPSG:2263", 2263),
    ],
)
def test_every_pixel_lands_where_proj_says(tmp_path, place, crs, code):
    """The bands hold their own column and row, so the map tells where each of its pixels came from."""
    rows, columns = np.mgrid[:150, :200] + 0.5
    with gdal_open(project(array_product(unit="m", x=columns, y=rows), tmp_path, crs, place)) as file:
        assert file.crs.to_epsg() == code
        assert file.width * file.height < 5 * rows.size
        found, (down, across) = file.read(), np.mgrid[: file.height, : file.width] + 0.5
        east, north = file.bounds.left + across * file.res[0], file.bounds.top - down * file.res[1]
    x, y = plane(*place).pixels(*Transformer.from_crs(code, 4326, always_xy=True).transform(east, north))
    depth = np.minimum.reduce([x, 200 - x, y, 150 - y])
    assert (depth > 0).sum() > 0.9 * rows.size
    np.testing.assert_allclose(found[:, depth > 1], [x[depth > 1], y[depth > 1]], atol=0.03)
    assert np.isfinite(found[:, depth > 0.03]).all()
    assert np.isnan(found[:, depth < -0.03]).all()


def test_the_grid_is_round_so_that_scenes_stack(tmp_path):
    with gdal_open(project(array_product(a=speckle()), tmp_path, "EPSG:3413")) as file:
        assert file.res == (40, 40)
        assert file.bounds.left % 40 == file.bounds.top % 40 == 0


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    classes = 2.0 * (np.kron(speckle((70, 90), 1), np.ones((10, 10))) > 0.02)
    power = speckle(classes.shape)
    power[300:400, 200:300] = classes[300:400, 200:300] = np.nan
    product = with_classes(array_product(Sigma0_HV=power, Ice=classes), "Ice")
    return product, project(product, tmp_path_factory.mktemp("map"), "EPSG:3413")


def test_it_agrees_with_gdal_s_warp(large):
    product, path = large
    truth = plane(-10, 78)
    source = {"src_crs": truth.wkt, "src_transform": rasterio.Affine(*truth.transform), "src_nodata": np.nan}
    with gdal_open(path) as file:
        target = {
            "dst_crs": file.crs,
            "dst_transform": file.transform,
            "dst_nodata": np.nan,
            "XSCALE": 1,
            "YSCALE": 1,
        }
        for index, method in enumerate((Resampling.bilinear, Resampling.nearest)):
            found = file.read(index + 1)
            expected, _ = reproject(
                product.read(product.band_names[index]),
                np.empty_like(found),
                resampling=method,
                **source,
                **target,
            )
            assert np.isclose(found, expected, atol=1e-3, equal_nan=True).mean() > 0.99


def test_it_is_cloud_optimised(large):
    with gdal_open(large[1]) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.descriptions, file.units) == (("Sigma0_HV", "Ice"), ("intensity", "class"))
        assert np.isnan(file.nodata)
        assert file.overviews(1) == [2, 4]
    with tifffile.TiffFile(large[1]) as file:
        starts = [page.dataoffsets[0] for page in file.pages]
        assert all(page.is_tiled and page.offset < min(starts) for page in file.pages)
        assert starts == sorted(starts, reverse=True)
    assert sorted(p.name for p in large[1].parent.iterdir()) == [
        "in.data",
        "in.dim",
        "map.tif",
        "map.tif.aux.xml",
    ]


def test_classes_stay_classes_and_power_is_averaged_at_every_level(large):
    with gdal_open(large[1]) as file:
        finer = file.read(1)
    for level in range(2):
        with gdal_open(large[1], overview_level=level) as file:
            power, classes = file.read()
        assert set(np.unique(classes[np.isfinite(classes)])) == {0, 2}  # a mean would make thin ice
        blocks = np.ma.masked_invalid(finer[:400, :400]).reshape(200, 2, 200, 2)
        np.testing.assert_allclose(power[:200, :200], blocks.mean(axis=(1, 3)).filled(np.nan), rtol=1e-5)
        finer = power
    assert open_product(large[1]).band("Ice").classes == CLASSES


def test_large_pixels_are_averaged_or_voted_on(tmp_path):
    power = speckle((200, 200))
    product = array_product(Sigma0_HV_db=10 * np.log10(power), Ice=2.0 * (power < 0.03))
    found = open_product(project(with_classes(product, "Ice"), tmp_path, "auto", pixel_size=400))
    mapped = 10 ** (found.read("Sigma0_HV_db") / 10)
    assert np.nanmean(mapped) == pytest.approx(power.mean(), rel=0.01)
    assert np.nanstd(mapped) < 0.12 * power.std()
    assert np.nanmin(found.read("Ice")) == 2


def test_a_lone_class_band_is_bytes_with_a_palette(tmp_path):
    with gdal_open(
        project(with_classes(array_product(Ice=np.ones((9, 9))), "Ice"), tmp_path, "auto")
    ) as file:
        assert (file.dtypes, file.nodata, file.colormap(1)[1]) == (("uint8",), 255, (0, 200, 200, 255))
        assert set(np.unique(file.read())) == {1, 255}


@pytest.mark.parametrize("shape", [(1, 1), (3, 90)])
def test_any_size_and_constants(tmp_path, shape):
    found = open_product(
        project(array_product(a=np.full(shape, 0.25)), tmp_path, "auto", pixel_size=20)
    ).read("a")
    assert set(np.unique(found[np.isfinite(found)])) == {0.25}


def test_a_subset_of_a_scene_maps_onto_the_whole(tmp_path):
    source = small_scene(tmp_path, longitude=180).path
    whole = run_chain(source, tmp_path / "whole.tif", "Calibration", crs="auto")
    cut = ("Subset", {"region": "40,30,80,60"})
    part = run_chain(
        source, tmp_path / "part.dim", cut, "Calibration", crs="auto", quicklook=tmp_path / "a.png"
    )
    x, y = np.round(whole.geocoding.pixels(*part.geocoding.lonlat(0, 0))).astype(int)
    same = np.isclose(
        part.read("Sigma0_HV"), whole.read("Sigma0_HV", (x, y, part.width, part.height)), rtol=1e-3
    )
    assert same.sum() > 0.9 * 80 * 60
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="subtract noise first"):
        run_chain(tmp_path / "part.dim", tmp_path / "late.dim", "Noise-Vector-Subtraction")


@pytest.mark.parametrize(
    ("place", "crs", "size", "message"),
    [
        ((180, 60), "EPSG:3857", None, "in one piece"),
        ((0, -80), "+proj=ortho +lat_0=90", None, "in one piece"),
        ((0, 90), "EPSG:4326", None, "past the limits"),
        ((0, 80), "auto", 1e-4, "past the limits"),
        ((0, 80), "auto", float("nan"), "above 0"),
        ((0, 80), None, 40, "also set crs"),
        ((0, 80), "EPSG:4978", None, "no map of the Earth"),
    ],
)
def test_impossible_maps_are_refused(tmp_path, place, crs, size, message):
    with pytest.raises(InputError, match=message):
        project(array_product(a=speckle((150, 200))), tmp_path, crs, place, pixel_size=size)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.data", "in.dim"]


def test_a_product_without_geocoding_is_refused(tmp_path):
    with pytest.raises(InputError, match="no geocoding"):
        run_chain(save(array_product(a=speckle()), tmp_path / "in.dim"), tmp_path / "a.tif", crs="auto")


@pytest.mark.parametrize("limit", [cog.CLASSIC_TIFF_BYTES, 0], ids=["classic", "big"])
def test_speckle_is_stored_and_classes_are_compressed(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(cog, "CLASSIC_TIFF_BYTES", limit)
    product = array_product(a=speckle((1100, 1100)), Ice=np.ones((1100, 1100)))
    product = replace(
        with_classes(product, "Ice"), geocoding=MapGeocoding(CRS(3413).to_wkt(), (40, 0, 0, 0, -40, 8e5))
    )
    run_graph("Subset", input=save(product, tmp_path / "in.dim"), output=tmp_path / "map.tif", crs=3413)
    with tifffile.TiffFile(tmp_path / "map.tif") as file, gdal_open(tmp_path / "map.tif") as other:
        assert file.is_bigtiff == (not limit)
        np.testing.assert_array_equal(file.pages[0].asarray(), other.read())
        speckled, classes = np.reshape(file.pages[0].databytecounts, (2, -1))
    assert speckled.max() > 4 * 512**2 > 50 * classes.max()
