"""Joining charts on one grid, cell by cell."""

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.core.block_means import block_means

# By `Status`. Land comes first, since a chart without it was not masked.
_PRECEDENCE = np.array([2, 2, 1, 3, 0], np.uint8)
_SAME_TIME_HOURS = 1 / 3600
_UNKNOWN_AGE = 1e9  # hours
_DEEPEST = 254  # cells


class Mosaic:
    """A newer observation wins, unless it is in doubt and the older one is not. The order of adding does not matter.

    Between two of the same time, a corrected cell wins, and then the cell that lies deeper inside its own chart,
    where the classifier had more of the surroundings to go by.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.chart = Chart.unseen(shape)
        self.age: Image = np.full(shape, np.nan, np.float32)
        """In hours, and NaN where it is unknown."""
        self._depth = np.zeros(shape, np.uint8)

    def add(self, window: Window, chart: Chart, age: Image) -> Array:
        """Add a chart that covers a window, which may reach outside. It gives the cells inside that it won."""
        inside = window.intersect(self.chart.window)
        own = inside.slices_in(window)
        new, old = chart[own], self.chart[inside.slices]
        new_age, old_age = age[own], self.age[inside.slices]
        new_depth, old_depth = _depths(chart)[own], self._depth[inside.slices]
        new_rank, old_rank = _PRECEDENCE[new.status], _PRECEDENCE[old.status]
        newer_by = np.nan_to_num(old_age, nan=_UNKNOWN_AGE) - np.nan_to_num(new_age, nan=_UNKNOWN_AGE)
        is_deeper = (new_depth > old_depth) | ((new_depth == old_depth) & (new.total > old.total))
        wins_tie = np.where(np.abs(newer_by) < _SAME_TIME_HOURS, is_deeper, newer_by > 0)
        won = (new_rank > old_rank) | ((new_rank == old_rank) & wins_tie & (new.status != Status.UNSEEN))
        pairs = (
            (old.total, new.total),
            (old.thin, new.thin),
            (old.status, new.status),
            (old_age, new_age),
            (old_depth, new_depth),
        )
        for destination, source in pairs:
            np.copyto(destination, source, where=won)
        return np.asarray(won)


def _depths(chart: Chart) -> Array:
    """How many cells each lies from the chart's border, as uint8. Corrected ones count as the deepest."""
    distance = ndimage.distance_transform_cdt(np.pad(chart.status != Status.UNSEEN, 1))[1:-1, 1:-1]
    return np.where(chart.status == Status.CORRECTED, _DEEPEST + 1, np.minimum(distance, _DEEPEST)).astype(
        np.uint8
    )


def with_estimates(chart: Chart) -> Chart:
    """A stored chart has no values in its doubtful cells, so for the ice edge they take the nearest one."""
    doubtful = chart.status == Status.DOUBTFUL
    if not doubtful.any() or not chart.is_charted.any():
        return chart
    nearest = ndimage.distance_transform_edt(~chart.is_charted, return_distances=False, return_indices=True)
    return Chart(np.where(doubtful, chart.total[tuple(nearest)], chart.total), chart.thin, chart.status)


def coarsened(chart: Chart, side: int) -> Chart:
    """In blocks of `side` x `side` cells. A block has the commonest status, and the mean of its charted cells."""
    shares = np.array([block_means(chart.status == status, side) for status in Status])
    is_mostly_corrected = shares[Status.CORRECTED] > shares[Status.CHARTED]
    shares[Status.CHARTED] += shares[Status.CORRECTED]
    status = shares.argmax(axis=0).astype(np.uint8)
    status[(status == Status.CHARTED) & is_mostly_corrected] = Status.CORRECTED
    total, thin = (block_means(chart.charted(values), side) for values in (chart.total, chart.thin))
    coarse = Chart(np.where(status == Status.DOUBTFUL, block_means(chart.total, side), total), thin, status)
    for empty in (Status.LAND, Status.UNSEEN):
        coarse.clear(status == empty, empty)
    return coarse
