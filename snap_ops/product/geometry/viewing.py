"""The viewing geometry of a product: its geocoding, the size of its pixels, and the incidence angle.

Sentinel-1's own annotation is preferred to the product's tie points. SNAP resamples the tie points, so only the
annotation gives the same result in both hosts.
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
    """The geocoding and the tie-point grids of Sentinel-1's annotation, on the product's pixels.

    An SLC product gets only the grids, because its bursts make the annotation's geocoding too inaccurate.
    """
    annotations = (annotated_or_none(product, band) for band in product.bands if units.polarisation(band))
    annotation = next(filter(None, annotations), None)
    if annotation is None:
        return None, ()
    coding, grids = geometry(annotation.channel)
    # The product may be a subset of the annotated image.
    place = annotation.place
    x, y = place.corner
    moved_grids = tuple(grid.regridded(x, y, place.step_x, place.step_y) for grid in grids)
    if annotation.channel.is_slc:
        return None, moved_grids
    return coding.regridded(x, y, place.step_x, place.step_y), moved_grids


def geocoding(product: Product) -> Geocoding | None:
    """A product's best geocoding. It is None if there is none, or only a local map with no place on the Earth."""
    if annotated := _annotated(product)[0]:
        return annotated
    return None if _is_local(product.geocoding) else product.geocoding


def _is_local(coding: Geocoding | None) -> bool:
    from pyproj import CRS

    return isinstance(coding, MapGeocoding) and CRS(coding.wkt).is_engineering


def pixel_area(product: Product) -> float | None:
    """The area in m² of a pixel at the middle of the image, or None without geocoding."""
    if (coding := geocoding(product)) is None:
        return None
    return float(np.linalg.norm(np.cross(*pixel_sides(coding, product.width / 2, product.height / 2))))


def pixel_metres(product: Product) -> float | None:
    """The side in metres of a square with a pixel's area, to two significant digits, or None if it is unknown."""
    area = pixel_area(product)
    if area is None and (grid := map_grid(product)) is not None:
        area = abs(float(np.linalg.det(grid[:, :2])))
        if area <= 1:  # the map's unit is then degrees or pixels, and not metres
            return None
    return float(f"{np.sqrt(area):.2g}") if area and area < np.inf else None


def is_projected(product: Product) -> bool:
    """Whether the pixels lie on a map of the Earth."""
    return isinstance(product.geocoding, MapGeocoding) and not _is_local(product.geocoding)


def map_grid(product: Product) -> Array | None:
    """The 2 x 3 affine matrix from pixels to map coordinates, or None. The coordinate system may be unknown."""
    if isinstance(product.geocoding, MapGeocoding):
        return np.reshape(product.geocoding.transform, (2, 3))
    grids = [grid for name in MAP_GRIDS for grid in product.tie_points if grid.name == name]
    if len(grids) != 2:
        return None
    right, below, origin = np.array([grid.at([1, 0, 0], [0, 1, 0]) for grid in grids]).T
    return np.column_stack([right - origin, below - origin, origin])


def find_incidence(product: Product, band_name: str | None) -> Incidence | None:
    """Find a product's incidence angles in degrees, or return None if it has none.

    They come from the named band, or else from the annotation, the tie points, or a band whose name says so.
    Terrain correction drops the tie points, so on a map the annotation is looked up by longitude and latitude.
    """
    if band_name:
        return _from_band(product, product.band(band_name))
    for origin, grids in (("annotation", _annotated(product)[1]), ("tie points", product.tie_points)):
        if grid := next((grid for grid in grids if units.is_incidence(grid.name)), None):
            return _from_grid(origin, grid)
    bands = [band for band in product.bands if units.role(band) == "incidence"]
    if bands:  # the angle on the ellipsoid is preferred to the local one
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
    """Resample the incidence angles among a source's tie-point `grids` to a tie-point grid of the map `target`.

    They are extrapolated beyond the source's edge. The result is None if there are no angles, or the map is too far.
    """
    grid = next((grid for grid in grids if units.is_incidence(grid.name)), None)
    if grid is None or target.geocoding is None:
        return None
    xs = np.linspace(0, target.width, _NODES_ON_MAP)
    ys = np.linspace(0, target.height, _NODES_ON_MAP)
    longitude, latitude = target.geocoding.lonlat(*np.meshgrid(xs, ys))
    x, y = source.pixels(longitude, latitude, near=grid.xs.mean())
    is_known = np.isfinite(x) & np.isfinite(y)
    if not is_known.any():
        return None
    # A node that cannot be located in the source takes the angle at the middle of the others.
    x = np.where(is_known, x, x[is_known].mean())
    y = np.where(is_known, y, y[is_known].mean())
    angles = grid.at(x, y)
    return regular_grid(grid.name, xs, ys, angles, grid.unit)


def _from_grid(origin: str, grid: TiePointGrid) -> Incidence:
    def read(window: Window, size: int) -> Image:
        """The angles at the centres of the window's blocks of `size` x `size` pixels."""
        x = np.arange(window.x, window.right, size) + size / 2
        y = np.arange(window.y, window.bottom, size)[:, None] + size / 2
        return grid.at(x, y).astype(np.float32)

    return Incidence(origin, read)


def _from_band(product: Product, band: Band) -> Incidence:
    def read(window: Window, size: int) -> Image:
        """The mean angles in the window's blocks of `size` x `size` pixels. An angle of 0 is a fill value."""
        from snap_ops.algorithms.core.block_means import block_means

        values = product.read(band.name, window)
        return block_means(np.where(values > 0, values, np.float32("nan")), size, coverage=0.5)

    return Incidence(f"band {band.name}", read, band.name)
