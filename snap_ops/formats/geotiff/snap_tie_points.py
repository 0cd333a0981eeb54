"""The geocoding of a GeoTIFF that SNAP wrote in radar geometry.

SNAP stores a grid of tie points and also a pixel scale. GDAL then takes the first point and the scale for a
map grid, and misplaces the image by hundreds of kilometres.
"""

from pathlib import Path

import numpy as np

from snap_ops.product.geometry.geocoding import TiePointGeocoding, to_sphere

_TIE_POINTS, _PIXEL_SCALE = 33922, 33550
_NODES = 100  # on each axis; SNAP writes one every 16 pixels


def snap_tie_points(path: Path) -> TiePointGeocoding | None:
    """The tie points of such a file; None for any other."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        tags = file.pages.first.tags
        numbers = np.ravel(tags.valueof(_TIE_POINTS, ())).astype(float)
        if _PIXEL_SCALE not in tags or numbers.size < 24 or numbers.size % 6:
            return None
    points = numbers.reshape(-1, 6)
    xs, ys = np.unique(points[:, 0]), np.unique(points[:, 1])
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) != len(points) or not (abs(points[:, 4]) <= 90).all():
        return None
    grid = points[np.lexsort((points[:, 0], points[:, 1]))].reshape(len(ys), len(xs), 6)
    rows, columns = (np.unique(np.linspace(0, len(a) - 1, _NODES).round().astype(int)) for a in (ys, xs))
    grid = grid[np.ix_(rows, columns)]
    return TiePointGeocoding.regular(xs[columns], ys[rows], to_sphere(grid[..., 3], grid[..., 4]))
