"""Replacing a chart's cells by what an analyst has drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import ZONES, Status, Zone
from snap_ops.algorithms.chart.zones import Regions, zone_map
from snap_ops.algorithms.core import Array, Window, ratio

_SAME_PERCENT = 1.0  # our polygons' means are rounded


@dataclass(frozen=True)
class Correction:
    """One of an analyst's polygons, in the chart's cells."""

    shapes: Array
    """Shapely's polygons: it may have been cut into several."""
    status: Status
    """Corrected for a concentration, or else land or doubtful."""
    total: float = math.nan
    thin_share: float | None = None
    """Of the ice, from 0 to 1. Without one, each cell keeps its own."""
    code: str | None = None
    """SIGRID-3's CT, if the concentration was given as one."""
    own_zone: Zone | None = None
    """Set for one of our own polygons whose zone was left as it was. Its outline or its mean may be edited."""


def corrected(chart: Chart, corrections: Sequence[Correction]) -> tuple[Array, list[int]]:
    """Correct a chart in place. Land stays land, and a later polygon lies over an earlier one.

    It gives each cell's correction as uint16, counted from 1, and the indices of those that cover no cell of sea.
    """
    drawn = np.zeros(chart.status.shape, np.uint16)
    placed = [_cells(correction.shapes, chart.window) for correction in corrections]
    automatic = Regions.of(zone_map(chart), chart) if any(each.own_zone for each in corrections) else None
    edits = []
    missed = []
    for index, (correction, (window, inside)) in enumerate(zip(corrections, placed, strict=True)):
        part = chart[window.slices]
        cells = inside & (part.status != Status.LAND)
        is_unedited = False
        if automatic and correction.own_zone:
            numbers = automatic.numbers[window.slices]
            is_unedited = _has_own_mean(correction, part[inside], automatic, numbers[inside])
            if is_unedited:  # so only a moved outline changes anything
                cells &= np.append(-1, automatic.zones)[numbers] != ZONES.index(correction.own_zone)
        elif not cells.any():
            missed.append(index)
        edits.append((not is_unedited, index, window, cells))
    # A new polygon is usually drawn over our own ones, wherever it stands in the file.
    for _, index, window, cells in sorted(edits, key=lambda edit: edit[:2]):
        _replace(chart[window.slices], cells, corrections[index])
        drawn[window.slices][cells] = (index + 1) * (corrections[index].status is Status.CORRECTED)
    return drawn, missed


def _cells(shapes: Array, whole: Window) -> tuple[Window, Array]:
    """A window around polygons, and which of its cells have their centres in them."""
    if len(shapes):
        left, top, right, bottom = shapely.total_bounds(shapes)
        x, y = math.floor(left), math.floor(top)
        if not (
            window := Window(x, y, math.ceil(right) - x, math.ceil(bottom) - y).intersect(whole)
        ).is_empty:
            corner = rasterio.Affine.translation(window.x, window.y)
            return window, rasterio.features.rasterize(
                shapes, window.shape, transform=corner, dtype="uint8"
            ) > 0
    return Window(0, 0, 0, 0), np.zeros((0, 0), bool)


def _has_own_mean(correction: Correction, cells: Chart, automatic: Regions, numbers: Array) -> bool:
    """Whether its percentage is still that of its cells, or that of the polygon which it was made from."""
    if correction.status is not Status.CORRECTED or not numbers.size:
        return True
    means = [np.append(np.nan, automatic.total)[np.bincount(numbers).argmax()]]
    if cells.is_charted.any():
        means.append(cells.total[cells.is_charted].mean())
    return any(abs(mean - correction.total) <= _SAME_PERCENT for mean in means)


def _replace(chart: Chart, cells: Array, correction: Correction) -> None:
    if correction.status is Status.LAND:
        chart.clear(cells, Status.LAND)
        return
    if correction.status is Status.CORRECTED:
        own_share = np.nan_to_num(ratio(chart.charted(chart.thin)[cells], chart.total[cells]))
        chart.thin[cells] = correction.total * (
            own_share if correction.thin_share is None else correction.thin_share
        )
        chart.total[cells] = correction.total
    chart.status[cells] = correction.status
