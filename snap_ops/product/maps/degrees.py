"""Polygons of a map in longitude and latitude, where straight lines bend and the Earth is cut at ±180°."""

from collections.abc import Sequence

import numpy as np
import shapely

from snap_ops.product.geometry.geocoding import Floats, Geocoding, wrapped

_GRID = 1e-4  # degrees: about 10 m
_LONGEST_STEP = 10  # degrees of longitude
_MOST_BEND = 0.1  # a side's length in pixels times its step in radians; it strays by a quarter of that
_MOST_HALVINGS = 16  # at the pole itself no step is ever short enough


def densified(lines: Sequence[Floats], geocoding: Geocoding) -> tuple[list[Floats], list[Floats]]:
    """Lines in pixels, with enough vertices to stay in place when joined in degrees: in pixels, and in degrees."""
    points, owner = np.concatenate(lines), np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    degrees = np.column_stack(geocoding.lonlat(*points.T))
    for _ in range(_MOST_HALVINGS):
        step = np.abs(wrapped(np.diff(degrees[:, 0])))
        bend = np.hypot(*np.diff(points, axis=0).T) * np.radians(step)
        if not len(
            long := np.flatnonzero(((step > _LONGEST_STEP) | (bend > _MOST_BEND)) & (np.diff(owner) == 0))
        ):
            break
        middles = (points[long] + points[long + 1]) / 2
        degrees = np.insert(degrees, long + 1, np.column_stack(geocoding.lonlat(*middles.T)), axis=0)
        points, owner = np.insert(points, long + 1, middles, axis=0), np.insert(owner, long + 1, owner[long])
    degrees[:, 0] = wrapped(degrees[:, 0])
    starts = np.flatnonzero(np.diff(owner)) + 1
    return np.split(points, starts), np.split(degrees, starts)


def split_at_antimeridian(line: Floats) -> list[Floats]:
    """Parts that end at ±180° and go on from ∓180°."""
    parts = np.split(line, np.flatnonzero(abs(np.diff(line[:, 0])) > 180) + 1)
    for index in range(len(parts) - 1):
        (before, south), (after, north) = parts[index][-1], parts[index + 1][0]
        side, span = np.copysign(180, before), 360 - abs(before) - abs(after)
        latitude = south + (north - south) * ((180 - abs(before)) / span if span else 0)
        parts[index] = np.vstack([parts[index], [side, latitude]])
        parts[index + 1] = np.vstack([[-side, latitude], parts[index + 1]])
    return parts


def located_polygons(
    polygons: Sequence[shapely.Polygon], geocoding: Geocoding, grid: float = _GRID
) -> list[tuple[int, shapely.Polygon]]:
    """Polygons in pixels that share their borders, as valid ones in degrees that still do, each with its index.

    One that crosses ±180° comes in parts, and one around a pole reaches up to it. For that the borders alone
    are moved, and the faces that they cut the world into are looked up in the map.
    Vertices are rounded to `grid` degrees.
    """
    if not len(polygons):
        return []
    borders = shapely.get_parts(shapely.line_merge(shapely.union_all(shapely.boundary(polygons))))
    _, lines = densified([shapely.get_coordinates(border) for border in borders], geocoding)
    parts = [shapely.LineString(part) for line in lines for part in split_at_antimeridian(line)]
    noded = shapely.union_all([*parts, shapely.box(-180, -90, 180, 90).boundary], grid_size=grid)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    with np.errstate(invalid="ignore"):  # the rest of the world may be off the map
        x, y = geocoding.pixels(
            inner[:, 0], inner[:, 1], near=float(np.mean(shapely.total_bounds(polygons)[::2]))
        )
    known = np.flatnonzero(np.isfinite(x + y))
    face, index = shapely.STRtree(polygons).query(shapely.points(x[known], y[known]), predicate="intersects")
    face, first = np.unique(known[face], return_index=True)
    return sorted(
        zip(index[first].tolist(), shapely.orient_polygons(faces[face]), strict=True), key=lambda p: p[0]
    )
