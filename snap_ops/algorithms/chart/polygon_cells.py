"""Finds the cells of a grid that polygons cover. Polygons are shapely's, with coordinates in cells."""

import math

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.core import Array, Window


def bounding_window(polygons: Array, grid: Window, decimals: int | None = None) -> Window:
    """The smallest window around the polygons, clipped to the grid. It is empty if they do not reach the grid.

    With `decimals`, the polygons' bounds are rounded first, so that the rounding error of a map projection
    does not add a row or a column.
    """
    if not len(polygons):
        return Window(0, 0, 0, 0)
    bounds = shapely.total_bounds(polygons)
    if decimals is not None:
        bounds = np.round(bounds, decimals)
    left, top, right, bottom = bounds
    x = math.floor(left)
    y = math.floor(top)
    return Window(x, y, math.ceil(right) - x, math.ceil(bottom) - y).intersect(grid)


def covered_cells(polygons: Array, grid: Window) -> tuple[Window, Array]:
    """The polygons' bounding window, and a boolean mask of the cells in it whose centres lie in a polygon."""
    window = bounding_window(polygons, grid)
    if window.is_empty:
        return Window(0, 0, 0, 0), np.zeros((0, 0), bool)
    corner = rasterio.Affine.translation(window.x, window.y)
    return window, rasterio.features.rasterize(polygons, window.shape, transform=corner, dtype="uint8") > 0
