"""Restoring the local mean intensity after a biased speckle filter.

The median of speckle lies a few percent under its mean, and filters that select among neighbours favour the
dark ones. The loss is a fraction of signal plus noise, so after noise subtraction it can be most of the
backscatter of dark water. The correction measures that fraction in a moving window and adds it back:

    result = filtered + power * sum(input - filtered) / sum(power), where power = |filtered + noise floor|
"""

import math
from typing import Any

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import larger, load, smaller, spread, store, valid, where
from snap_ops.algorithms.core.sliding import inner
from snap_ops.algorithms.kernel import Image, inlined, kernel, subroutine
from snap_ops.algorithms.speckle.settings import Speckle
from snap_ops.algorithms.speckle.table import RESTORE_RADIUS

_DEVIATIONS = 6
"""Losses are clipped at this many standard deviations of speckle. A larger one is a target that the filter removed."""
_GROUP = 3
"""The window is summed in groups of this many rows and columns, which halves the number of loads."""
_GROUPS = (2 * RESTORE_RADIUS + 1) // _GROUP
_RING = 2 * RESTORE_RADIUS + 1
"""The rows that a ring buffer holds: the height of the window."""


def restore_mean(block: Image, filtered: Image, speckle: Speckle) -> Image:
    """Scale `filtered` to the local mean of `block`, the intensity from which it was made.

    `filtered` covers the middle of `block`, and `speckle` describes the extent of `filtered`. The result is
    `RESTORE_RADIUS` pixels smaller than `filtered` on each side.
    """
    block = np.ascontiguousarray(block, np.float32)
    filtered = np.ascontiguousarray(filtered, np.float32)
    floor = np.ascontiguousarray(speckle.floor, np.float32)
    out = inner(filtered, RESTORE_RADIUS)
    width = filtered.shape[1]
    rows = np.empty((2 * _GROUP, width), np.float32)
    groups = np.empty((2 * _RING, width), np.float32)
    sums = np.empty((4, width), np.float32)
    largest_loss = _DEVIATIONS / math.sqrt(speckle.looks)
    _restore(block, filtered, floor, largest_loss, rows, groups, sums, out)
    return out


@kernel
def _restore(
    block: Image,
    filtered: Image,
    floor: Image,
    largest_loss: float,
    rows: Image,
    groups: Image,
    sums: Image,
    out: Image,
) -> None:
    """Fill `out` row by row. `largest_loss` is relative to the power.

    `rows` and `groups` are ring buffers, of single rows and of sums over `_GROUP` rows. In every buffer, a
    row of losses is followed by the matching row of powers.
    """
    margin = (block.shape[0] - filtered.shape[0]) // 2
    width = filtered.shape[1]
    for y in range(filtered.shape[0]):
        row = 2 * (y % _GROUP)
        group = 2 * (y % _RING)
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            estimate = load(filtered, y, x)
            loss = load(block, y + margin, x + margin) - estimate
            power = _power(estimate, floor, x)
            clipped_loss = smaller(larger(loss, 0 - power * largest_loss), power * largest_loss)
            store(rows, row, x, where(valid(loss), clipped_loss, 0))
            store(rows, row + 1, x, where(valid(loss), power, 0))
        if y < _GROUP - 1:
            continue
        for part in range(2):
            older = 2 * ((y - 2) % _GROUP) + part
            old = 2 * ((y - 1) % _GROUP) + part
            for start in range(0, width, LANES):
                x = min(start, width - LANES)
                group_sum = load(rows, older, x) + load(rows, old, x) + load(rows, row + part, x)
                store(groups, group + part, x, group_sum)
        if y >= 2 * RESTORE_RADIUS:
            _sum_groups(groups, y, sums)
            _add_lost_power(filtered, floor, sums, y - 2 * RESTORE_RADIUS, out)


@inlined
def _power(estimate: Any, floor: Image, x: int) -> Any:
    """Return the absolute value of signal plus noise."""
    power = estimate + load(floor, 0, x)
    return larger(power, 0 - power)


@subroutine
def _sum_groups(groups: Image, last: int, sums: Image) -> None:
    """Sum the losses and the powers down the window that ends at row `last`, into rows 0 and 1 of `sums`.

    Rows 2 and 3 receive the sums of those over groups of three columns.
    """
    width = groups.shape[1]
    for part in range(2):
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            total = spread(0)
            for index in range(_GROUPS):
                total += load(groups, 2 * ((last - _GROUP * index) % _RING) + part, x)
            store(sums, part, x, total)
        for start in range(0, width - 2, LANES):
            x = min(start, width - 2 - LANES)
            store(sums, 2 + part, x, load(sums, part, x) + load(sums, part, x + 1) + load(sums, part, x + 2))


@subroutine
def _add_lost_power(filtered: Image, floor: Image, sums: Image, y: int, out: Image) -> None:
    """Write row `y` of `out`: each estimate plus its share of the power that its window lost."""
    for start in range(0, out.shape[1], LANES):
        x = min(start, out.shape[1] - LANES)
        loss = spread(0)
        power = spread(0)
        for index in range(_GROUPS):
            loss += load(sums, 2, x + _GROUP * index)
            power += load(sums, 3, x + _GROUP * index)
        estimate = load(filtered, y + RESTORE_RADIUS, x + RESTORE_RADIUS)
        correction = loss / power * _power(estimate, floor, x + RESTORE_RADIUS)
        store(out, y, x, estimate + where(valid(correction), correction, 0))
