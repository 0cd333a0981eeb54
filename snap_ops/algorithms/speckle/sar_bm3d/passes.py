"""SAR-BM3D's two passes. Each matches blocks, stacks them in groups, shrinks the groups and aggregates the results."""

import numpy as np
from scipy.special import poch

from snap_ops.algorithms.core.simd import BLOCK_LANES
from snap_ops.algorithms.core.simd.blocks import (
    add_block,
    below,
    count_bits,
    load_block,
    load_run,
    spread_block,
    store_run,
)
from snap_ops.algorithms.core.simd.lanes import added, aligned_zeros, fma, valid, where
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel, subroutine
from snap_ops.algorithms.speckle.sar_bm3d.geometry import BLOCK, FIRST_GROUP, SEARCH, SECOND_GROUP, STEP
from snap_ops.algorithms.speckle.sar_bm3d.matching import (
    CANDIDATES,
    add_pilot_distances,
    candidate_penalties,
    nearest_blocks,
    set_likelihood_distances,
)
from snap_ops.algorithms.speckle.sar_bm3d.shrinkage import TINY, shrink_wavelets, shrink_wiener
from snap_ops.algorithms.speckle.sar_bm3d.tables import WINDOW, bases

PAD = SEARCH // 2 + BLOCK
"""The frame of NaN that `run_pass` needs around its images: the kernels check no bounds."""


def run_pass(
    amplitude: Image,
    pilot: Image | None,
    wanted: tuple[slice, slice],
    origin: tuple[int, int],
    looks: float,
    correlation: tuple[float, float],
) -> Image:
    """Run the first pass, or the second if `pilot` holds the result of the first.

    `amplitude` and `pilot` have a frame of `PAD` NaN pixels, and `origin` is the scene's (row, column) of the frame's
    corner. The result has their shape, but is complete only in the `wanted` rows and columns. The first pass
    estimates the mean amplitude, and the second the square root of the mean intensity.
    """
    height, width = amplitude.shape
    rows = _reference_positions(wanted[0], origin[0], height)
    columns = _reference_positions(wanted[1], origin[1], width)
    guides = _with_inverse(amplitude)
    sums = np.zeros_like(amplitude)
    weights = np.zeros_like(amplitude)
    above_row, below_row = aligned_zeros(2, (len(columns) + 1) * CANDIDATES)
    group, spare = aligned_zeros(2, SECOND_GROUP * BLOCK_LANES)
    # The second pass alternates between two transforms, in a chequerboard that is fixed to the scene.
    parity = (rows.start + origin[0] + columns.start + origin[1]) // STEP
    # The speckle's variance as a fraction of the mean square, for Nakagami-distributed amplitude.
    noise_share = max(1 - float(poch(looks, 0.5)) ** 2 / looks, 0.0)
    pilot_weight = looks / max(2 * looks - 1, looks) / np.log(2)
    _sweep(
        (amplitude.ravel(), (amplitude if pilot is None else pilot).ravel()),
        (*guides, *(guides if pilot is None else _with_inverse(pilot * pilot))),
        np.empty(FIRST_GROUP if pilot is None else SECOND_GROUP, np.int64),
        (above_row, below_row, group, spare),
        (rows.start, len(rows), columns.start, len(columns), width),
        parity,
        noise_share,
        pilot_weight,
        bases(correlation),
        candidate_penalties(correlation),
        (sums.ravel(), weights.ravel()),
    )
    return np.divide(sums, weights, out=sums, where=weights > 0)


