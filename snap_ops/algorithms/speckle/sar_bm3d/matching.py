"""Block matching: for each reference block, the most alike among its 1024 candidates."""

from typing import Any

import numpy as np

from snap_ops.algorithms.core.simd import BLOCK_LANES
from snap_ops.algorithms.core.simd.blocks import (
    below,
    count_bits,
    load_run,
    load_strip,
    numbered,
    rough_log2,
    spread_block,
    store_run,
)
from snap_ops.algorithms.core.simd.lanes import fma, smaller
from snap_ops.algorithms.kernel import Array, inlined, subroutine
from snap_ops.algorithms.speckle.sar_bm3d.geometry import SEARCH, STEP

CANDIDATES = SEARCH * SEARCH
RUNS = CANDIDATES // BLOCK_LANES
ITSELF = SEARCH // 2 * (SEARCH + 1)
CAP = 200.0
"""The most that a pair of pixels can differ, and what a missing one costs. 16 of them multiply in float32."""

CORRELATED = 0.25


def candidate_handicaps(correlation: tuple[float, float]) -> Array:
    """What is added to each candidate's distance. It bars the reference, which joins its group anyway.

    Where speckle is correlated, a block shifted by a pixel repeats the same speckle, which a group would take
    for signal. Along such an axis only every third offset is a candidate.
    """
    offsets = np.arange(SEARCH) - SEARCH // 2
    allowed = np.outer(*(offsets % (3 if value >= CORRELATED else 1) == 0 for value in correlation)).ravel()
    allowed[ITSELF] = False
    # Equal blocks are 64 apart. Taking that off leaves more of a sort key's bits to the difference.
    return np.where(allowed, -63, 1e30).astype(np.float32)


@inlined
def _mismatch(guide: Array, inverse: Array, pixel: int, candidates: int, width: int) -> Any:
    """a / b + b / a between one pixel and 64 others."""
    theirs = load_strip(inverse, candidates, width) * guide[pixel]
    return smaller(fma(load_strip(guide, candidates, width), inverse[pixel], theirs), CAP)


@subroutine
def set_likelihood_distances(guide: Array, inverse: Array, cell: int, width: int, out: Array) -> None:
    """The sum of log2(a / b + b / a) over a cell of amplitudes, at every offset: one logarithm a cell."""
    for run in range(RUNS):
        shift = (2 * run - SEARCH // 2) * width - SEARCH // 2
        product = spread_block(1.0)
        for row in range(STEP):
            for pixel in range(cell + row * width, cell + row * width + STEP):
                product = product * _mismatch(guide, inverse, pixel, pixel + shift, width)
        store_run(out, run, rough_log2(product))


@subroutine
def add_pilot_distances(
    guide: Array, inverse: Array, cell: int, width: int, weight: float, out: Array
) -> None:
    """Add `weight` times the sum of x / y + y / x over a cell of estimated intensities, at every offset."""
    for run in range(RUNS):
        shift = (2 * run - SEARCH // 2) * width - SEARCH // 2
        summed = spread_block(-2.0 * STEP * STEP)
        for row in range(STEP):
            for pixel in range(cell + row * width, cell + row * width + STEP):
                summed = summed + _mismatch(guide, inverse, pixel, pixel + shift, width)
        store_run(out, run, fma(summed, weight, load_run(out, run)))


@subroutine
def nearest_blocks(
    above: Array, under: Array, column: int, handicaps: Array, keys: Array, few: Array, out: Array
) -> None:
    """Fill `out` with the numbers of the nearest candidates, nearest first, from two rows of cell distances.

    `keys` (1024) and `few` (64) are float32 scratch space.
    """
    for run in range(RUNS):
        left, right = column * RUNS + run, (column + 1) * RUNS + run
        distance = (load_run(above, left) + load_run(above, right)) + (
            load_run(under, left) + load_run(under, right)
        )
        store_run(keys, run, numbered(distance + load_run(handicaps, run), run * BLOCK_LANES))
    limit = _limit_passing(keys, len(out) - 1)

    store_run(few, 0, spread_block(np.inf))
    found = 0
    for run in range(RUNS):
        bits = below(load_run(keys, run), limit)
        while bits:
            few[found] = keys[run * BLOCK_LANES + count_bits(~bits & (bits - 1))]
            found += 1
            bits &= bits - 1

    out[0] = ITSELF
    everyone = load_run(few, 0)
    for index in range(found):
        rank = 1 + count_bits(below(everyone, few[index]))
        if rank < len(out):
            out[rank] = np.float32(few[index]).view(np.int32) & (CANDIDATES - 1)


@inlined
def _limit_passing(keys: Array, wanted: int) -> np.float32:
    """A value that from `wanted` to 64 of the keys are under.

    Positive floats sort as their bits do, and the keys are distinct, so bisecting the bits finds one.
    """
    low, high = 0, 0x7F800000
    while high - low > 1:
        middle = (low + high) // 2
        limit = np.int32(middle).view(np.float32)
        passing = 0
        for run in range(RUNS):
            passing += count_bits(below(load_run(keys, run), limit))
        if passing < wanted:
            low = middle
        elif passing > BLOCK_LANES:
            high = middle
        else:
            return limit
    return np.float32(0)
