"""Georeferencing from what GDAL finds in a file, and from scattered control points."""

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


def dataset_geocoding(dataset: Any, size: tuple[int, int] | None = None) -> Geocoding | None:
    """`size` is the image's width and height, if the dataset only stands for it."""
    if dataset.crs and not dataset.transform.is_identity:
        return MapGeocoding(dataset.crs.to_wkt(), tuple(dataset.transform)[:6])
    points, crs = dataset.gcps
    x, y, east, north = table = np.array([(p.col, p.row, p.x, p.y) for p in points]).reshape(-1, 4).T
    if len(points) < 3 or not np.isfinite(table).all():
        return None
    if crs and not crs.is_geographic:
        east, north = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(east, north)
    return gridded(x, y, to_sphere(east, north), *(size or (dataset.width, dataset.height)))


def map_grids(dataset: Any) -> tuple[TiePointGrid, ...]:
    """Without a coordinate system a transform locates nothing, but it still gives the pixel size."""
    if dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        return ()
    return corner_grids(np.array(dataset.transform)[:6], dataset.width, dataset.height)


def corner_grids(transform: Array, width: int, height: int) -> tuple[TiePointGrid, ...]:
    """The map coordinates of an image's corners, from the six numbers of a `MapGeocoding`'s transform."""
    corners = transform.reshape(2, 3) @ [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    return tuple(
        TiePointGrid(name, values.reshape(2, 2), 0, 0, width, height)
        for name, values in zip(MAP_GRIDS, corners, strict=True)
    )


def gridded(x: Array, y: Array, vectors: Array, width: int, height: int) -> TiePointGeocoding | None:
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
