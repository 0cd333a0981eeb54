"""Geocoding from GDAL's transform or ground control points. Scattered points are fitted by a thin-plate spline."""

from typing import Any

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.product.geometry.geocoding import (
    MAP_GRIDS,
    Geocoding,
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    to_sphere,
)

_SPLINE_NODES = 21  # tie points along each side, at which the spline is evaluated
_MAX_SPLINE_POINTS = 1000  # more are thinned out, since the fit's cost grows with the cube of their number


def dataset_geocoding(dataset: Any, size: tuple[int, int] | None = None) -> Geocoding | None:
    """Return the geocoding of a rasterio dataset, or None if it has none.

    `size` is the image's width and height, if the dataset is only a small stand-in with the image's
    georeferencing.
    """
    if dataset.crs and not dataset.transform.is_identity:
        return MapGeocoding(dataset.crs.to_wkt(), tuple(dataset.transform)[:6])
    points, crs = dataset.gcps
    table = np.array([(point.col, point.row, point.x, point.y) for point in points]).reshape(-1, 4).T
    x, y, east, north = table
    if len(points) < 3 or not np.isfinite(table).all():
        return None
    if crs and not crs.is_geographic:
        east, north = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(east, north)
    width, height = size or (dataset.width, dataset.height)
    return geocoding_from_points(x, y, to_sphere(east, north), width, height)


def map_grids(dataset: Any) -> tuple[TiePointGrid, ...]:
    """Return the `corner_grids` of a dataset that has a transform but no coordinate system.

    Such a transform cannot locate the image, but it still gives the pixel size.
    """
    if dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        return ()
    return corner_grids(np.array(dataset.transform)[:6], dataset.width, dataset.height)


def corner_grids(transform: Array, width: int, height: int) -> tuple[TiePointGrid, ...]:
    """Return the map x and y of an image's corners as two tie-point grids, from an affine transform of shape (6,)."""
    corners = transform.reshape(2, 3) @ [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    return tuple(
        TiePointGrid(name, values.reshape(2, 2), 0, 0, width, height)
        for name, values in zip(MAP_GRIDS, corners, strict=True)
    )


def geocoding_from_points(
    x: Array, y: Array, vectors: Array, width: int, height: int
) -> TiePointGeocoding | None:
    """Make a tie-point geocoding from control points, or return None if they lie on one line.

    Parameters
    ----------
    x, y : ndarray of shape (points,)
        The points' positions in pixels. They may form a full grid or be scattered.
    vectors : ndarray of shape (points, 3)
        Their positions on the Earth as unit vectors, from `to_sphere`.
    width, height : int
        The image's size in pixels.
    """
    xs = np.unique(x)
    ys = np.unique(y)
    if min(len(xs), len(ys)) < 2:
        return None
    is_full_grid = len(xs) * len(ys) == len(x) == len(set(zip(x, y, strict=True)))
    if is_full_grid:
        row_by_row = np.lexsort((x, y))
        return TiePointGeocoding.regular(xs, ys, vectors[row_by_row].reshape(len(ys), len(xs), 3))
    from scipy.interpolate import RBFInterpolator

    xs = np.linspace(0, width, _SPLINE_NODES)
    ys = np.linspace(0, height, _SPLINE_NODES)
    nodes = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    thinned = slice(None, None, len(x) // _MAX_SPLINE_POINTS + 1)
    try:
        spline = RBFInterpolator(np.column_stack([x, y])[thinned], vectors[thinned], smoothing=1e-6)
    except np.linalg.LinAlgError:  # the points lie on one line
        return None
    return TiePointGeocoding.regular(xs, ys, spline(nodes).reshape(_SPLINE_NODES, _SPLINE_NODES, 3))
