"""The two passes over an image: match, gather, shrink, put back."""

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
    candidate_handicaps,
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
    """The first pass, or with its result as `pilot` the second. Right in the `wanted` rows and columns only.

    The first estimates the mean amplitude, the second the root of the mean intensity.
    """
    rows, columns = (_references(*axis) for axis in zip(wanted, origin, amplitude.shape, strict=True))
    guides = _with_inverse(amplitude)
    sums, weights = np.zeros_like(amplitude), np.zeros_like(amplitude)
    above, under = aligned_zeros(2, (len(columns) + 1) * CANDIDATES)
    group, spare = aligned_zeros(2, SECOND_GROUP * BLOCK_LANES)
    _sweep(
        (amplitude.ravel(), (amplitude if pilot is None else pilot).ravel()),
        (*guides, *(guides if pilot is None else _with_inverse(pilot * pilot))),
        np.empty(FIRST_GROUP if pilot is None else SECOND_GROUP, np.int64),
        (above, under, group, spare),
        (rows.start, len(rows), columns.start, len(columns), amplitude.shape[1]),
        (rows.start + origin[0] + columns.start + origin[1]) // STEP,
        max(1 - float(poch(looks, 0.5)) ** 2 / looks, 0.0),
        looks / max(2 * looks - 1, looks) / np.log(2),
        bases(correlation),
        candidate_handicaps(correlation),
        (sums.ravel(), weights.ravel()),
    )
    return np.divide(sums, weights, out=sums, where=weights > 0)


def _references(wanted: slice, origin: int, size: int) -> range:
    """Where the reference blocks start whose groups can touch `wanted`. They lie on the scene's own grid."""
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
    """Turn candidates' numbers into positions. The reference stands in for any that holds no data."""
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
    """What gives the filtered group the mean intensity that it had, whatever the true number of looks."""
    before, after = spread_block(0.0), spread_block(0.0)
    for index in range(len(blocks)):
        block = load_block(image, blocks[index], width)
        noisy, filtered = where(valid(block), block, 0.0), where(valid(block), load_run(group, index), 0.0)
        before, after = fma(noisy, noisy, before), fma(filtered, filtered, after)
    return float(np.sqrt(added(before) / max(added(after), TINY)))


@subroutine
def _put_back(
    group: Array, blocks: Array, width: int, gain: float, weight: float, out: tuple[Array, Array]
) -> None:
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
    handicaps: Array,
    out: tuple[Array, Array],
) -> None:
    """`blocks` takes the positions of one group. The buffers take two rows of distances, and two groups."""
    amplitude, pilot = images
    top, rows, left, columns, width = grid
    above, under, group, spare = buffers
    group_size = len(blocks)
    for row in range(-1, rows):
        above, under = under, above
        for column in range(-1, columns):
            reference = (top + row * STEP) * width + left + column * STEP
            last_cell, distances = reference + STEP * width + STEP, under[(column + 1) * CANDIDATES :]
            set_likelihood_distances(guides[0], guides[1], last_cell, width, distances)
            if group_size == SECOND_GROUP:
                add_pilot_distances(guides[2], guides[3], last_cell, width, pilot_weight, distances)
            if row < 0 or column < 0:
                continue
            share = _count_valid(load_block(amplitude, reference, width)) / BLOCK_LANES
            if not share:
                continue
            nearest_blocks(above, under, column, handicaps, group, spare, blocks)
            _locate(amplitude, reference, width, blocks)
            _gather(amplitude, blocks, width, group)
            if group_size == FIRST_GROUP:
                variance, gain = shrink_wavelets(group, spare, noise_share, transforms[0]), 1.0
            else:
                _gather(pilot, blocks, width, spare)
                variance = shrink_wiener(group, spare, noise_share, transforms[(parity + row + column) % 2])
                gain = _power_keeping_gain(amplitude, blocks, width, group)
            _put_back(group, blocks, width, gain, share * share / variance, out)
