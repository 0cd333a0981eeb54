"""Writing a simulated scene's land as GeoJSON, since no real shoreline data set contains it."""

import json
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.product.geometry.geocoding import bilinear, to_sphere
from snap_ops.simulate.ice.sea import SeaCover

_MAX_NODES = 1500  # along each axis of the grid on which the shore is traced


def write_shoreline(target: Path, sea: SeaCover, tie_points: Array) -> None:
    """Trace the land's outline, and write it to `target` as one MultiPolygon.

    Each row of `tie_points` holds a line, a pixel, a latitude and a longitude. The written longitudes may run
    past ±180°, so that a polygon across the antimeridian stays in one piece.
    """
    from contourpy import FillType, contour_generator

    ys = np.unique(tie_points[:, 0])
    xs = np.unique(tie_points[:, 1])
    first_longitude = np.radians(tie_points[0, 3])
    vectors = to_sphere(tie_points[:, 3], tie_points[:, 2]).reshape(len(ys), len(xs), 3)

    def ring(points: Array) -> list[list[float]]:
        """Pixel positions of shape (n, 2) as pairs of longitude and latitude in degrees."""
        x, y, z = bilinear(xs, ys, vectors, *points.T).T
        equatorial = x + 1j * y
        longitude = first_longitude + np.angle(equatorial / np.exp(1j * first_longitude))
        latitude = np.arctan2(z, np.abs(equatorial))
        return list(np.degrees([longitude, latitude]).T.round(6).tolist())

    # The grid reaches two pixels beyond the image, so that land covers its edge pixels in full.
    columns = np.linspace(-2, sea.width + 1, min(sea.width // 2, _MAX_NODES))
    lines = np.linspace(-2, sea.height + 1, min(sea.height // 2, _MAX_NODES))
    contours = contour_generator(columns, lines, sea.inland(columns, lines), fill_type=FillType.OuterOffset)
    polygons = [
        [ring(part) for part in np.split(np.asarray(points), np.asarray(offsets)[1:-1])]
        for points, offsets in zip(*contours.filled(0, np.inf), strict=True)
    ]
    target.write_text(json.dumps({"type": "MultiPolygon", "coordinates": polygons}), encoding="utf-8")
