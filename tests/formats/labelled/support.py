"""A small image with one bright pixel, whose true place is known, in the containers that labelled arrays come in."""

import numpy as np
import pyproj
import xarray as xr

from snap_ops import open_product
from snap_ops.api.datasets.sources import as_product

X = 500e3 + 1000.0 * np.arange(60)
Y = -1000e3 - 1000.0 * np.arange(40)
TO_DEGREES = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform
LON, LAT = TO_DEGREES(*np.meshgrid(X, Y))
ROW, COLUMN = 25, 50
POLAR = pyproj.CRS(3413)
CONTAINERS = ("memory", "netcdf", "zarr")


def marked():
    image = np.full((len(Y), len(X)), 0.01, "float32")
    image[ROW, COLUMN] = 1
    return image


def cf_map(**attributes):
    """On EPSG:3413, in metres."""
    return xr.Dataset(
        {"Sigma0_HH": (("y", "x"), marked(), {"grid_mapping": "polar", **attributes})},
        {"y": ("y", Y, {"units": "m"}), "x": ("x", X, {"units": "m"}), "polar": ((), 0, POLAR.to_cf())},
    )


def read(data, container, folder):
    """A Dataset or a DataTree as a product, directly or through a file."""
    if container == "memory":
        return as_product(data)
    if container == "netcdf":
        data.to_netcdf(folder / "scene.nc")
        return open_product(folder / "scene.nc")
    data.to_zarr(folder / "scene.zarr", consolidated=False, zarr_format=2 if container == "zarr" else 3)
    return open_product(folder / "scene.zarr")


def metres_off(product):
    """How far the bright pixel is placed from where it belongs."""
    row, column = np.argwhere(product.read(product.band_names[0]) == 1)[0]
    found = product.geocoding.lonlat(column + 0.5, row + 0.5)
    return pyproj.Geod(ellps="WGS84").inv(LON[ROW, COLUMN], LAT[ROW, COLUMN], *found)[2]
