"""The evidence field: one signed byte for each pixel, which is positive on land, negative at sea, and never 0.

The coastline is the field's zero contour, which runs between pixels. A "field" in this package is such an int8
array of (rows, columns), with `NO_DATA` where the image has none.
"""

import numpy as np

from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

NO_DATA = -128
SEA = -127
LAND = 127
CELL = 8
"""The side in pixels of the cells in which land is first told from sea, so that a scene fits in memory."""
_STEPS = 100  # steps of the byte for an evidence of 1


def quantised(evidence: Image) -> Array:
    """The field for an image of evidence that is positive on land and NaN without data."""
    magnitude = np.clip(np.rint(abs(evidence) * _STEPS), 1, LAND)
    return np.where(np.isnan(evidence), NO_DATA, np.where(evidence > 0, magnitude, -magnitude)).astype(
        np.int8
    )


def land_mask(field: Array) -> Image:
    """The field as float32: 1 on land, 0 at sea and NaN without data."""
    mask: Image = (field > 0).astype(np.float32)
    mask[field == NO_DATA] = np.nan
    return mask


def sobel_edges(field: Array) -> Image:
    """1 on the land pixels where the mask has a Sobel gradient, 0 elsewhere, and NaN without data.

    The result lacks the field's outermost pixels. The border of no-data is not an edge.
    """
    is_sea = ((field < 0) & (field != NO_DATA)).view(np.uint8)
    columns = is_sea[:-2] + 2 * is_sea[1:-1] + is_sea[2:]
    rows = is_sea[:, :-2] + 2 * is_sea[:, 1:-1] + is_sea[:, 2:]
    has_gradient = (columns[:, :-2] != columns[:, 2:]) | (rows[:-2] != rows[2:])
    centre = field[1:-1, 1:-1]
    edges: Image = (has_gradient & (centre > 0)).astype(np.float32)
    edges[centre == NO_DATA] = np.nan
    return edges


def drop_specks(field: Array, area: float) -> None:
    """Turn islands of under `area` pixels into sea, and then lakes that small into land, in place."""
    if area > 1:
        _flip_small(field, 1, LAND, float(area), SEA)
        _flip_small(field, SEA, -1, float(area), LAND)


def _flip_small(field: Array, low: int, high: int, area: float, other: int) -> None:
    """Set the connected components of under `area` pixels, with values from `low` to `high`, to `other`.

    Components are labelled by union-find on horizontal runs of pixels, since a label for each pixel of a scene
    would take gigabytes. The runs are numbered row by row. `first_runs` holds the number of each row's first run,
    `starts` and `stops` hold each run's columns, and `parents` holds the run that stands for its component.
    """
    first_runs = np.zeros(len(field) + 1, np.int64)
    _count_runs(field, low, high, first_runs)
    starts, stops = np.empty((2, first_runs[-1]), np.int32)
    parents = np.arange(first_runs[-1], dtype=np.int64)
    _join_runs(field, low, high, first_runs, starts, stops, parents)
    sizes = np.bincount(parents, stops - starts)
    is_small = sizes[parents] < area
    _flip_surrounded(field, other, first_runs, starts, stops, parents, is_small, np.zeros(len(parents), bool))


@kernel
def _count_runs(field: Array, low: int, high: int, first_runs: Array) -> None:
    """Fill `first_runs` with the number of each row's first run."""
    for y in range(len(field)):
        row = row_at(field, y)
        count = 1 if low <= row[0] <= high else 0
        for x in range(field.shape[1] - 1):
            count += (low <= row[x + 1]) & (row[x + 1] <= high) & ((row[x] < low) | (row[x] > high))
        first_runs[y + 1] = first_runs[y] + count


@kernel
def _join_runs(
    field: Array, low: int, high: int, first_runs: Array, starts: Array, stops: Array, parents: Array
) -> None:
    """Fill in each run's first column and the column after its last, and give connected runs one parent."""
    tree = row_at(parents, 0)
    for y in range(len(field)):
        row = row_at(field, y)
        x = 0
        for run in range(first_runs[y], first_runs[y + 1]):
            while not low <= row[x] <= high:
                x += 1
            starts[run] = x
            while x < field.shape[1] and low <= row[x] <= high:
                x += 1
            stops[run] = x
        upper = first_runs[y - 1] if y else 0
        lower = first_runs[y]
        while upper < first_runs[y] and lower < first_runs[y + 1]:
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
    """The run that stands for a run's component. The path to it is halved on the way."""
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def _flip_surrounded(
    field: Array,
    other: int,
    first_runs: Array,
    starts: Array,
    stops: Array,
    parents: Array,
    is_small: Array,
    is_surrounded: Array,
) -> None:
    """Flip the small components that touch the other class. One bounded only by no-data or the border stays."""
    height, width = field.shape
    for y in range(height):
        for run in range(first_runs[y], first_runs[y + 1]):
            if is_small[run]:
                for line in range(max(y - 1, 0), min(y + 2, height)):
                    for x in range(max(starts[run] - 1, 0), min(stops[run] + 1, width)):
                        value = field[line, x]
                        if (value != NO_DATA) & ((value > 0) == (other > 0)):
                            is_surrounded[parents[run]] = True
    for y in range(height):
        for run in range(first_runs[y], first_runs[y + 1]):
            if is_surrounded[parents[run]]:
                for x in range(starts[run], stops[run]):
                    field[y, x] = other
