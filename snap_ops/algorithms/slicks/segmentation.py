"""Dark-spot segmentation: which cells are darker than the clean sea, and the formations that they make."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan, Window
from snap_ops.algorithms.slicks.grids import beside, closing, fill_in_strips, odd_side
from snap_ops.algorithms.slicks.smoothing import SmoothedSea

_NARROW_METRES, _NARROW_SIGMAS = 2000.0, 10
_PEAK_SIGMAS = 3.5
_SHARE_OF_PEAK = 0.38  # a sharp edge lies at one half, but analysts include the feathered rim
_LARGEST_HOLE_M2 = 400_000.0


class Formation(NamedTuple):
    """Cells that are connected by their sides, as a mask of a window of the grid."""

    window: Window
    mask: Array

    @property
    def area(self) -> int:
        """In cells."""
        return int(np.count_nonzero(self.mask))

    def mask_in(self, outer: Window) -> Array:
        """The mask in a window that contains the formation's own."""
        mask = np.zeros(outer.shape, bool)
        mask[self.window.slices_in(outer)] = self.mask
        return mask


def dark_cells(
    sea: SmoothedSea, level_db: Image, near_region: Array, in_region: Array, threshold_db: float, scan: Scan
) -> Array:
    """The mask of the cells that are more than `threshold_db` under the clean sea's level.

    All arrays have the shape of `sea.filtered`. `in_region` is the interior of the sharply outlined dark
    regions, and `near_region` includes their rims. Elsewhere only narrow formations count.
    """
    narrow = odd_side(max(_NARROW_METRES / sea.cell_metres, _NARROW_SIGMAS * sea.sigma))
    peak_side = odd_side(_PEAK_SIGMAS * sea.sigma + 1)

    def segment(rows: slice) -> Array:
        filtered = sea.filtered[rows]
        depth = level_db[rows] - filtered
        # The black top-hat is 0 on the dark side of a wind front, where the smooth level is too high.
        top_hat = closing(filtered, narrow) - filtered
        depth = np.nan_to_num(np.where(near_region[rows], depth, np.minimum(depth, top_hat)))
        # Smoothing spreads a very dark streak far beyond its edges, so its threshold rises with its depth.
        is_past_edge = depth > _SHARE_OF_PEAK * ndimage.maximum_filter(depth, peak_side)
        dark = (depth > threshold_db) & (is_past_edge | in_region[rows])
        for _ in range(2):
            _join_corners(dark, depth)
        return np.asarray(dark & np.isfinite(filtered))

    mask = np.empty(level_db.shape, bool)
    return fill_in_strips(mask, segment, narrow + peak_side + 2, scan, "Finding dark formations")


def _join_corners(dark: Array, depth: Image) -> None:
    """Where two dark cells touch only at a corner, mark the darker of the two cells between them.

    A thin diagonal streak then makes one polygon.
    """
    upper_left = dark[:-1, :-1]
    upper_right = dark[:-1, 1:]
    is_checkered = (upper_left == dark[1:, 1:]) & (upper_right == dark[1:, :-1]) & (upper_left != upper_right)
    rows, columns = np.nonzero(is_checkered)
    upper = columns + upper_left[rows, columns]
    lower = columns + upper_right[rows, columns]
    takes_upper = depth[rows, upper] >= depth[rows + 1, lower]
    dark[np.where(takes_upper, rows, rows + 1), np.where(takes_upper, upper, lower)] = True


def formations_in(mask: Array, window: Window, least_area: float = 0) -> Iterator[Formation]:
    """The formations of at least `least_area` cells in a mask that covers `window`."""
    labels, count = ndimage.label(mask)
    areas = np.bincount(labels[mask], minlength=count + 1)
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        if areas[label] >= least_area:
            own = Window(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
            yield Formation(own.shift(window.x, window.y), labels[rows, columns] == label)


def without_small_holes(formation: Formation, sea: SmoothedSea) -> Formation:
    """Fill the holes that speckle and ships leave, also at the image's edge. A hole with land or no-data stays."""
    image = Window.of(sea.filtered.shape)
    window = formation.window.grow(1).intersect(image)
    mask = formation.mask_in(window)
    labels, count = ndimage.label(~mask)
    is_hole = np.bincount(labels.ravel(), minlength=count + 1) * sea.cell_metres**2 < _LARGEST_HOLE_M2
    is_outside = np.ones(window.shape, bool)
    is_outside[formation.window.slices_in(window)] = False
    is_hole[labels[is_outside | np.isnan(sea.filtered[window.slices])]] = False
    return formation._replace(mask=(mask | is_hole[labels])[formation.window.slices_in(window)])


def outline_cells(mask: Array, is_sea: Array) -> tuple[Array, Array]:
    """The masks of the cells just inside and just outside a formation's outline, where it borders the sea."""
    outside = is_sea & ~mask
    return mask & beside(outside), outside & beside(mask)
