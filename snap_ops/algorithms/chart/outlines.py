"""Vectorises a chart: its zones as polygons, and its ice edge as contour lines (marching squares).

Coordinates are x and y in cells, and the centre of the first cell is (0.5, 0.5).
"""

from collections.abc import Sequence
from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.egg_code import Egg
from snap_ops.algorithms.chart.legend import EDGE_PERCENT, ZONE_LIMITS, ZONES, Status, Zone
from snap_ops.algorithms.chart.zones import FIRST_DRAWN, OUTSIDE, Regions
from snap_ops.algorithms.core import Array

_EDGE_TOLERANCE = 0.15  # cells by which simplification may move the ice edge
_SHORTEST_EDGE = 8  # cells; shorter lines are left out


class Area(NamedTuple):
    """One polygon of the chart."""

    polygon: shapely.Polygon
    zone: Zone
    total: float
    """The mean total concentration of its cells, in percent. It is NaN if none of them has a concentration."""
    thin: float
    """The mean concentration of thin ice, in percent."""
    code: str | None
    """SIGRID-3's CT: the zone's, or the one that an analyst gave."""
    is_drawn: bool = False
    """Whether it comes from an analyst's correction."""

    @property
    def egg(self) -> Egg | None:
        """The egg code, which only polygons of ice have."""
        return Egg.of(self.code, self.total, self.thin) if self.code and self.zone.kind == "I" else None


def areas(chart: Chart, zones: Array, drawn_codes: Sequence[str | None] = ()) -> list[Area]:
    """The polygons of a `zone_map`. They have no gaps or overlaps, and each cell's centre lies in its own zone.

    `drawn_codes` has the CT of each of the analyst's corrections, or None where the analyst gave no code.
    """
    regions = Regions.of(zones, chart)
    padded = np.pad(zones, 1, constant_values=OUTSIDE)
    found = []
    for outline, index, total, thin in zip(
        regions.outlines, regions.zones, regions.total, regions.thin, strict=True
    ):
        rings = [_smoothed_ring(np.array(ring), padded) for ring in outline["coordinates"]]
        polygon = shapely.Polygon(rings[0], holes=rings[1:])
        is_drawn = bool(index >= FIRST_DRAWN)
        if is_drawn:
            # Any ice at all puts a correction into the zone of open water or a higher one.
            zone = ZONES[max(np.digitize(np.round(total), ZONE_LIMITS), total > 0)]
            code = drawn_codes[index - FIRST_DRAWN] or zone.concentration
        else:
            zone = ZONES[index]
            code = zone.concentration
        found.append(Area(polygon, zone, float(total), float(thin), code, is_drawn))
    return found


def _smoothed_ring(ring: Array, padded_zones: Array) -> Array:
    """Redraw a ring along the cells' sides through the midpoints of those sides, as marching squares does.

    This removes the staircase. A corner of a cell is kept only where three or more borders meet, so the polygons
    on both sides of a border get the same vertices. `padded_zones` is the zone map with one more cell on each side.
    """
    side_lengths = np.abs(np.diff(ring, axis=0)).sum(axis=1)
    distance = np.concatenate([[0], np.cumsum(side_lengths)])
    half_steps = np.arange(0, distance[-1], 0.5)
    # These points are by turns the corners of cells and the midpoints of their sides.
    points = np.column_stack([np.interp(half_steps, distance, coordinate) for coordinate in ring.T])
    is_midpoint = np.arange(len(points)) % 2 == 1
    is_junction = np.zeros(len(points), bool)
    is_junction[::2] = _borders_at(points[::2], padded_zones) > 2
    kept = is_junction | is_midpoint
    points = points[kept]
    is_junction = is_junction[kept]
    # Points on a straight line are not needed.
    incoming = points - np.roll(points, 1, axis=0)
    outgoing = np.roll(points, -1, axis=0) - points
    is_bend = np.abs(incoming[:, 0] * outgoing[:, 1] - incoming[:, 1] * outgoing[:, 0]) > 1e-6
    return np.asarray(points[is_junction | is_bend].round(1))


def _borders_at(corners: Array, padded_zones: Array) -> Array:
    """The number of borders between zones, from 0 to 4, that meet at each of these corners of cells."""
    x, y = corners.round().astype(int).T
    top_left = padded_zones[y, x]
    top_right = padded_zones[y, x + 1]
    bottom_right = padded_zones[y + 1, x + 1]
    bottom_left = padded_zones[y + 1, x]
    borders = [
        top_left != top_right,
        top_right != bottom_right,
        bottom_right != bottom_left,
        bottom_left != top_left,
    ]
    return np.asarray(np.sum(borders, axis=0))


def ice_edge(chart: Chart) -> list[Array]:
    """The contours of the total concentration at `EDGE_PERCENT`, each as an (n, 2) array of x and y.

    With x to the right and y up, the ice is on the left of each line. The lines continue through doubtful cells,
    because a gap in the edge would look like a passage.
    """
    pieces = []
    for tile in chart.seen_tiles():
        # Tiles overlap by one cell, so that their lines meet.
        part = tile._replace(width=tile.width + 1, height=tile.height + 1).intersect(chart.window)
        if min(part.shape) > 1:
            total = np.ma.masked_invalid(chart.total[part.slices])
            lines = contourpy.contour_generator(z=total, line_type="Separate").lines(EDGE_PERCENT)
            first_centre = np.array([part.x, part.y]) + 0.5
            pieces += [shapely.LineString(np.round(np.asarray(line) + first_centre, 5)) for line in lines]
    if not pieces:
        return []
    merged = shapely.line_merge(shapely.multilinestrings(pieces), directed=True)
    long_lines = [line for line in shapely.get_parts(merged) if line.length >= _SHORTEST_EDGE]
    return [shapely.get_coordinates(line.simplify(_EDGE_TOLERANCE)) for line in long_lines]


def seen_outline(status: Array) -> Array:
    """The convex hull of the observed cells, as an (n, 2) array of x and y. It is empty if all cells are unseen."""
    seen = status != Status.UNSEEN
    rows = np.flatnonzero(seen.any(axis=1))
    if not len(rows):
        return np.empty((0, 2))
    left = seen[rows].argmax(axis=1)
    right = seen.shape[1] - seen[rows, ::-1].argmax(axis=1)
    corners = [np.column_stack([x, y]) for x in (left, right) for y in (rows, rows + 1)]
    hull = shapely.multipoints(np.concatenate(corners)).convex_hull
    return np.asarray(shapely.get_coordinates(hull))
