"""Block matching: finding the candidates most similar to each reference block, among the 1024 in its search area.

The dissimilarity of two amplitudes a and b is the likelihood-based log(a / b + b / a) of Parrilli et al.
(2012). Images are flat arrays with rows of `width` pixels, and positions are indices into them. `guide` is
the image on which blocks are compared, and `inverse` is 1 / `guide`. A run is a vector of 64 values.
"""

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
REFERENCE_INDEX = SEARCH // 2 * (SEARCH + 1)
"""The number of the candidate at offset (0, 0), which is the reference block."""
MAX_MISMATCH = 200.0
"""The largest mismatch of two pixels, and that of a missing pixel. A product of 16 of them fits in float32."""

CORRELATED = 0.25
"""From this correlation between neighbours up, only every third offset is searched."""


def candidate_penalties(correlation: tuple[float, float]) -> Array:
    """Return what is added to the distance of each of the 1024 candidates. A huge value excludes a candidate.

    The reference block is excluded, because it joins its group anyway. Where speckle is correlated, a block shifted
    by a pixel repeats the same speckle, which a group would take for signal. Along such an axis only every third
    offset is a candidate.
    """
    offsets = np.arange(SEARCH) - SEARCH // 2
    row_step = 3 if correlation[0] >= CORRELATED else 1
    column_step = 3 if correlation[1] >= CORRELATED else 1
    allowed = np.outer(offsets % row_step == 0, offsets % column_step == 0).ravel()
    allowed[REFERENCE_INDEX] = False
    # Identical blocks have a distance of 64. Subtracting 63 leaves more of a sort key's bits for the differences.
    return np.where(allowed, -63, 1e30).astype(np.float32)


@inlined
def _mismatch(guide: Array, inverse: Array, pixel: int, candidates: int, width: int) -> Any:
    """Return a / b + b / a between one pixel and 64 others."""
    theirs = load_strip(inverse, candidates, width) * guide[pixel]
    return smaller(fma(load_strip(guide, candidates, width), inverse[pixel], theirs), MAX_MISMATCH)


@subroutine
def set_likelihood_distances(guide: Array, inverse: Array, cell: int, width: int, out: Array) -> None:
    """Fill `out` with the sum of log2(a / b + b / a) over a 4 x 4 cell of amplitudes, for each of the 1024 offsets.

    The 16 terms are multiplied first, so that a cell needs only one logarithm.
    """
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
    above_row: Array,
    below_row: Array,
    column: int,
    penalties: Array,
    keys: Array,
    shortlist: Array,
    out: Array,
) -> None:
    """Fill `out` with the numbers of the most similar candidates, starting with the reference block itself.

    `above_row` and `below_row` hold the distances of two rows of cells. A block's distance is the sum over
    its 2 x 2 cells, of which the left ones are at `column`. Each sort key is a distance with the candidate's
    number in its lowest bits. `keys` (1024) and `shortlist` (64) are float32 scratch space.
    """
    for run in range(RUNS):
        left = column * RUNS + run
        right = (column + 1) * RUNS + run
        distance = (load_run(above_row, left) + load_run(above_row, right)) + (
            load_run(below_row, left) + load_run(below_row, right)
        )
        store_run(keys, run, numbered(distance + load_run(penalties, run), run * BLOCK_LANES))
    limit = _shortlist_limit(keys, len(out) - 1)

    store_run(shortlist, 0, spread_block(np.inf))
    found = 0
    for run in range(RUNS):
        bits = below(load_run(keys, run), limit)
        while bits:
            shortlist[found] = keys[run * BLOCK_LANES + count_bits(~bits & (bits - 1))]
            found += 1
            bits &= bits - 1

    out[0] = REFERENCE_INDEX
    shortlisted = load_run(shortlist, 0)
    for index in range(found):
        rank = 1 + count_bits(below(shortlisted, shortlist[index]))
        if rank < len(out):
            out[rank] = np.float32(shortlist[index]).view(np.int32) & (CANDIDATES - 1)


@inlined
def _shortlist_limit(keys: Array, wanted: int) -> np.float32:
    """Return a limit under which lie at least `wanted` of the keys, and at most 64.

    Positive floats sort as their bits do, and the keys are distinct, so a bisection of the bits finds one.
    """
    low = 0
    high = 0x7F800000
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
