"""The evidence for land, one signed byte a pixel: above 0 on land, below 0 at sea, and never 0.

The coastline is where it crosses 0, between pixels.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel

NO_DATA, SEA, LAND = -128, -127, 127
CELL = 8
"""The side in pixels of the cells in which land is first told from sea, so that a scene fits in memory."""
_STEPS = 100  # in an evidence of 1


def quantised(evidence: Image) -> Array:
    size = np.clip(np.rint(abs(evidence) * _STEPS), 1, LAND)
    return np.where(np.isnan(evidence), NO_DATA, np.where(evidence > 0, size, -size)).astype(np.int8)


def land_mask(field: Array) -> Image:
    """1 on land, 0 at sea, NaN without data."""
    mask: Image = (field > 0).astype(np.float32)
    mask[field == NO_DATA] = np.nan
    return mask


@kernel
def sobel_edges(field: Array) -> Image:
    """1 on land where the mask has a Sobel gradient, for all but the outermost pixels. No-data is no edge."""
    out = np.zeros((field.shape[0] - 2, field.shape[1] - 2), np.float32)
    for y in range(len(out)):
        above, here, below, row = field[y], field[y + 1], field[y + 2], out[y]
        for x in range(len(row)):
            left = _sea(above[x]) + 2 * _sea(here[x]) + _sea(below[x])
            right = _sea(above[x + 2]) + 2 * _sea(here[x + 2]) + _sea(below[x + 2])
            top = _sea(above[x]) + 2 * _sea(above[x + 1]) + _sea(above[x + 2])
            bottom = _sea(below[x]) + 2 * _sea(below[x + 1]) + _sea(below[x + 2])
            edge = np.float32((here[x + 1] > 0) & ((left != right) | (top != bottom)))
            row[x] = np.float32(np.nan) if here[x + 1] == NO_DATA else edge
    return out


@kernel
def _sea(value: int) -> int:
    return int((value < 0) & (value != NO_DATA))


def drop_specks(field: Array, area: float) -> None:
    """Give islands of under `area` pixels to the sea, and then lakes that small to the land, in place."""
    if area > 1:
        _flip_small(field, 1, LAND, area, SEA)
        _flip_small(field, SEA, -1, area, LAND)


@kernel
def _flip_small(field: Array, low: int, high: int, area: float, other: int) -> None:
    """Connected parts are found on runs of pixels: a label for each pixel of a scene would take gigabytes."""
    firsts, starts, stops = _runs(field, low, high)
    parents = np.arange(len(starts))
    for y in range(1, len(field)):
        upper, lower = firsts[y - 1], firsts[y]
        while upper < firsts[y] and lower < firsts[y + 1]:
            if starts[upper] < stops[lower] and starts[lower] < stops[upper]:
                parents[_root(parents, lower)] = _root(parents, upper)
            if stops[upper] < stops[lower]:
                upper += 1
            else:
                lower += 1
    sizes = np.zeros(len(starts), np.int64)
    for run in range(len(starts)):
        sizes[_root(parents, run)] += stops[run] - starts[run]
    # A small part that touches only no-data or the border is all there is to see, and stays.
    surrounded = np.zeros(len(starts), np.bool_)
    for y in range(len(field)):
        for run in range(firsts[y], firsts[y + 1]):
            if sizes[_root(parents, run)] < area and _touches(field, y, starts[run], stops[run], other):
                surrounded[_root(parents, run)] = True
    for y in range(len(field)):
        for run in range(firsts[y], firsts[y + 1]):
            if surrounded[_root(parents, run)]:
                field[y, starts[run] : stops[run]] = other


@kernel
def _runs(field: Array, low: int, high: int) -> tuple[Array, Array, Array]:
    """Each row's first run, and each run's first column and the one after its last."""
    height, width = field.shape
    firsts = np.zeros(height + 1, np.int64)
    for y in range(height):
        row, before = field[y], field[y, :-1]
        after, count = row[1:], int(low <= row[0] <= high)
        for x in range(width - 1):
            count += (low <= after[x]) & (after[x] <= high) & ((before[x] < low) | (before[x] > high))
        firsts[y + 1] = firsts[y] + count
    starts, stops = np.empty(firsts[-1], np.int32), np.empty(firsts[-1], np.int32)
    for y in range(height):
        row, x = field[y], 0
        for run in range(firsts[y], firsts[y + 1]):
            while not low <= row[x] <= high:
                x += 1
            starts[run] = x
            while x < width and low <= row[x] <= high:
                x += 1
            stops[run] = x
    return firsts, starts, stops


@kernel
def _root(parents: Array, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def _touches(field: Array, y: int, start: int, stop: int, other: int) -> bool:
    for line in range(max(y - 1, 0), min(y + 2, len(field))):
        for x in range(max(start - 1, 0), min(stop + 1, field.shape[1])):
            if field[line, x] != NO_DATA and (field[line, x] > 0) == (other > 0):
                return True
    return False
