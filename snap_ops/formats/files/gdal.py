"""Pixels and georeferencing through GDAL."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.errors import InputError
from snap_ops.formats.files.raw import Coding
from snap_ops.product.geocoding import (
    MAP_GRIDS,
    Geocoding,
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    to_sphere,
)

_CACHE_BYTES = 256 * 2**20


def bound_cache() -> None:
    """GDAL's default cache grows with the machine."""
    from rasterio.env import get_gdal_config, set_gdal_config

    if "GDAL_CACHEMAX" not in os.environ and get_gdal_config("GDAL_CACHEMAX") > _CACHE_BYTES:
        set_gdal_config("GDAL_CACHEMAX", _CACHE_BYTES)


def open_dataset(path: Path, driver: str = "GTiff") -> Any:
    """A rasterio dataset. The driver is fixed, so that a file cannot point GDAL at other files or hosts."""
    import rasterio

    bound_cache()
    try:
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            return rasterio.open(path.absolute(), driver=driver)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is empty, truncated or not a {driver} raster ({error}).") from error


@dataclass(frozen=True)
class GdalRaster:
    """One band of a TIFF. A dataset serves one thread at a time, so there is a pool of them."""

    path: Path
    index: int = 1
    coding: Coding = field(default_factory=Coding)
    masked: bool = False
    _idle: list[Any] = field(default_factory=list, repr=False, compare=False)

    def samples(self, window: Window) -> Array:
        return self._read("read", window)

    def __call__(self, window: Window) -> Image:
        values = self.coding.decode(self.samples(window))
        if self.masked:
            values[self._read("read_masks", window) == 0] = np.nan
        return values

    def _read(self, method: str, window: Window) -> Array:
        from rasterio.errors import RasterioError

        try:
            dataset = self._idle.pop()
        except IndexError:
            dataset = open_dataset(self.path)
        try:
            extent = ((window.y, window.bottom), (window.x, window.right))
            return np.asarray(getattr(dataset, method)(self.index, window=extent))
        except RasterioError as error:
            raise InputError(f"{self.path} is truncated or damaged near row {window.y}.") from error
        finally:
            self._idle.append(dataset)


def dataset_geocoding(dataset: Any) -> Geocoding | None:
    if dataset.crs and not dataset.transform.is_identity:
        return MapGeocoding(dataset.crs.to_wkt(), tuple(dataset.transform)[:6])
    points, crs = dataset.gcps
    x, y, east, north = table = np.array([(p.col, p.row, p.x, p.y) for p in points]).reshape(-1, 4).T
    if len(points) < 3 or not np.isfinite(table).all():
        return None
    if crs and not crs.is_geographic:
        east, north = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(east, north)
    return _gridded(x, y, to_sphere(east, north), dataset.width, dataset.height)


def map_grids(dataset: Any) -> tuple[TiePointGrid, ...]:
    """Without a coordinate system a transform locates nothing, but it still gives the pixel size."""
    if dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        return ()
    corners = np.array(dataset.transform).reshape(3, 3) @ [
        [0, dataset.width] * 2,
        [0, 0, *[dataset.height] * 2],
        [1] * 4,
    ]
    return tuple(
        TiePointGrid(name, values.reshape(2, 2), 0, 0, dataset.width, dataset.height)
        for name, values in zip(MAP_GRIDS, corners[:2], strict=True)
    )


def _gridded(x: Array, y: Array, vectors: Array, width: int, height: int) -> TiePointGeocoding | None:
    xs, ys = np.unique(x), np.unique(y)
    if min(len(xs), len(ys)) < 2:
        return None
    if len(xs) * len(ys) == len(x) == len(set(zip(x, y, strict=True))):
        return TiePointGeocoding.regular(xs, ys, vectors[np.lexsort((x, y))].reshape(len(ys), len(xs), 3))
    from scipy.interpolate import RBFInterpolator

    xs, ys = np.linspace(0, width, 21), np.linspace(0, height, 21)
    nodes = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    some = slice(None, None, len(x) // 1000 + 1)
    try:
        spline = RBFInterpolator(np.column_stack([x, y])[some], vectors[some], smoothing=1e-6)
    except np.linalg.LinAlgError:  # the points lie on one line
        return None
    return TiePointGeocoding.regular(xs, ys, spline(nodes).reshape(21, 21, 3))
