"""NetCDF and Zarr as files: their decoding, their chunks, and when they are open."""

import json
import shutil

import numpy as np
import psutil
import pytest
import xarray as xr

from snap_ops import InputError, open_dataset, open_product, run_graph
from snap_ops.engine.batch.scenes import find_scenes
from snap_ops.formats import limits
from snap_ops.formats.labelled import values
from tests.engine.support import gdal_write, speckle
from tests.formats.labelled.support import cf_map, marked, metres_off, read

IMAGE = ("y", "x")


def is_open(path):
    return any(file.path == str(path) for file in psutil.Process().open_files())


@pytest.mark.parametrize("chunks", [None, 16])
def test_a_file_is_closed_with_its_dataset_and_opens_again_if_it_is_read(tmp_path, chunks):
    cf_map().to_netcdf(path := tmp_path / "a.nc")
    with open_dataset(path, chunks=chunks) as data:
        lazy = data.Sigma0_HH[:5]
        loaded = data.compute()
    assert not is_open(path)
    loaded.to_netcdf(path)
    assert float(lazy.max()) == pytest.approx(0.01)


def test_a_run_leaves_its_source_closed(tmp_path):
    cf_map().to_netcdf(path := tmp_path / "a.nc")
    run_graph("Subset", input=path, output=tmp_path / "b.tif")
    assert not is_open(path)


def test_a_target_is_replaced_while_an_earlier_product_still_has_it_open(tmp_path):
    gdal_write(path := tmp_path / "a.tif", speckle(), compress="deflate")
    earlier = open_product(path)
    earlier.read("band_1")
    run_graph("Subset", input=2 * speckle(), output=path)
    np.testing.assert_array_equal(open_product(path).read("band_1"), 2 * speckle())
    assert not is_open(f"{path} (deleted)")


@pytest.mark.parametrize("folder", ["Tromsø", "Мурманск 北"])
@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "zarr"])
def test_a_folder_s_name_may_have_any_letters(tmp_path, folder, kind):
    if kind == "zarr":
        cf_map().to_zarr(tmp_path / "a", consolidated=False)
    else:
        cf_map().to_netcdf(tmp_path / "a", format=kind)
    (tmp_path / folder).mkdir()
    assert metres_off(open_product(shutil.move(tmp_path / "a", tmp_path / folder))) < 1


@pytest.mark.parametrize("container", ["netcdf", "zarr"])
@pytest.mark.parametrize("chunk", [(2, 1200, 2100), (1, 1, 2100)], ids=["one chunk", "a chunk for each row"])
def test_each_value_is_unpacked_once(tmp_path, monkeypatch, container, chunk):
    images = np.random.default_rng(0).integers(1, 9, (2, 1200, 2100)).astype("f4")
    data = xr.Dataset({"Sigma0": (("pol", *IMAGE), images)}, {"pol": ["HH", "HV"]})
    data.Sigma0.encoding = (
        {"zlib": True, "complevel": 1, "chunksizes": chunk} if container == "netcdf" else {"chunks": chunk}
    )
    product = read(data, container, tmp_path)
    shapes, original = [], xr.Variable.__getitem__
    monkeypatch.setattr(
        xr.Variable, "__getitem__", lambda *given: shapes.append((part := original(*given)).shape) or part
    )
    for window in product.window.tiles(500, 500):
        for name, image in zip(product.band_names, images, strict=True):
            np.testing.assert_array_equal(product.read(name, window), image[window.slices])
    assert {shape[-1] for shape in shapes} == {2100}
    assert sum(map(np.prod, shapes)) == images.size


def test_a_chunk_is_under_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_VALUES", 2000)
    with pytest.raises(InputError, match="chunks of 2,400 values; the limit is 2,000"):
        read(cf_map(), "zarr", tmp_path).read("Sigma0_HH")


@pytest.mark.parametrize(
    "limit", [{"valid_range": np.int16([10, 30])}, {"valid_min": np.float32(1), "valid_max": np.float32(3)}]
)
def test_values_outside_the_valid_range_are_no_data(tmp_path, limit):
    data = xr.Dataset({"a": (IMAGE, np.int16([[9, 10, 30, 31, -32767]]), {"scale_factor": 0.1, **limit})})
    np.testing.assert_allclose(
        read(data, "netcdf", tmp_path).read("a"), [[np.nan, 1, 3, np.nan, np.nan]], rtol=1e-6
    )
    with xr.open_dataset(tmp_path / "scene.nc") as opened:  # the limits are those of the file's values
        assert np.isfinite(values.read_floats("a", (opened.a * 100).variable)).all()


@pytest.mark.parametrize(("expression", "valid"), [("a.raw > 20", [0, 0, 1]), ("a > 1.5", [0, 1, 1])])
def test_a_valid_pixel_expression_sees_raw_and_scaled_values(tmp_path, expression, valid):
    data = xr.Dataset(
        {"a": (IMAGE, np.int16([[10, 20, 30]]), {"scale_factor": 0.1, "valid_pixel_expression": expression})}
    )
    np.testing.assert_array_equal(np.isfinite(read(data, "netcdf", tmp_path).read("a")), [valid])


def test_a_time_in_odd_units_does_not_keep_a_file_from_opening(tmp_path):
    data = cf_map().assign_coords(time=((), 5, {"units": "days since the launch"}))
    np.testing.assert_array_equal(read(data, "netcdf", tmp_path).read("Sigma0_HH"), marked())


def test_our_own_dataset_comes_back_from_zarr_3(tmp_path):
    cf_map().to_netcdf(tmp_path / "a.nc")
    assert metres_off(read(open_dataset(tmp_path / "a.nc"), "zarr 3", tmp_path)) < 1
    assert find_scenes([str(tmp_path)], tmp_path / "out").keys() == {"a", "scene"}


def test_gdal_s_zarr_has_its_system_in_an_attribute(tmp_path):
    from affine import Affine

    place = {"crs": "EPSG:3413", "transform": Affine(1000, 0, 499500, 0, -1000, -999500)}
    assert metres_off(open_product(gdal_write(tmp_path / "a.zarr", marked(), driver="Zarr", **place))) < 1


def test_damaged_and_pickled_zarr_are_refused(tmp_path):
    read(cf_map(), "zarr", tmp_path)
    store = tmp_path / "scene.zarr"
    (store / "Sigma0_HH/0.0").write_bytes(b"damaged")
    with pytest.raises(InputError, match="damaged in Sigma0_HH"):
        open_product(store).read("Sigma0_HH")
    layout = json.loads((store / "x/.zarray").read_text())
    (store / "x/.zarray").write_text(json.dumps(layout | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match="pickled data"):
        open_product(store)
