"""A chart as polygons and lines, in its cells: the first cell's centre is (0.5, 0.5)."""

from typing import NamedTuple

import contourpy
import numpy as np
import rasterio.features
import shapely
from scipy.ndimage import maximum_filter

from snap_ops.algorithms.chart.concentration import Chart
from snap_ops.algorithms.chart.legend import DOUBTFUL, EDGE_PERCENT, LAND, SEA_ZONES, ZONES, Zone
from snap_ops.algorithms.core import Array, ratio
from snap_ops.algorithms.core.sliding import smoothed

_OUTSIDE = 255
_SMALLEST = 16  # cells; a smaller zone joins its largest neighbour
_TOLERANCE = 1.0  # cells
_EDGE_TOLERANCE, _SHORTEST_EDGE = 0.15, 8  # cells


class Area(NamedTuple):
    """With the means of the chart's cells in it, in percent."""

    polygon: shapely.Polygon
    zone: Zone
    total: float
    thin: float


def areas(chart: Chart) -> list[Area]:
    """They are simplified together, so neighbours share their borders: there are no gaps and no overlaps."""
    zones = _zones(chart)
    found = list(rasterio.features.shapes(zones, mask=zones != _OUTSIDE))
    if not found:
        return []
    # A vertex at every corner of a cell, so that both sides of a border have the same ones.
    polygons = shapely.segmentize([shapely.geometry.shape(shape) for shape, _ in found], 1)
    polygons = shapely.transform(polygons, np.round)
    number = rasterio.features.rasterize(
        ((shape, index) for index, (shape, _) in enumerate(found)), zones.shape, dtype="int32"
    )
    valid = np.isfinite(chart.total) & (zones != _OUTSIDE)
    count, total, thin = (
        np.bincount(number[valid], v[valid], len(found)) for v in (valid, chart.total, chart.thin)
    )
    return [
        Area(polygon, ZONES[int(zone)], float(mean), float(thin_mean))
        for polygon, (_, zone), mean, thin_mean in zip(
            shapely.coverage_simplify(polygons, _TOLERANCE),
            found,
            ratio(total, count),
            ratio(thin, count),
            strict=True,
        )
    ]


def _zones(chart: Chart) -> Array:
    """Each cell's index into `ZONES`."""
    # Half way to the local mean: enough to calm a border, without a ribbon of each band along a sharp edge.
    total = (chart.total + smoothed(chart.total, 3)) / 2
    zones = np.digitize(total, [zone.lowest_percent for zone in SEA_ZONES[1:]]).astype(np.uint8)
    zones[np.isnan(total)] = _OUTSIDE
    zones[chart.doubtful] = ZONES.index(DOUBTFUL)
    if zones.size > _SMALLEST:
        sieved = rasterio.features.sieve(zones, _SMALLEST, mask=zones != _OUTSIDE)
        zones = _with_lost_ice(np.where(zones == _OUTSIDE, zones, sieved), chart.total >= EDGE_PERCENT)
        zones[chart.doubtful & (zones == 0)] = ZONES.index(DOUBTFUL)  # doubt never becomes "No ice seen"
    zones[chart.land] = ZONES.index(LAND)
    return zones


def _with_lost_ice(zones: Array, icy: Array) -> Array:
    """No ice may end up where none is said to be seen. It joins the ice beside it, or makes open water around it."""
    water = zones == 0
    beside = maximum_filter(np.where(zones < len(SEA_ZONES), zones, 0), 3)
    zones = np.where(water & icy, beside, zones)
    return np.where(maximum_filter(icy & (zones == 0), 3) & (zones == 0), np.uint8(1), zones)


def ice_edge(chart: Chart) -> list[Array]:
    """The contours of `EDGE_PERCENT`. With x to the right and y up, the ice is on the left of each.

    They go on through what is in doubt: a gap in the edge would look like a passage.
    """
    if min(chart.total.shape) < 2:
        return []
    generator = contourpy.contour_generator(z=np.ma.masked_invalid(chart.estimate), line_type="Separate")
    lines = (shapely.LineString(np.add(np.asarray(line), 0.5)) for line in generator.lines(EDGE_PERCENT))
    return [
        shapely.get_coordinates(line.simplify(_EDGE_TOLERANCE))
        for line in lines
        if line.length >= _SHORTEST_EDGE
    ]