def _reference_positions(wanted: slice, origin: int, size: int) -> range:
    """Return where, along one axis, the reference blocks start whose groups can touch `wanted`.

    They lie on the scene's own grid, so that tiles agree.
    """
    first = max(wanted.start - (SEARCH // 2 - 1), PAD) - (BLOCK - 1)
    return range(first + -(first + origin) % STEP, min(wanted.stop + SEARCH // 2, size - PAD), STEP)


def _with_inverse(image: Image) -> tuple[Array, Array]:
    positive = np.maximum(image.ravel(), TINY)
    return positive, 1 / positive


@inlined
def _count_valid(block: Array) -> int:
    return int(count_bits(below(block, np.inf)))


@subroutine
def _locate(image: Array, reference: int, width: int, blocks: Array) -> None:
    """Turn the candidates' numbers into positions, in place. The reference replaces any block that holds no data."""
    for index in range(len(blocks)):
        start = (
            reference + (blocks[index] // SEARCH - SEARCH // 2) * width + blocks[index] % SEARCH - SEARCH // 2
        )
        blocks[index] = start if _count_valid(load_block(image, start, width)) else reference


@subroutine
def _gather(image: Array, blocks: Array, width: int, group: Array) -> None:
    """Copy blocks into a group. Missing pixels take the mean of their block."""
    for index in range(len(blocks)):
        block = load_block(image, blocks[index], width)
        count = _count_valid(block)
        if count < BLOCK_LANES:
            block = where(valid(block), block, added(where(valid(block), block, 0.0)) / count)
        store_run(group, index, block)


@subroutine
def _power_keeping_gain(image: Array, blocks: Array, width: int, group: Array) -> float:
    """Return the factor that restores the filtered group's mean intensity, even if the number of looks is wrong."""
    before = spread_block(0.0)
    after = spread_block(0.0)
    for index in range(len(blocks)):
        block = load_block(image, blocks[index], width)
        noisy = where(valid(block), block, 0.0)
        filtered = where(valid(block), load_run(group, index), 0.0)
        before = fma(noisy, noisy, before)
        after = fma(filtered, filtered, after)
    return float(np.sqrt(added(before) / max(added(after), TINY)))


@subroutine
def _aggregate(
    group: Array, blocks: Array, width: int, gain: float, weight: float, out: tuple[Array, Array]
) -> None:
    """Add a group's blocks to the weighted sums in `out[0]`, and their weights to `out[1]`."""
    window = load_run(WINDOW, 0) * weight
    for index in range(len(blocks)):
        add_block(out[0], blocks[index], width, load_run(group, index) * gain * window)
        add_block(out[1], blocks[index], width, window)


@kernel
def _sweep(
    images: tuple[Array, Array],
    guides: tuple[Array, Array, Array, Array],
    blocks: Array,
    buffers: tuple[Array, Array, Array, Array],
    grid: tuple[int, int, int, int, int],
    parity: int,
    noise_share: float,
    pilot_weight: float,
    transforms: Array,
    penalties: Array,
    out: tuple[Array, Array],
) -> None:
    """Filter the group of every reference block, and accumulate the results in `out`.

    `blocks` receives the positions of one group, and its length selects the pass. The buffers hold two rows
    of cell distances and two groups. Row and column -1 only compute the distances that the first blocks need.
    """
    amplitude, pilot = images
    top, rows, left, columns, width = grid
    above_row, below_row, group, spare = buffers
    group_size = len(blocks)
    for row in range(-1, rows):
        above_row, below_row = below_row, above_row
        for column in range(-1, columns):
            reference = (top + row * STEP) * width + left + column * STEP
            last_cell = reference + STEP * width + STEP
            distances = below_row[(column + 1) * CANDIDATES :]
            set_likelihood_distances(guides[0], guides[1], last_cell, width, distances)
            if group_size == SECOND_GROUP:
                add_pilot_distances(guides[2], guides[3], last_cell, width, pilot_weight, distances)
            if row < 0 or column < 0:
                continue
            valid_fraction = _count_valid(load_block(amplitude, reference, width)) / BLOCK_LANES
            if not valid_fraction:
                continue
            nearest_blocks(above_row, below_row, column, penalties, group, spare, blocks)
            _locate(amplitude, reference, width, blocks)
            _gather(amplitude, blocks, width, group)
            if group_size == FIRST_GROUP:
                variance = shrink_wavelets(group, spare, noise_share, transforms[0])
                gain = 1.0
            else:
                _gather(pilot, blocks, width, spare)
                variance = shrink_wiener(group, spare, noise_share, transforms[(parity + row + column) % 2])
                gain = _power_keeping_gain(amplitude, blocks, width, group)
            _aggregate(group, blocks, width, gain, valid_fraction * valid_fraction / variance, out)
