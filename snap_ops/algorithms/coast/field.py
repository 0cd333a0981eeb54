"""The evidence for land, one signed byte a pixel: above 0 on land, below 0 at sea, and never 0.

The coastline is where it crosses 0, between pixels.
"""

import numpy as np

from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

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


def sobel_edges(field: Array) -> Image:
    """1 on land where the mask has a Sobel gradient, for all but the outermost pixels. No-data is no edge."""
    is_sea = ((field < 0) & (field != NO_DATA)).view(np.uint8)
    columns = is_sea[:-2] + 2 * is_sea[1:-1] + is_sea[2:]
    rows = is_sea[:, :-2] + 2 * is_sea[:, 1:-1] + is_sea[:, 2:]
    has_gradient = (columns[:, :-2] != columns[:, 2:]) | (rows[:-2] != rows[2:])
    centre = field[1:-1, 1:-1]
    edges: Image = (has_gradient & (centre > 0)).astype(np.float32)
    edges[centre == NO_DATA] = np.nan
    return edges


def drop_specks(field: Array, area: float) -> None:
    """Give islands of under `area` pixels to the sea, and then lakes that small to the land, in place."""
    if area > 1:
        _flip_small(field, 1, LAND, float(area), SEA)
        _flip_small(field, SEA, -1, float(area), LAND)


def _flip_small(field: Array, low: int, high: int, area: float, other: int) -> None:
    """Set the small connected parts whose values lie from `low` to `high` to `other`.

    The parts are found by union-find on runs of pixels: a label for each pixel of a scene would take gigabytes.
    """
    firsts = np.zeros(len(field) + 1, np.int64)
    _count_runs(field, low, high, firsts)
    starts, stops = np.empty((2, firsts[-1]), np.int32)
    parents = np.arange(firsts[-1], dtype=np.int64)
    _join_runs(field, low, high, firsts, starts, stops, parents)
    sizes = np.bincount(parents, stops - starts)
    is_small = sizes[parents] < area
    _flip_surrounded(field, other, firsts, starts, stops, parents, is_small, np.zeros(len(parents), bool))


@kernel
def _count_runs(field: Array, low: int, high: int, firsts: Array) -> None:
    """Fill `firsts` with the number of each row's first run."""
    for y in range(len(field)):
        row = row_at(field, y)
        count = 1 if low <= row[0] <= high else 0
        for x in range(field.shape[1] - 1):
            count += (low <= row[x + 1]) & (row[x + 1] <= high) & ((row[x] < low) | (row[x] > high))
        firsts[y + 1] = firsts[y] + count


@kernel
def _join_runs(
    field: Array, low: int, high: int, firsts: Array, starts: Array, stops: Array, parents: Array
) -> None:
    """Find each run's first column and the one after its last. Runs of one part get the same parent."""
    tree = row_at(parents, 0)
    for y in range(len(field)):
        row = row_at(field, y)
        x = 0
        for run in range(firsts[y], firsts[y + 1]):
            while not low <= row[x] <= high:
                x += 1
            starts[run] = x
            while x < field.shape[1] and low <= row[x] <= high:
                x += 1
            stops[run] = x
        upper = firsts[y - 1] if y else 0
        lower = firsts[y]
        while upper < firsts[y] and lower < firsts[y + 1]:
            if starts[upper] < stops[lower] and starts[lower] < stops[upper]:
                tree[_root(tree, lower)] = _root(tree, upper)
            if stops[upper] < stops[lower]:
                upper += 1
            else:
                lower += 1
    for run in range(len(parents)):
        tree[run] = _root(tree, run)


@subroutine
def _root(parents: Row, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def _flip_surrounded(
    field: Array,
    other: int,
    firsts: Array,
    starts: Array,
    stops: Array,
    parents: Array,
    is_small: Array,
    is_surrounded: Array,
) -> None:
    """A small part that touches only no-data or the border is all there is to see, and stays."""
    height, width = field.shape
    for y in range(height):
        for run in range(firsts[y], firsts[y + 1]):
            if is_small[run]:
                for line in range(max(y - 1, 0), min(y + 2, height)):
                    for x in range(max(starts[run] - 1, 0), min(stops[run] + 1, width)):
                        value = field[line, x]
                        if (value != NO_DATA) & ((value > 0) == (other > 0)):
                            is_surrounded[parents[run]] = True
    for y in range(height):
        for run in range(firsts[y], firsts[y + 1]):
            if is_surrounded[parents[run]]:
                for x in range(starts[run], stops[run]):
                    field[y, x] = other
