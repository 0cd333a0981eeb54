"""The coastline as lines, in pixel positions: the first pixel's centre is (0.5, 0.5)."""

from collections.abc import Iterable

import contourpy
import numpy as np
import shapely

from snap_ops.algorithms.coast.field import NO_DATA
from snap_ops.algorithms.core import Array, Scan, Window

_TOLERANCE = 0.1  # pixels: under the error of the edge itself
_TILE = 512


def traced(field: Array, left: int, top: int) -> list[Array]:
    """The zero contours in a part of the field. Parts that share their border pixels give lines that meet.

    With x to the right and y up, the land is on the left of each line.
    """
    if min(field.shape) < 2 or field.max() < 0 or not ((field < 0) & (field != NO_DATA)).any():
        return []
    generator = contourpy.contour_generator(
        z=np.ma.masked_equal(field, NO_DATA), corner_mask=False, line_type="Separate"
    )
    return [np.round(np.add(np.asarray(line), (left + 0.5, top + 0.5)), 4) for line in generator.lines(0)]


def joined(pieces: Iterable[Array]) -> list[Array]:
    """Whole lines, longest first, without the vertices that add nothing."""
    merged = shapely.line_merge(
        shapely.MultiLineString([piece for piece in pieces if len(piece) > 1]), directed=True
    )
    lines = shapely.get_parts(merged)
    lines = shapely.simplify(lines[np.argsort(-shapely.length(lines), kind="stable")], _TOLERANCE)
    return [shapely.get_coordinates(line) for line in lines]


def pixel_lines(field: Array, scan: Scan) -> list[Array]:
    def trace(tile: Window) -> list[Array]:
        return traced(field[tile.y : tile.bottom + 1, tile.x : tile.right + 1], tile.x, tile.y)

    tiles = Window.of(field.shape).tiles(_TILE, _TILE)
    return joined(piece for pieces in scan.map(trace, tiles, "Lines") for piece in pieces)
