"""Giving back the power that a filter loses by not being a mean.

The median of speckle lies a few percent under its mean, and filters that choose among neighbours favour the
dark ones. That share is of signal and noise together, so after noise subtraction it can be most of dark water.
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

_DEVIATIONS = 6  # anything further from the estimate is a target that the filter removed, not speckle
_GROUP = 3  # a window is summed as groups of so many, which halves the loads
_GROUPS = (2 * RESTORE_RADIUS + 1) // _GROUP
_RING = 2 * RESTORE_RADIUS + 1


def restore_mean(block: Image, filtered: Image, speckle: Speckle) -> Image:
    """Scale `filtered`, the middle of `block`, to the block's local mean. The result is `RESTORE_RADIUS` smaller."""
    block, filtered, floor = (np.ascontiguousarray(a, np.float32) for a in (block, filtered, speckle.floor))
    out, width = inner(filtered, RESTORE_RADIUS), filtered.shape[1]
    rows, groups, sums = (np.empty((2 * count, width), np.float32) for count in (_GROUP, _RING, 2))
    _restore(block, filtered, floor, _DEVIATIONS / math.sqrt(speckle.looks), rows, groups, sums, out)
    return out


@kernel
def _restore(
    block: Image,
    filtered: Image,
    floor: Image,
    most: float,
    rows: Image,
    groups: Image,
    sums: Image,
    out: Image,
) -> None:
    """The buffers are rings of rows. In each, a row of losses is followed by one of power."""
    margin, width = (block.shape[0] - filtered.shape[0]) // 2, filtered.shape[1]
    for y in range(filtered.shape[0]):
        row, group = 2 * (y % _GROUP), 2 * (y % _RING)
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            estimate = load(filtered, y, x)
            loss, power = load(block, y + margin, x + margin) - estimate, _power(estimate, floor, x)
            store(rows, row, x, where(valid(loss), smaller(larger(loss, 0 - power * most), power * most), 0))
            store(rows, row + 1, x, where(valid(loss), power, 0))
        if y < _GROUP - 1:
            continue
        for part in range(2):
            older, old = 2 * ((y - 2) % _GROUP) + part, 2 * ((y - 1) % _GROUP) + part
            for start in range(0, width, LANES):
                x = min(start, width - LANES)
                store(
                    groups,
                    group + part,
                    x,
                    load(rows, older, x) + load(rows, old, x) + load(rows, row + part, x),
                )
        if y >= 2 * RESTORE_RADIUS:
            _sum_groups(groups, y, sums)
            _share_out(filtered, floor, sums, y - 2 * RESTORE_RADIUS, out)


@inlined
def _power(estimate: Any, floor: Image, x: int) -> Any:
    power = estimate + load(floor, 0, x)
    return larger(power, 0 - power)


@subroutine
def _sum_groups(groups: Image, last: int, sums: Image) -> None:
    """Down the window that ends at row `last` into rows 0 and 1 of `sums`, and groups of those into 2 and 3."""
    width = groups.shape[1]
    for part in range(2):
        for start in range(0, width, LANES):
            x, total = min(start, width - LANES), spread(0)
            for index in range(_GROUPS):
                total += load(groups, 2 * ((last - _GROUP * index) % _RING) + part, x)
            store(sums, part, x, total)
        for start in range(0, width - 2, LANES):
            x = min(start, width - 2 - LANES)
            store(sums, 2 + part, x, load(sums, part, x) + load(sums, part, x + 1) + load(sums, part, x + 2))


@subroutine
def _share_out(filtered: Image, floor: Image, sums: Image, y: int, out: Image) -> None:
    for start in range(0, out.shape[1], LANES):
        x = min(start, out.shape[1] - LANES)
        loss = power = spread(0)
        for index in range(_GROUPS):
            loss += load(sums, 2, x + _GROUP * index)
            power += load(sums, 3, x + _GROUP * index)
        estimate = load(filtered, y + RESTORE_RADIUS, x + RESTORE_RADIUS)
        gain = loss / power * _power(estimate, floor, x + RESTORE_RADIUS)
        store(out, y, x, estimate + where(valid(gain), gain, 0))
