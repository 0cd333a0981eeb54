"""Where a product's pixels lie, how large they are, and the angle that they are seen at.

Sentinel-1's annotation comes first: SNAP regrids the tie points, so only that is the same in both hosts.
"""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.formats.safe_geometry import geometry
from snap_ops.product import units
from snap_ops.product.annotation import annotated_or_none
from snap_ops.product.geocoding import MAP_GRIDS, Geocoding, MapGeocoding, TiePointGrid, pixel_sides
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window

log = logging.getLogger(__name__)

_INCIDENCE = re.compile(r"(.*incid[ea]n.*|(sar_)?(ia|inc|inc_map|inc_angle|theta)|angle|.*_inc_map)")
_ANGLES = (10, 70)  # degrees at which a SAR can look at the sea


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


def pixel_metres(product: Product) -> float | None:
    """The side of a square of a pixel's area, to two digits."""
    if coding := geocoding(product):
        sides = pixel_sides(coding, product.width / 2, product.height / 2)
        area = float(np.linalg.norm(np.cross(*sides)))
    elif (grid := map_grid(product)) is not None:
        area = abs(float(np.linalg.det(grid[:, :2])))
        if area <= 1:  # degrees, or the pixels themselves
            return None
    else:
        return None
    return float(f"{np.sqrt(area):.2g}") if 0 < area < np.inf else None


def map_grid(product: Product) -> Array | None:
    """The 2 x 3 matrix from pixels to map coordinates, also of a raster that names no system."""
    if isinstance(product.geocoding, MapGeocoding):
        return np.reshape(product.geocoding.transform, (2, 3))
    grids = [grid for name in MAP_GRIDS for grid in product.tie_points if grid.name == name]
    if len(grids) != 2:
        return None
    right, below, origin = np.array([grid.at([1, 0, 0], [0, 1, 0]) for grid in grids]).T
    return np.column_stack([right - origin, below - origin, origin])


@dataclass(frozen=True)
class Incidence:
    """`read` gives degrees at the centres of a window's cells of a size, and NaN where they are unknown."""

    origin: str
    read: Callable[[Window, int], Image]
    band: Band | None = None


def find_incidence(product: Product, band_name: str | None) -> Incidence | None:
    """From the named band, or else the annotation, tie points, or a band whose name says so."""
    if band_name:
        return _from_band(product, product.band(band_name))
    for origin, grids in (("annotation", _annotated(product)[1]), ("tie points", product.tie_points)):
        if grid := next((grid for grid in grids if _INCIDENCE.fullmatch(grid.name.lower())), None):
            return _from_grid(origin, grid)
    bands = [band for band in product.bands if _INCIDENCE.fullmatch(band.name.lower())]
    return _from_band(product, min(bands, key=lambda band: "local" in band.name.lower())) if bands else None


def _from_grid(origin: str, grid: TiePointGrid) -> Incidence:
    def read(window: Window, size: int) -> Image:
        x = np.arange(window.x, window.right, size) + size / 2
        return grid.at(x, np.arange(window.y, window.bottom, size)[:, None] + size / 2).astype(np.float32)

    return Incidence(origin, read)


def _from_band(product: Product, band: Band) -> Incidence:
    def read(window: Window, size: int) -> Image:
        from snap_ops.algorithms.cells import cell_means

        values = product.read(band.name, window)
        return cell_means(np.where(values > 0, values, np.float32("nan")), size, coverage=0.5)

    return Incidence(f"band {band.name}", read, band)


def in_degrees(angles: Image, incidence: Incidence) -> Image:
    """Checked, with what cannot be an incidence as no-data."""
    if not (valid := angles[np.isfinite(angles)]).size:
        return angles
    middle = float(np.median(valid))
    if _ANGLES[0] < np.degrees(middle) < _ANGLES[1]:
        log.warning("The incidence in the %s is read as radians.", incidence.origin)
        angles = np.degrees(angles)
    elif not _ANGLES[0] < middle < _ANGLES[1]:
        raise InputError(
            f"The {incidence.origin} is no incidence angle: its median is {middle:.3g}. Name a band of degrees "
            "in incidenceBand, or leave this one out with Subset."
        )
    return np.where((angles > _ANGLES[0]) & (angles < _ANGLES[1]), angles, np.float32("nan"))
