"""Where a product's pixels lie, how large they are, and the angle that they are seen at.

Sentinel-1's annotation comes first: SNAP regrids the tie points, so only that is the same in both hosts.
"""

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.ice.incidence import Incidence
from snap_ops.product import units
from snap_ops.product.annotation import annotated_or_none
from snap_ops.product.geocoding import MAP_GRIDS, Geocoding, MapGeocoding, TiePointGrid, pixel_sides
from snap_ops.product.geolocation import geometry
from snap_ops.product.model import Band, Product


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
    """From the named band, or else the annotation, tie points, or a band whose name says so."""
    if band_name:
        return _from_band(product, product.band(band_name))
    for origin, grids in (("annotation", _annotated(product)[1]), ("tie points", product.tie_points)):
        if grid := next((grid for grid in grids if units.is_incidence(grid.name)), None):
            return _from_grid(origin, grid)
    bands = [band for band in product.bands if units.role(band) == "incidence"]
    return _from_band(product, min(bands, key=lambda band: "local" in band.name.lower())) if bands else None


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
