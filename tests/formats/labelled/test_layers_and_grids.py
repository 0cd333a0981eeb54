"""Names, chunk caches and coordinates of labelled arrays, against values that are known in advance."""

import numpy as np
import pytest
import xarray as xr

from snap_ops import open_product
from snap_ops.api.datasets.sources import as_product
from snap_ops.formats.labelled.blocks import ChunkCache


@pytest.mark.parametrize(
    ("name", "attributes", "labels", "expected"),
    [
        ("a", {}, {}, ["a_1", "a_2", "a_3", "a_4"]),
        (None, {}, {}, ["band_1", "band_2", "band_3", "band_4"]),
        ("a", {}, {"band": ["HH", "HV"]}, ["a_HH_1", "a_HV_1", "a_HH_2", "a_HV_2"]),
        (None, {}, {"band": ["HH", "HV"]}, ["HH_1", "HV_1", "HH_2", "HV_2"]),
        ("a", {"long_name": ("HH", "HV")}, {"band": [1, 2]}, ["HH_1", "HV_1", "HH_2", "HV_2"]),
        ("a", {"long_name": ("HH", "HV")}, {"band": [2, 1]}, ["HV_1", "HH_1", "HV_2", "HH_2"]),
    ],
)
def test_each_layer_of_a_stack_gets_its_own_name_and_pixels(name, attributes, labels, expected):
    values = np.arange(4 * 6 * 8, dtype="f4").reshape(2, 2, 6, 8) / 1000
    product = as_product(xr.DataArray(values, labels, ("time", "band", "y", "x"), name, attributes))
    assert product.band_names == expected
    for band_name, layer in zip(expected, values.reshape(4, 6, 8), strict=True):
        np.testing.assert_array_equal(product.read(band_name), layer)


def test_windows_across_uneven_chunks_are_those_of_numpy():
    values = np.arange(9 * 11, dtype="f4").reshape(9, 11)
    cache = ChunkCache(values.__getitem__, [(2, 4, 3), (5, 1, 5)], values.dtype, columns=1)
    for key in (np.s_[1:8, 3:9], np.s_[2:6, 5:6], np.s_[7, 4:], np.s_[::-1, ::2]):
        np.testing.assert_array_equal(cache[key], values[key])


def test_control_points_with_pixel_numbers_lie_at_the_pixel_centres():
    line, pixel = np.meshgrid([0, 20, 39], [0, 30, 59], indexing="ij")
    nodes = ("node_row", "node_column")
    dataset = xr.Dataset(
        {
            "Sigma0_HH": (("y", "x"), np.full((40, 60), 0.01, "f4")),
            "grid_line": (nodes, line),
            "grid_pixel": (nodes, pixel),
            "grid_latitude": (nodes, 70 - 0.01 * line),
            "grid_longitude": (nodes, 10 + 0.01 * pixel),
        }
    )
    position = as_product(dataset).geocoding.lonlat(30.5, 20.5)
    np.testing.assert_allclose(position, (10.3, 69.8), rtol=0, atol=1e-3)  # a tenth of a pixel


def test_a_south_up_map_in_a_file_is_flipped_with_its_coordinates(tmp_path):
    values = np.arange(4 * 5, dtype="f4").reshape(4, 5) / 100
    coordinates = {
        "lat": ("lat", [60.0, 61, 62, 63], {"units": "degrees_north"}),
        "lon": ("lon", [10.0, 11, 12, 13, 14], {"units": "degrees_east"}),
    }
    xr.Dataset({"Sigma0_HH": (("lat", "lon"), values)}, coordinates).to_netcdf(tmp_path / "map.nc")
    product = open_product(tmp_path / "map.nc")
    np.testing.assert_array_equal(product.read("Sigma0_HH"), values[::-1])
    np.testing.assert_array_equal(product.read("Sigma0_HH", (1, 0, 2, 1)), values[3:, 1:3])
    np.testing.assert_allclose(product.geocoding.lonlat(0.5, 0.5), (10, 63))
