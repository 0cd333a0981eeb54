"""Where a product's pixels lie, how large they are, and the angle that they are seen at.

Sentinel-1's annotation comes first: SNAP regrids the tie points, so only that is the same in both hosts.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.core.incidence import Incidence
from snap_ops.errors import InputError
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import (
    MAP_GRIDS,
    Geocoding,
    MapGeocoding,
    TiePointGrid,
    pixel_sides,
    regular_grid,
)
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated_or_none, channels
from snap_ops.product.sentinel1.geolocation import geometry

_NODES_ON_MAP = 41  # along each side, which makes them about 15 km apart on an EW scene


def _annotated(product: Product) -> tuple[Geocoding | None, tuple[TiePointGrid, ...]]:
    """The annotation's geocoding and grids on the product's pixels. Bursts make an SLC's too rough to locate by."""
    found = (annotated_or_none(product, band) for band in product.bands if units.polarisation(band))
    if (annotation := next(filter(None, found), None)) is None:
        return None, ()
    (coding, grids), place = geometry(annotation.channel), annotation.place
    move = (place.x + (1 - place.step_x) / 2, place.y + (1 - place.step_y) / 2, place.step_x, place.step_y)
    return None if annotation.channel.is_slc else coding.moved(*move), tuple(
        grid.moved(*move) for grid in grids
    )


def geocoding(product: Product) -> Geocoding | None:
    """None also for a local map, which has no place on the Earth."""
    return _annotated(product)[0] or (None if _is_local(product.geocoding) else product.geocoding)


def _is_local(coding: Geocoding | None) -> bool:
    from pyproj import CRS

    return isinstance(coding, MapGeocoding) and CRS(coding.wkt).is_engineering


def pixel_area(product: Product) -> float | None:
    """In m², at the middle of the image."""
    if (coding := geocoding(product)) is None:
        return None
    return float(np.linalg.norm(np.cross(*pixel_sides(coding, product.width / 2, product.height / 2))))


def pixel_metres(product: Product) -> float | None:
    """The side of a square of a pixel's area, to two digits."""
    area = pixel_area(product)
    if area is None and (grid := map_grid(product)) is not None:
        area = abs(float(np.linalg.det(grid[:, :2])))
        if area <= 1:  # degrees, or the pixels themselves
            return None
    return float(f"{np.sqrt(area):.2g}") if area and area < np.inf else None


def is_projected(product: Product) -> bool:
    """Whether the pixels lie on a map of the Earth."""
    return isinstance(product.geocoding, MapGeocoding) and not _is_local(product.geocoding)


def map_grid(product: Product) -> Array | None:
    """The 2 x 3 matrix from pixels to map coordinates, also of a raster that names no system."""
    if isinstance(product.geocoding, MapGeocoding):
        return np.reshape(product.geocoding.transform, (2, 3))
    grids = [grid for name in MAP_GRIDS for grid in product.tie_points if grid.name == name]
    if len(grids) != 2:
        return None
    right, below, origin = np.array([grid.at([1, 0, 0], [0, 1, 0]) for grid in grids]).T
    return np.column_stack([right - origin, below - origin, origin])


def find_incidence(product: Product, band_name: str | None) -> Incidence | None:
    """From the named band, or else the annotation, tie points, or a band whose name says so.

    Geocoding drops the tie points, so for a map the annotation is looked up by longitude and latitude.
    """
    if band_name:
        return _from_band(product, product.band(band_name))
    for origin, grids in (("annotation", _annotated(product)[1]), ("tie points", product.tie_points)):
        if grid := next((grid for grid in grids if units.is_incidence(grid.name)), None):
            return _from_grid(origin, grid)
    bands = [band for band in product.bands if units.role(band) == "incidence"]
    if bands:
        return _from_band(product, min(bands, key=lambda band: "local" in band.name.lower()))
    annotated = channels(product.metadata)
    if annotated and is_projected(product) and not annotated[0].is_slc:
        with suppress(InputError):  # an annotation without its geolocation grid
            if grid := incidence_on_map(*geometry(annotated[0]), product):
                return _from_grid("annotation", grid)
    return None


def incidence_on_map(
    source: Geocoding, grids: Iterable[TiePointGrid], target: Product
) -> TiePointGrid | None:
    """The incidence angles among a source's tie points, as tie points of a map. They go on beyond the source's edge."""
    grid = next((grid for grid in grids if units.is_incidence(grid.name)), None)
    if grid is None or target.geocoding is None:
        return None
    xs, ys = (np.linspace(0, size, _NODES_ON_MAP) for size in (target.width, target.height))
    x, y = source.pixels(*target.geocoding.lonlat(*np.meshgrid(xs, ys)), near=grid.xs.mean())
    is_known = np.isfinite(x) & np.isfinite(y)
    if not is_known.any():
        return None
    angles = grid.at(np.where(is_known, x, x[is_known].mean()), np.where(is_known, y, y[is_known].mean()))
    return regular_grid(grid.name, xs, ys, angles, grid.unit)


def _from_grid(origin: str, grid: TiePointGrid) -> Incidence:
    def read(window: Window, size: int) -> Image:
        x = np.arange(window.x, window.right, size) + size / 2
        return grid.at(x, np.arange(window.y, window.bottom, size)[:, None] + size / 2).astype(np.float32)

    return Incidence(origin, read)


def _from_band(product: Product, band: Band) -> Incidence:
    def read(window: Window, size: int) -> Image:
        from snap_ops.algorithms.core.block_means import block_means

        values = product.read(band.name, window)
        return block_means(np.where(values > 0, values, np.float32("nan")), size, coverage=0.5)

    return Incidence(f"band {band.name}", read, band.name)
