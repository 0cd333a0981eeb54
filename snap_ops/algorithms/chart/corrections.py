"""Applies an analyst's corrections: polygons that replace the chart's cells inside them.

The analyst may draw new polygons, or edit a copy of the automatic chart's polygons. In such a copy, the
polygons that were not edited must change nothing, although their cells differ from the polygon's mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import ZONES, Status, Zone
from snap_ops.algorithms.chart.polygon_cells import covered_cells
from snap_ops.algorithms.chart.zones import Regions, zone_map
from snap_ops.algorithms.core import Array, Window, ratio

_MEAN_TOLERANCE = 1.0  # percentage points; the means in the automatic polygons are rounded


@dataclass(frozen=True)
class Correction:
    """One polygon of an analyst's, and what the chart is to show inside it."""

    shapes: Array
    """Shapely polygons with coordinates in cells. Clipping to the chart may have cut the polygon into several."""
    status: Status
    """`CORRECTED` if the polygon gives a concentration, and otherwise `LAND` or `DOUBTFUL`."""
    total: float = math.nan
    """The total concentration in percent."""
    thin_share: float | None = None
    """The fraction of the ice that is thin, from 0 to 1. If it is None, each cell keeps its own fraction."""
    code: str | None = None
    """SIGRID-3's code for the total concentration (CT), if the analyst gave one."""
    automatic_zone: Zone | None = None
    """The zone of an automatic polygon, if the analyst left the zone as it was. The outline or mean may be edited."""


class _Edit(NamedTuple):
    """The cells that one correction replaces, as a mask over a window of the chart."""

    has_new_value: bool
    correction_index: int
    window: Window
    cells: Array


def apply_corrections(chart: Chart, corrections: Sequence[Correction]) -> tuple[Array, list[int]]:
    """Correct a chart in place. Land stays land, and where polygons overlap, the later one counts.

    Returns
    -------
    correction_numbers : uint16 array of the chart's shape
        The number of the correction that gave each cell its concentration, counted from 1, and 0 for none.
    missed : list of int
        The indices of the corrections that cover no cell of sea.
    """
    edits, missed = _plan_edits(chart, corrections)
    # A new polygon is meant to lie over the unedited automatic ones, wherever it stands in the file.
    edits.sort(key=lambda edit: (edit.has_new_value, edit.correction_index))
    correction_numbers = np.zeros(chart.status.shape, np.uint16)
    for edit in edits:
        correction = corrections[edit.correction_index]
        _replace_cells(chart[edit.window.slices], edit.cells, correction)
        number = edit.correction_index + 1 if correction.status is Status.CORRECTED else 0
        correction_numbers[edit.window.slices][edit.cells] = number
    return correction_numbers, missed


def _plan_edits(chart: Chart, corrections: Sequence[Correction]) -> tuple[list[_Edit], list[int]]:
    """Each correction's cells in the uncorrected chart, and the indices of the corrections that cover no sea."""
    automatic = None
    if any(correction.automatic_zone for correction in corrections):
        automatic = Regions.of(zone_map(chart), chart)
    edits = []
    missed = []
    for index, correction in enumerate(corrections):
        window, inside = covered_cells(correction.shapes, chart.window)
        part = chart[window.slices]
        cells = inside & (part.status != Status.LAND)
        has_new_value = True
        if automatic and correction.automatic_zone:
            region_numbers = automatic.numbers[window.slices]
            has_new_value = not _is_mean_unedited(correction, part[inside], automatic, region_numbers[inside])
            if not has_new_value:
                # Only the outline can have moved, so only the cells that it takes from other zones change.
                cell_zones = np.append(-1, automatic.zones)[region_numbers]
                cells &= cell_zones != ZONES.index(correction.automatic_zone)
        elif not cells.any():
            missed.append(index)
        edits.append(_Edit(has_new_value, index, window, cells))
    return edits, missed


def _is_mean_unedited(
    correction: Correction, cells: Chart, automatic: Regions, region_numbers: Array
) -> bool:
    """Whether a polygon's percentage is still the mean of its cells, or of the region that it was made from.

    `cells` and `region_numbers` list the cells inside the polygon. It was made from the commonest of their regions.
    """
    if correction.status is not Status.CORRECTED or not region_numbers.size:
        return True
    commonest_region = np.bincount(region_numbers).argmax()
    region_means = np.append(np.nan, automatic.total)  # number 0 is outside every region
    means = [region_means[commonest_region]]
    if cells.is_charted.any():
        means.append(cells.total[cells.is_charted].mean())
    return any(abs(mean - correction.total) <= _MEAN_TOLERANCE for mean in means)


def _replace_cells(chart: Chart, cells: Array, correction: Correction) -> None:
    if correction.status is Status.LAND:
        chart.clear(cells, Status.LAND)
        return
    if correction.status is Status.CORRECTED:
        if correction.thin_share is None:
            thin_shares = np.nan_to_num(ratio(chart.charted(chart.thin)[cells], chart.total[cells]))
            chart.thin[cells] = correction.total * thin_shares
        else:
            chart.thin[cells] = correction.total * correction.thin_share
        chart.total[cells] = correction.total
    chart.status[cells] = correction.status
