"""Converting lines and polygons from pixel coordinates to longitude and latitude.

A straight line in the image is a curve in longitude and latitude, so lines get extra vertices (densification).
Shapes that cross the antimeridian at ±180° are split there.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from snap_ops.product.geometry.geocoding import Floats, Geocoding, wrapped

_PRECISION = 1e-4  # degrees, which is about 10 m
_LONGEST_STEP = 10  # degrees of longitude between two vertices
# A segment's bend is its length in pixels times its step of longitude in radians. Drawn straight in degrees,
# it strays from its true course by a quarter of that, in pixels.
_LARGEST_BEND = 0.1
_MAX_HALVINGS = 16  # a limit is needed because, at the pole itself, no step is ever short enough


def densified(lines: Sequence[Floats], geocoding: Geocoding) -> tuple[list[Floats], list[Floats]]:
    """Add vertices until the lines stay in place when they are drawn straight in longitude and latitude.

    Parameters
    ----------
    lines : sequence of (n, 2) arrays
        The x and y of each line's vertices, in pixels.
    geocoding : Geocoding
        The geocoding of those pixels.

    Returns
    -------
    in_pixels, in_degrees : lists of (m, 2) arrays
        The densified lines as x and y, and as longitude (within ±180°) and latitude.
    """
    points = np.concatenate(lines)
    line_index = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    degrees = np.column_stack(geocoding.lonlat(*points.T))
    for _ in range(_MAX_HALVINGS):
        step = np.abs(wrapped(np.diff(degrees[:, 0])))
        bend = np.hypot(*np.diff(points, axis=0).T) * np.radians(step)
        is_within_line = np.diff(line_index) == 0
        too_long = np.flatnonzero(((step > _LONGEST_STEP) | (bend > _LARGEST_BEND)) & is_within_line)
        if not len(too_long):
            break
        midpoints = (points[too_long] + points[too_long + 1]) / 2
        degrees = np.insert(degrees, too_long + 1, np.column_stack(geocoding.lonlat(*midpoints.T)), axis=0)
        points = np.insert(points, too_long + 1, midpoints, axis=0)
        line_index = np.insert(line_index, too_long + 1, line_index[too_long])
    degrees[:, 0] = wrapped(degrees[:, 0])
    starts = np.flatnonzero(np.diff(line_index)) + 1
    return np.split(points, starts), np.split(degrees, starts)


def split_at_antimeridian(line: Floats) -> list[Floats]:
    """Split an (n, 2) line of longitudes and latitudes in degrees wherever it crosses ±180°.

    One part ends on the antimeridian, and the next starts at the same latitude with the opposite longitude.
    """
    crossings = np.flatnonzero(abs(np.diff(line[:, 0])) > 180) + 1
    parts = np.split(line, crossings)
    for index in range(len(parts) - 1):
        longitude_before, latitude_before = parts[index][-1]
        longitude_after, latitude_after = parts[index + 1][0]
        antimeridian = np.copysign(180, longitude_before)
        span = 360 - abs(longitude_before) - abs(longitude_after)
        fraction = (180 - abs(longitude_before)) / span if span else 0
        latitude = latitude_before + (latitude_after - latitude_before) * fraction
        parts[index] = np.vstack([parts[index], [antimeridian, latitude]])
        parts[index + 1] = np.vstack([[-antimeridian, latitude], parts[index + 1]])
    return parts


def located_polygons(
    polygons: Sequence[shapely.Polygon], geocoding: Geocoding, grid: float = _PRECISION
) -> list[tuple[int, shapely.Polygon]]:
    """Convert polygons from pixels to longitude and latitude, so that neighbours still share their borders.

    Only the borders are converted. They cut the world into faces, and each face is then looked up among the
    original polygons. So a polygon that crosses ±180° comes in parts, and one around a pole reaches up to it.

    Parameters
    ----------
    polygons : sequence of Polygon
        Polygons in pixel coordinates that do not overlap.
    geocoding : Geocoding
        The geocoding of those pixels.
    grid : float
        The vertices are rounded to this many degrees.

    Returns
    -------
    list of (int, Polygon)
        Valid polygons in degrees, each with the index of the polygon that it comes from, sorted by that index.
    """
    if not len(polygons):
        return []
    faces = _faces_in_degrees(polygons, geocoding, grid)
    inner_points = shapely.get_coordinates(shapely.point_on_surface(faces))
    middle_column = float(np.mean(shapely.total_bounds(polygons)[::2]))
    with np.errstate(invalid="ignore"):  # the face that is the rest of the world may lie off the map
        x, y = geocoding.pixels(inner_points[:, 0], inner_points[:, 1], near=middle_column)
    on_map = np.flatnonzero(np.isfinite(x + y))
    points = shapely.points(x[on_map], y[on_map])
    point_index, polygon_index = shapely.STRtree(polygons).query(points, predicate="intersects")
    face_index, first_match = np.unique(on_map[point_index], return_index=True)
    pairs = zip(polygon_index[first_match].tolist(), shapely.orient_polygons(faces[face_index]), strict=True)
    return sorted(pairs, key=lambda pair: pair[0])


def _faces_in_degrees(
    polygons: Sequence[shapely.Polygon], geocoding: Geocoding, grid: float
) -> NDArray[np.object_]:
    """An array of the faces into which the polygons' borders cut the world, in longitude and latitude."""
    borders = shapely.get_parts(shapely.line_merge(shapely.union_all(shapely.boundary(polygons))))
    _, lines = densified([shapely.get_coordinates(border) for border in borders], geocoding)
    parts = [shapely.LineString(part) for line in lines for part in split_at_antimeridian(line)]
    world_outline = shapely.box(-180, -90, 180, 90).boundary
    noded = shapely.union_all([*parts, world_outline], grid_size=grid)
    return np.asarray(shapely.get_parts(shapely.polygonize(shapely.get_parts(noded))))
