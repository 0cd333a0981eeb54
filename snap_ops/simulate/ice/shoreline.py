"""A simulated scene's land as GeoJSON, since no real shoreline has it."""

import json
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.product.geometry.geocoding import bilinear, to_sphere
from snap_ops.simulate.ice.sea import SeaCover

_MOST_NODES = 1500  # along each axis


def write_shoreline(target: Path, sea: SeaCover, tie_points: Array) -> None:
    """`tie_points` are rows of line, pixel, latitude and longitude. Longitudes may run past ±180°."""
    from contourpy import FillType, contour_generator

    ys, xs = np.unique(tie_points[:, 0]), np.unique(tie_points[:, 1])
    first_longitude = np.radians(tie_points[0, 3])
    vectors = to_sphere(tie_points[:, 3], tie_points[:, 2]).reshape(len(ys), len(xs), 3)

    def ring(points: Array) -> list[list[float]]:
        x, y, polar = bilinear(xs, ys, vectors, *points.T).T
        equatorial = x + 1j * y
        east = first_longitude + np.angle(equatorial / np.exp(1j * first_longitude))
        return list(np.degrees([east, np.arctan2(polar, np.abs(equatorial))]).T.round(6).tolist())

    columns, lines = (np.linspace(-2, n + 1, min(n // 2, _MOST_NODES)) for n in (sea.width, sea.height))
    contours = contour_generator(columns, lines, sea.inland(columns, lines), fill_type=FillType.OuterOffset)
    polygons = [
        [ring(part) for part in np.split(np.asarray(points), np.asarray(offsets)[1:-1])]
        for points, offsets in zip(*contours.filled(0, np.inf), strict=True)
    ]
    target.write_text(json.dumps({"type": "MultiPolygon", "coordinates": polygons}), encoding="utf-8")
