"""Dark-spot segmentation: which cells are darker than the clean sea, and the formations that they make."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan, Window
from snap_ops.algorithms.core.morphology import closing, window_extremes
from snap_ops.algorithms.slicks.grids import beside, fill_in_strips, odd_side
from snap_ops.algorithms.slicks.smoothing import SmoothedSea

_NARROW_METRES = 2000.0  # a formation up to this width counts without a sharply outlined region
_NARROW_SIGMAS = 10  # the minimum such width, in standard deviations of the smoothing
_PEAK_SIGMAS = 3.5  # the width of the window in which the greatest depth is found, in the same unit
_SHARE_OF_PEAK = 0.38  # a sharp edge lies at one half, but analysts include the feathered rim
_CLOSING_BIAS = 1.5  # standard deviations by which a closing lies above speckle
_LINE_TAPS = 7  # the samples along each line of the line detector
_LINE_DIRECTIONS = 8
_LINE_STEP_SIGMAS = 2.0  # the distance between the samples, in standard deviations of the smoothing
_LINE_SHARE = 0.55  # the mean depth along a dark line, as a share of the threshold
_CACHED_CELLS = 200_000  # a few arrays of this size stay in the processor's cache
_LARGEST_HOLE_M2 = 400_000.0  # smaller holes in a formation are filled


class Formation(NamedTuple):
    """Cells that are connected by their sides, as a mask of a window of the grid."""

    window: Window
    mask: Array

    @property
    def area(self) -> int:
        """The number of its cells."""
        return int(np.count_nonzero(self.mask))

    def mask_in(self, outer: Window) -> Array:
        """The mask in a window that contains the formation's own."""
        return painted([self], outer)


class DarkCells(NamedTuple):
    """Two masks of the grid."""

    dark: Array
    """The cells that are darker than the threshold."""
    on_line: Array
    """The cells on a dark line, which may be much fainter."""


def dark_cells(
    sea: SmoothedSea, level_db: Image, near_region: Array, in_region: Array, threshold_db: float, scan: Scan
) -> DarkCells:
    """Find the cells that are more than `threshold_db` under the clean sea's level.

    All arrays have the shape of `sea.filtered`. `in_region` is the interior of the sharply outlined dark
    regions, and `near_region` includes their rims. Elsewhere only narrow formations count.
    """
    narrow = odd_side(max(_NARROW_METRES / sea.cell_metres, _NARROW_SIGMAS * sea.sigma))
    peak_side = odd_side(_PEAK_SIGMAS * sea.sigma + 1)
    line_step = max(_LINE_STEP_SIGMAS * sea.sigma, 1)

    def segment(rows: slice) -> Array:
        filtered = sea.filtered[rows]
        depth = level_db[rows] - filtered
        # The black top-hat is 0 on the dark side of a wind front, where the smooth level is too high.
        top_hat = closing(filtered, narrow) - filtered - np.float32(_CLOSING_BIAS * sea.residual_db)
        depth = np.where(near_region[rows], depth, np.minimum(depth, top_hat))
        is_sea = np.isfinite(depth)
        depth[~is_sea] = 0
        # Smoothing spreads a very dark streak far beyond its edges, so its threshold rises with its depth.
        peak = window_extremes(depth, peak_side, np.maximum)
        dark = (depth > threshold_db) & ((depth > _SHARE_OF_PEAK * peak) | in_region[rows])
        # The cap keeps one very dark spot from making lines in all directions.
        along_line = darkest_line_mean(np.minimum(depth, np.float32(threshold_db)), line_step)
        on_line = (along_line > _LINE_SHARE * threshold_db) & (depth > peak / 2) & ~in_region[rows]
        for mask in (dark, on_line, dark, on_line):
            _join_corners(mask, depth)
        return np.asarray((dark + 2 * on_line.view(np.uint8)) * is_sea)

    halo = narrow + peak_side + math.ceil(_LINE_TAPS * line_step) + 2
    flags = fill_in_strips(np.empty(level_db.shape, np.uint8), segment, halo, scan, "Finding dark formations")
    return DarkCells(flags & 1 > 0, flags > 1)


def darkest_line_mean(depth: Image, step: float) -> Image:
    """A line detector: the greatest mean of `depth` along a short line through each cell, over eight directions.

    The line's samples lie `step` cells apart.
    """
    distances = step * (np.arange(_LINE_TAPS) - _LINE_TAPS // 2)
    margin = math.ceil(distances[-1])
    padded = np.pad(depth, margin)
    angles = np.arange(_LINE_DIRECTIONS) * np.pi / _LINE_DIRECTIONS
    lines = [
        [(round(distance * math.cos(angle)), round(distance * math.sin(angle))) for distance in distances]
        for angle in angles
    ]
    best = np.full_like(depth, -np.inf)
    for rows in Window.of(depth.shape).tiles(depth.shape[1], max(_CACHED_CELLS // depth.shape[1], 1)):
        total = np.empty(rows.shape, np.float32)
        for line in lines:
            total[:] = 0
            for x, y in line:
                total += padded[rows.shift(margin + x, margin + y).slices]
            np.maximum(best[rows.slices], total, out=best[rows.slices])
    return best / np.float32(_LINE_TAPS)


def _join_corners(dark: Array, depth: Image) -> None:
    """Where two dark cells touch only at a corner, mark the darker of the two cells between them.

    A thin diagonal streak then makes one polygon.
    """
    upper_left = dark[:-1, :-1]
    upper_right = dark[:-1, 1:]
    is_checkered = (upper_left == dark[1:, 1:]) & (upper_right == dark[1:, :-1]) & (upper_left != upper_right)
    rows, columns = np.unravel_index(np.flatnonzero(is_checkered), is_checkered.shape)
    upper = columns + upper_left[rows, columns]
    lower = columns + upper_right[rows, columns]
    takes_upper = depth[rows, upper] >= depth[rows + 1, lower]
    dark[np.where(takes_upper, rows, rows + 1), np.where(takes_upper, upper, lower)] = True


def formations_in(mask: Array, window: Window, min_area: float = 0) -> Iterator[Formation]:
    """The formations of at least `min_area` cells in a mask that covers `window`."""
    labels, count = ndimage.label(mask)
    areas = np.bincount(labels[mask], minlength=count + 1)
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        if areas[label] >= min_area:
            own = Window(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
            yield Formation(own.shift(window.x, window.y), labels[rows, columns] == label)


def painted(formations: Iterable[Formation], window: Window) -> Array:
    """The mask of all their cells, in a window that contains them."""
    mask = np.zeros(window.shape, bool)
    for formation in formations:
        mask[formation.window.slices_in(window)] |= formation.mask
    return mask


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
