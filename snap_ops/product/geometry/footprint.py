"""Bringing polygons from a map into an image, also across the antimeridian and around a pole."""

from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.core import Array, Window
from snap_ops.algorithms.core.polygons import Scanlines
from snap_ops.product.geometry.geocoding import Geocoding

WGS84 = "EPSG:4326"
_SIDE_POINTS = 100
_SEGMENTS = 1000  # across a footprint: a straight edge on the map may be curved in the image


class Footprint:
    """The outline of a window of an image, in the polygons' coordinate system."""

    def __init__(self, geocoding: Geocoding, window: Window, crs: str = WGS84) -> None:
        from pyproj import CRS, Transformer

        self._geocoding, self._middle = geocoding, window.x + window.width / 2
        self._to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)
        box = shapely.box(window.x, window.y, window.right, window.bottom)
        outline = shapely.get_coordinates(shapely.segmentize(box, max(window[2:]) / _SIDE_POINTS))
        x, y = self._to_degrees.transform(*geocoding.lonlat(*outline.T), direction="INVERSE")
        points = np.column_stack([x, y])[np.isfinite(x) & np.isfinite(y)]
        self._shifts = [0.0]
        if len(points) > 3 and CRS(crs).is_geographic:
            self._shifts = [-720, -360, 0, 360, 720]
            points[:, 0] = np.unwrap(points[:, 0], period=360)
            if abs(points[-1, 0] - points[0, 0]) > 180:  # it goes around a pole
                pole = np.copysign(90, points[0, 1])
                points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
        self._shape = shapely.make_valid(shapely.Polygon(points if len(points) > 3 else None))

    @property
    def boxes(self) -> list[Array]:
        """West, south, east and north, for each turn of the globe."""
        return [np.add(self._shape.bounds, (shift, 0, shift, 0)) for shift in self._shifts]

    def in_pixels(self, polygons: Array) -> Array:
        """The parts of shapely's polygons that lie in the footprint, in the image's coordinates."""
        parts, bounds = [np.empty(0, object)], shapely.bounds(polygons).reshape(-1, 4)
        for shift, box in zip(self._shifts, self.boxes, strict=True):
            if not (near := overlapping(bounds, box)).any():
                continue
            outline = shapely.transform(
                self._shape, lambda points, shift=shift: points + np.array([shift, 0])
            )
            shapely.prepare(outline)
            pieces = valid_polygons(shapely.clip_by_rect(polygons[near], *box))
            cut = ~shapely.contains(outline, pieces)
            pieces[cut] = shapely.intersection(pieces[cut], outline)
            pieces = shapely.segmentize(valid_polygons(pieces), max(box[2:] - box[:2]) / _SEGMENTS)
            parts.append(shapely.transform(pieces, lambda points, shift=shift: self._pixels(points, shift)))
        return np.concatenate(parts)

    def _pixels(self, points: Array, shift: float) -> Array:
        return np.column_stack(
            self._geocoding.pixels(
                *self._to_degrees.transform(points[:, 0] - shift, points[:, 1]), near=self._middle
            )
        )


def overlapping(bounds: Array, box: Array) -> Array:
    """Which rows of west, south, east and north meet the box."""
    west, south, east, north = bounds.T
    return np.asarray((west <= box[2]) & (south <= box[3]) & (east >= box[0]) & (north >= box[1]))


def buffered(polygons: Array, distance: float, pixel_metres: Array) -> Array:
    """Polygons in pixels, grown by a distance in metres, or shrunk by a negative one.

    One wide buffer of a detailed coast crosses itself so often that it takes gigabytes. So it grows in steps, each
    of which closes the inlets that the next would cross.
    """
    pixel = pixel_metres.min()
    ground = shapely.simplify(shapely.transform(polygons, lambda xy: xy * pixel_metres), pixel / 4)
    reached = 0.0
    while reached < abs(distance):
        step = min(max(2 * reached, 8 * pixel), abs(distance) - reached)
        grown = shapely.union_all(shapely.buffer(ground, np.copysign(step, distance), quad_segs=16))
        ground = shapely.get_parts(shapely.simplify(grown, pixel / 20))
        reached += step
    return np.asarray(shapely.transform(ground[~shapely.is_empty(ground)], lambda xy: xy / pixel_metres))


def scanlines(polygons: Any, holes: Any = ()) -> Scanlines:
    """From shapely's polygons in pixels, less other polygons."""
    rings, weights = [], []
    for shapes, sign in ((polygons, 1), (holes, -1)):
        found, owner = shapely.get_rings(shapely.get_parts(np.array(shapes, object)), return_index=True)
        rings += [points[np.isfinite(points).all(axis=1)] for points in map(shapely.get_coordinates, found)]
        weights += np.where(np.diff(owner, prepend=-1), sign, -sign).tolist()
    return Scanlines.of([np.vstack([ring, ring[:1]]) for ring in rings], weights)


def valid_polygons(shapes: Any) -> Array:
    """Valid single polygons: clipping also leaves lines and collections, and drawn outlines cross themselves."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    return np.asarray(
        parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    )
