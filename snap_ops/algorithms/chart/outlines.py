"""A chart as polygons and lines, in its cells: the first cell's centre is (0.5, 0.5)."""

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

_EDGE_TOLERANCE, _SHORTEST_EDGE = 0.15, 8  # cells


class Area(NamedTuple):
    """With the means of the chart's cells in it, in percent."""

    polygon: shapely.Polygon
    zone: Zone
    total: float
    thin: float
    code: str | None
    """SIGRID-3's CT: the zone's, or the one that an analyst gave."""
    is_drawn: bool = False

    @property
    def egg(self) -> Egg | None:
        return Egg.of(self.code, self.total, self.thin) if self.code and self.zone.kind == "I" else None


def areas(chart: Chart, zones: Array, drawn_codes: Sequence[str | None] = ()) -> list[Area]:
    """The polygons of a `zone_map`. They have no gaps or overlaps, and each cell's centre lies in its own zone.

    `drawn_codes` has the CT of each of the analyst's polygons, where one was given.
    """
    regions = Regions.of(zones, chart)
    padded = np.pad(zones, 1, constant_values=OUTSIDE)
    found = []
    for outline, index, total, thin in zip(
        regions.outlines, regions.zones, regions.total, regions.thin, strict=True
    ):
        shell, *holes = (_without_steps(np.array(ring), padded) for ring in outline["coordinates"])
        is_drawn = bool(index >= FIRST_DRAWN)
        code = drawn_codes[index - FIRST_DRAWN] if is_drawn else None
        zone = ZONES[max(np.digitize(np.round(total), ZONE_LIMITS), total > 0) if is_drawn else index]
        polygon = shapely.Polygon(shell, holes)
        found.append(Area(polygon, zone, float(total), float(thin), code or zone.concentration, is_drawn))
    return found


def _without_steps(ring: Array, padded_zones: Array) -> Array:
    """A ring along the cells' sides, redrawn through the middles of those sides as in marching squares.

    Only the corners where three zones meet are kept. So both sides of a border get the same vertices.
    """
    distance = np.concatenate([[0], np.cumsum(np.abs(np.diff(ring, axis=0)).sum(axis=1))])
    half_steps = np.arange(0, distance[-1], 0.5)
    points = np.column_stack([np.interp(half_steps, distance, coordinate) for coordinate in ring.T])
    x, y = points[::2].round().astype(int).T
    a, b, c, d = (padded_zones[y + down, x + across] for down, across in ((0, 0), (0, 1), (1, 1), (1, 0)))
    is_junction = np.zeros(len(points), bool)
    is_junction[::2] = np.sum([a != b, b != c, c != d, d != a], axis=0) > 2
    kept = is_junction | (np.arange(len(points)) % 2 == 1)
    points, is_junction = points[kept], is_junction[kept]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    turns = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]) > 1e-6
    return np.asarray(points[is_junction | turns].round(1))


def ice_edge(chart: Chart) -> list[Array]:
    """The contours of `EDGE_PERCENT`. With x to the right and y up, the ice is on the left of each.

    They go on through what is in doubt: a gap in the edge would look like a passage.
    """
    pieces = []
    for tile in chart.seen_tiles():
        part = tile._replace(width=tile.width + 1, height=tile.height + 1).intersect(chart.window)
        if min(part.shape) > 1:
            total = np.ma.masked_invalid(chart.total[part.slices])
            lines = contourpy.contour_generator(z=total, line_type="Separate").lines(EDGE_PERCENT)
            corner = np.array([part.x, part.y]) + 0.5
            pieces += [shapely.LineString(np.round(np.asarray(line) + corner, 5)) for line in lines]
    joined = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces), directed=True))
        if pieces
        else ()
    )
    return [
        shapely.get_coordinates(line.simplify(_EDGE_TOLERANCE))
        for line in joined
        if line.length >= _SHORTEST_EDGE
    ]


def seen_outline(status: Array) -> Array:
    """The convex outline of the cells that are not unseen, as rows of x and y. It is empty if there are none."""
    seen = status != Status.UNSEEN
    rows = np.flatnonzero(seen.any(axis=1))
    left, right = seen[rows].argmax(axis=1), seen.shape[1] - seen[rows, ::-1].argmax(axis=1)
    corners = [np.column_stack([x, rows + below]) for x in (left, right) for below in (0, 1)]
    return (
        np.asarray(shapely.get_coordinates(shapely.multipoints(np.concatenate(corners)).convex_hull))
        if len(rows)
        else np.empty((0, 2))
    )
