"""An area of interest, as well-known text or as a file of polygons."""

from dataclasses import dataclass

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.chart.polygon_cells import bounding_window
from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.paths import user_path
from snap_ops.product.geometry.footprint import Footprint
from snap_ops.product.maps.grid import Grid


@dataclass(frozen=True)
class Region:
    """An area of interest on a grid."""

    window: Window
    """The area's bounding box, clipped to the grid."""
    polygons: Array
    """Shapely polygons, with coordinates in cells from the corner of `window`."""

    @classmethod
    def on(cls, grid: Grid, text: str, *, is_file: bool) -> "Region":
        """The region for the parameter geoRegion, whose `text` is a file's path or WKT in longitude and latitude."""
        whole = Window(0, 0, grid.width, grid.height)
        if is_file:
            polygons = read_polygons(user_path(text), (grid.geocoding, whole)).in_pixels()
        else:
            polygons = Footprint(grid.geocoding, whole).in_pixels(_from_text(text))
        return cls.around(polygons, whole, f"geoRegion {text[:80]}")

    @classmethod
    def around(cls, polygons: Array, whole: Window, name: str) -> "Region":
        """The region for polygons in the cells of the `whole` grid. `name` stands for the area in the error."""
        window = bounding_window(polygons, whole, decimals=2)
        if window.is_empty:
            raise InputError(f"{name} lies outside the scenes; check that longitude comes before latitude.")
        corner = (window.x, window.y)
        return cls(window, shapely.transform(polygons, lambda xy: xy - corner))

    def outside(self) -> Array:
        """A mask over the window, which is true for the cells whose centres are not in the area."""
        return np.asarray(rasterio.features.rasterize(self.polygons, self.window.shape, dtype="uint8") == 0)


def _from_text(text: str) -> Array:
    """Parse well-known text into an array of shapely polygons in longitude and latitude."""
    try:
        with np.errstate(invalid="ignore"):
            shapes = shapely.get_parts(shapely.from_wkt(text))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"geoRegion is not well-known text that can be read ({error}).") from None
    points = shapely.get_coordinates(shapes)
    are_polygons = len(points) > 0 and (shapely.get_dimensions(shapes) >= 2).all()
    are_degrees = (np.abs(points) <= (720, 90)).all()
    if not (are_polygons and are_degrees):
        raise InputError(f"geoRegion {text[:80]} must be polygons in longitude and latitude.")
    return np.array([shapely.transform(shape, _across_antimeridian) for shape in shapes], object)


def _across_antimeridian(points: Array) -> Array:
    """Unwrap a polygon's longitudes, so that a side from 170 to -170 degrees takes the short way round.

    A polygon with a side from -180 to 180 degrees, or one around a pole, is left as it is.
    """
    spans_globe = (np.abs(np.diff(points[:, 0])) >= 360).any()
    unwrapped = np.unwrap(points[:, 0], period=360)
    encircles_pole = abs(unwrapped[-1] - points[-1, 0]) > 1
    if spans_globe or encircles_pole:
        return points
    return np.column_stack([unwrapped, points[:, 1]])
