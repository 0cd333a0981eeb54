"""Mosaicking of charts on one grid. Each cell is taken whole from one chart, so nothing is blended."""

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.core.block_means import block_means

# The rank of each `Status`; the higher one wins. Land ranks highest: a chart that has sea there was not masked.
_PRECEDENCE = np.array([2, 2, 1, 3, 0], np.uint8)
_SAME_TIME_HOURS = 1 / 3600  # observations less than a second apart are simultaneous
_UNKNOWN_AGE = 1e9  # hours; a chart without a time counts as the oldest
_MAX_BORDER_DISTANCE = 254  # cells; distances are stored as uint8, and 255 marks a corrected cell


class Mosaic:
    """A chart that is built up from several. The order in which they are added does not matter.

    In each cell the newer observation wins, unless it is doubtful and the older one is not. Between simultaneous
    observations a corrected cell wins, and then the cell that lies farther from the border of its own chart,
    where the classifier had more context.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.chart = Chart.unseen(shape)
        self.age: Image = np.full(shape, np.nan, np.float32)
        """The age of each cell's observation in hours, and NaN where it is unknown."""
        self._border_distance = np.zeros(shape, np.uint8)

    def add(self, window: Window, chart: Chart, age: Image) -> Array:
        """Add a chart that covers a window of the mosaic. The window may reach outside the mosaic.

        `age` has the chart's shape, and is in hours. The result is a mask of the cells that were taken from the
        chart, over the part of the window that lies inside the mosaic.
        """
        overlap = window.intersect(self.chart.window)
        in_chart = overlap.slices_in(window)
        new = chart[in_chart]
        new_age = age[in_chart]
        new_distance = _border_distances(chart)[in_chart]
        new_rank = _PRECEDENCE[new.status]
        old = self.chart[overlap.slices]
        old_age = self.age[overlap.slices]
        old_distance = self._border_distance[overlap.slices]
        old_rank = _PRECEDENCE[old.status]

        hours_newer = np.nan_to_num(old_age, nan=_UNKNOWN_AGE) - np.nan_to_num(new_age, nan=_UNKNOWN_AGE)
        # The concentration breaks the last tie, so that the order of the charts does not decide it.
        wins_at_same_time = new_distance > old_distance
        wins_at_same_time |= (new_distance == old_distance) & (new.total > old.total)
        wins_at_same_rank = np.where(
            np.abs(hours_newer) < _SAME_TIME_HOURS, wins_at_same_time, hours_newer > 0
        )
        won = new_rank > old_rank
        won |= (new_rank == old_rank) & wins_at_same_rank & (new.status != Status.UNSEEN)

        np.copyto(old.total, new.total, where=won)
        np.copyto(old.thin, new.thin, where=won)
        np.copyto(old.status, new.status, where=won)
        np.copyto(old_age, new_age, where=won)
        np.copyto(old_distance, new_distance, where=won)
        return np.asarray(won)


def _border_distances(chart: Chart) -> Array:
    """Each cell's distance from the border of the observed area, in cells. Corrected cells get the largest value."""
    distance = ndimage.distance_transform_cdt(np.pad(chart.status != Status.UNSEEN, 1))[1:-1, 1:-1]
    distance = np.minimum(distance, _MAX_BORDER_DISTANCE)
    return np.where(chart.status == Status.CORRECTED, _MAX_BORDER_DISTANCE + 1, distance).astype(np.uint8)


def fill_doubtful_cells(chart: Chart) -> Chart:
    """The chart with the total concentration of the nearest charted cell in each doubtful cell.

    A stored chart has no values in its doubtful cells, but the ice edge needs an estimate to cross them.
    """
    doubtful = chart.status == Status.DOUBTFUL
    if not doubtful.any() or not chart.is_charted.any():
        return chart
    nearest = ndimage.distance_transform_edt(~chart.is_charted, return_distances=False, return_indices=True)
    return Chart(np.where(doubtful, chart.total[tuple(nearest)], chart.total), chart.thin, chart.status)


def coarsened(chart: Chart, side: int) -> Chart:
    """The chart with cells of `side` x `side` of its own. Each has their commonest status and their mean values."""
    fractions = np.array([block_means(chart.status == status, side) for status in Status])
    is_mostly_corrected = fractions[Status.CORRECTED] > fractions[Status.CHARTED]
    # Charted and corrected cells vote together, since both have a concentration.
    fractions[Status.CHARTED] += fractions[Status.CORRECTED]
    status = fractions.argmax(axis=0).astype(np.uint8)
    status[(status == Status.CHARTED) & is_mostly_corrected] = Status.CORRECTED
    total = block_means(chart.charted(chart.total), side)
    thin = block_means(chart.charted(chart.thin), side)
    # Only a doubtful block also averages the estimates of its doubtful cells.
    total = np.where(status == Status.DOUBTFUL, block_means(chart.total, side), total)
    coarse = Chart(total, thin, status)
    for empty in (Status.LAND, Status.UNSEEN):
        coarse.clear(status == empty, empty)
    return coarse
