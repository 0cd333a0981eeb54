"""Projects polygons from a map into an image's pixels, also across the antimeridian and around a pole."""

from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.core import Array, Window
from snap_ops.algorithms.core.polygons import Scanlines
from snap_ops.product.geometry.geocoding import Geocoding

WGS84 = "EPSG:4326"
_SIDE_POINTS = 100  # along the longer side of a footprint's outline
# A straight side may bend in the image, so polygons are divided into this many segments across a footprint.
_SEGMENTS = 1000


class Footprint:
    """The outline of a window of an image in the coordinate system `crs`, which is that of the polygons to project."""

    def __init__(self, geocoding: Geocoding, window: Window, crs: str = WGS84) -> None:
        from pyproj import CRS, Transformer

        self._geocoding = geocoding
        self._middle_column = window.x + window.width / 2
        self._to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)
        box = shapely.box(window.x, window.y, window.right, window.bottom)
        outline = shapely.get_coordinates(shapely.segmentize(box, max(window.shape) / _SIDE_POINTS))
        longitude, latitude = geocoding.lonlat(*outline.T)
        x, y = self._to_degrees.transform(longitude, latitude, direction="INVERSE")
        points = np.column_stack([x, y])[np.isfinite(x) & np.isfinite(y)]
        # Longitude repeats, so in degrees the footprint is also tried whole turns to the east and to the west.
        self._shifts = [0.0]
        if len(points) > 3 and CRS(crs).is_geographic:
            self._shifts = [-720, -360, 0, 360, 720]
            points[:, 0] = np.unwrap(points[:, 0], period=360)
            encircles_pole = abs(points[-1, 0] - points[0, 0]) > 180
            if encircles_pole:  # the outline is closed through the pole
                pole = np.copysign(90, points[0, 1])
                points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
        self._shape = shapely.make_valid(shapely.Polygon(points if len(points) > 3 else None))

    @property
    def boxes(self) -> list[Array]:
        """The footprint's bounding box (west, south, east, north), once for each of its repetitions in longitude."""
        return [np.add(self._shape.bounds, (shift, 0, shift, 0)) for shift in self._shifts]

    def in_pixels(self, polygons: Array) -> Array:
        """Clip an array of shapely polygons to the footprint, and return the parts in the image's pixels."""
        parts = [np.empty(0, object)]
        bounds = shapely.bounds(polygons).reshape(-1, 4)
        for shift, box in zip(self._shifts, self.boxes, strict=True):
            near = overlapping(bounds, box)
            if not near.any():
                continue
            outline = shapely.transform(
                self._shape, lambda points, shift=shift: points + np.array([shift, 0])
            )
            shapely.prepare(outline)
            # Clipping to a rectangle is fast. Only the pieces that cross the outline need the exact intersection.
            pieces = valid_polygons(shapely.clip_by_rect(polygons[near], *box))
            cut = ~shapely.contains(outline, pieces)
            pieces[cut] = shapely.intersection(pieces[cut], outline)
            pieces = shapely.segmentize(valid_polygons(pieces), max(box[2:] - box[:2]) / _SEGMENTS)
            parts.append(shapely.transform(pieces, lambda points, shift=shift: self._pixels(points, shift)))
        return np.concatenate(parts)

    def _pixels(self, points: Array, shift: float) -> Array:
        longitude, latitude = self._to_degrees.transform(points[:, 0] - shift, points[:, 1])
        return np.column_stack(self._geocoding.pixels(longitude, latitude, near=self._middle_column))


def overlapping(bounds: Array, box: Array) -> Array:
    """Which of the (n, 4) `bounds` meet the `box`. Each is west, south, east and north."""
    west, south, east, north = bounds.T
    return np.asarray((west <= box[2]) & (south <= box[3]) & (east >= box[0]) & (north >= box[1]))


def buffered(polygons: Array, distance: float, pixel_metres: Array) -> Array:
    """Grow an array of polygons in pixels by a distance in metres, or shrink them by a negative one.

    `pixel_metres` is a pixel's width and height. A single wide buffer of a detailed coast crosses itself so often
    that it takes gigabytes. So the buffer grows in steps, each of which closes the inlets that the next would cross.
    """
    pixel = pixel_metres.min()
    in_metres = shapely.simplify(shapely.transform(polygons, lambda xy: xy * pixel_metres), pixel / 4)
    reached = 0.0
    while reached < abs(distance):
        step = min(max(2 * reached, 8 * pixel), abs(distance) - reached)
        grown = shapely.union_all(shapely.buffer(in_metres, np.copysign(step, distance), quad_segs=16))
        in_metres = shapely.get_parts(shapely.simplify(grown, pixel / 20))
        reached += step
    in_metres = in_metres[~shapely.is_empty(in_metres)]
    return np.asarray(shapely.transform(in_metres, lambda xy: xy / pixel_metres))


def scanlines(polygons: Any, holes: Any = ()) -> Scanlines:
    """Prepare shapely polygons in pixels for rasterising. The polygons in `holes`, such as lakes, are taken out."""
    rings = []
    weights = []
    for shapes, sign in ((polygons, 1), (holes, -1)):
        parts = shapely.get_parts(np.array(shapes, object))
        found, part_indices = shapely.get_rings(parts, return_index=True)
        rings += [points[np.isfinite(points).all(axis=1)] for points in map(shapely.get_coordinates, found)]
        # The first ring of each part is its exterior, and the others are its holes.
        is_exterior = np.diff(part_indices, prepend=-1) != 0
        weights += np.where(is_exterior, sign, -sign).tolist()
    closed_rings = [np.vstack([ring, ring[:1]]) for ring in rings]
    return Scanlines.of(closed_rings, weights)


def valid_polygons(shapes: Any) -> Array:
    """Repair shapes and split them into an array of valid single polygons, leaving out lines and points.

    Drawn outlines may cross themselves, and clipping can leave lines and collections.
    """
    # A collection may hold multi-polygons, so it is split twice.
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return np.asarray(parts[is_polygon & ~shapely.is_empty(parts)])
