"""An area of interest, as well-known text or as a file of polygons."""

import math
from dataclasses import dataclass

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.paths import user_path
from snap_ops.product.geometry.footprint import Footprint
from snap_ops.product.maps.grid import Grid


@dataclass(frozen=True)
class Region:
    """The part of a grid that an area reaches, and the area's polygons in the cells of that part."""

    window: Window
    polygons: Array

    @classmethod
    def on(cls, grid: Grid, text: str, *, is_file: bool) -> "Region":
        whole = Window(0, 0, grid.width, grid.height)
        if is_file:
            polygons = read_polygons(user_path(text), (grid.geocoding, whole)).in_pixels()
        else:
            polygons = Footprint(grid.geocoding, whole).in_pixels(_from_text(text))
        return cls.around(polygons, whole, f"geoRegion {text[:80]}")

    @classmethod
    def around(cls, polygons: Array, whole: Window, name: str) -> "Region":
        """From polygons in the cells of the `whole` grid."""
        if len(polygons):
            left, top, right, bottom = np.round(shapely.total_bounds(polygons), 2)
            x, y = math.floor(left), math.floor(top)
            window = Window(x, y, math.ceil(right) - x, math.ceil(bottom) - y).intersect(whole)
            if not window.is_empty:
                return cls(window, shapely.transform(polygons, lambda xy: xy - window[:2]))
        raise InputError(f"{name} lies outside the scenes; check that longitude comes before latitude.")

    def outside(self) -> Array:
        """The cells of the window whose centres are not in the area."""
        return np.asarray(rasterio.features.rasterize(self.polygons, self.window.shape, dtype="uint8") == 0)


def _from_text(text: str) -> Array:
    try:
        with np.errstate(invalid="ignore"):
            shapes = shapely.get_parts(shapely.from_wkt(text))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"geoRegion is not well-known text that can be read ({error}).") from None
    points = shapely.get_coordinates(shapes)
    if (
        not len(points)
        or (shapely.get_dimensions(shapes) < 2).any()
        or not (np.abs(points) <= (720, 90)).all()
    ):
        raise InputError(f"geoRegion {text[:80]} must be polygons in longitude and latitude.")
    return np.array([shapely.transform(shape, _across_antimeridian) for shape in shapes], object)


def _across_antimeridian(points: Array) -> Array:
    """A side from 170 to -170 degrees is meant the short way round. One from -180 to 180 goes around the globe."""
    steps = np.abs(np.diff(points[:, 0]))
    unwrapped = np.unwrap(points[:, 0], period=360)
    if (steps >= 360).any() or abs(unwrapped[-1] - points[-1, 0]) > 1:
        return points
    return np.column_stack([unwrapped, points[:, 1]])
