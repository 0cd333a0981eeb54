"""Tracing the coastline as the zero contour of an evidence field, by marching squares.

A line is an array of (points, 2) with x and y in pixels. The first pixel's centre is (0.5, 0.5).
"""

from collections.abc import Iterable

import contourpy
import numpy as np
import shapely

from snap_ops.algorithms.coast.field import NO_DATA
from snap_ops.algorithms.core import Array, Scan, Window

_TOLERANCE = 0.1  # pixels by which simplifying may move a line; the edge itself is less accurate
_TILE = 512  # pixels a side


def traced(field: Array, left: int, top: int) -> list[Array]:
    """The zero contours in the part of a field that starts at column `left` and row `top`.

    Parts that share their border pixels give lines that meet. With x to the right and y up, the land is on the
    left of each line.
    """
    if min(field.shape) < 2 or field.max() < 0 or not ((field < 0) & (field != NO_DATA)).any():
        return []
    generator = contourpy.contour_generator(
        z=np.ma.masked_equal(field, NO_DATA), corner_mask=False, line_type="Separate"
    )
    origin = (left + 0.5, top + 0.5)
    # Rounding makes the ends of the lines of neighbouring parts equal, so that they can be merged.
    return [np.round(np.add(np.asarray(line), origin), 4) for line in generator.lines(0)]


def joined(pieces: Iterable[Array]) -> list[Array]:
    """Merge pieces that meet into whole lines, simplify them, and sort them with the longest first."""
    merged = shapely.line_merge(
        shapely.MultiLineString([piece for piece in pieces if len(piece) > 1]), directed=True
    )
    lines = shapely.get_parts(merged)
    longest_first = np.argsort(-shapely.length(lines), kind="stable")
    lines = shapely.simplify(lines[longest_first], _TOLERANCE)
    return [shapely.get_coordinates(line) for line in lines]


def pixel_lines(field: Array, scan: Scan) -> list[Array]:
    """The coastlines of a whole field, with the longest first."""

    def trace(tile: Window) -> list[Array]:
        return traced(field[tile.y : tile.bottom + 1, tile.x : tile.right + 1], tile.x, tile.y)

    tiles = Window.of(field.shape).tiles(_TILE, _TILE)
    return joined(piece for pieces in scan.map(trace, tiles, "Lines") for piece in pieces)
