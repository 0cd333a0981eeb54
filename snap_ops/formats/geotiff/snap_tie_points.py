"""The geocoding of a GeoTIFF that SNAP wrote in radar geometry.

SNAP stores a grid of tie points and also a pixel scale. GDAL then takes the first point and the scale for a
map grid, and misplaces the image by hundreds of kilometres.
"""

from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.product.geometry.geocoding import TiePointGeocoding, to_sphere

_TIE_POINTS = 33922  # GeoTIFF's ModelTiepointTag
_PIXEL_SCALE = 33550  # GeoTIFF's ModelPixelScaleTag
_NODES = 100  # the most tie points to keep along each axis; SNAP writes one every 16 pixels


def snap_tie_points(path: Path) -> TiePointGeocoding | None:
    """Return the geocoding of a GeoTIFF that has both a grid of tie points and a pixel scale, or else None."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        tags = file.pages.first.tags
        numbers = np.ravel(tags.valueof(_TIE_POINTS, ())).astype(float)
        if _PIXEL_SCALE not in tags or numbers.size < 24 or numbers.size % 6:
            return None
    points = numbers.reshape(-1, 6)
    x, y, _, _, latitude, _ = points.T  # the others are a pixel's z, the longitude and the height
    xs = np.unique(x)
    ys = np.unique(y)
    is_full_grid = min(len(xs), len(ys)) >= 2 and len(xs) * len(ys) == len(points)
    if not is_full_grid or not (abs(latitude) <= 90).all():
        return None
    grid = points[np.lexsort((x, y))].reshape(len(ys), len(xs), 6)
    rows = _kept_nodes(len(ys))
    columns = _kept_nodes(len(xs))
    grid = grid[np.ix_(rows, columns)]
    return TiePointGeocoding.regular(xs[columns], ys[rows], to_sphere(grid[..., 3], grid[..., 4]))


def _kept_nodes(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, _NODES).round().astype(int))
