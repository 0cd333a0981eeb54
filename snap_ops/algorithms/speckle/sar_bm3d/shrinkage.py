"""Collaborative filtering: shrinking the 3-D transform coefficients of a group of similar blocks.

A group is a flat array of 8 x 8 blocks of amplitudes. `noise_share` is the fraction of an amplitude's mean
square that is speckle, and `basis` is one of `tables.bases`. LLMMSE stands for local linear minimum mean
square error.
"""

from typing import Any

import numpy as np

from snap_ops.algorithms.core.simd import BLOCK_LANES
from snap_ops.algorithms.core.simd.blocks import load_run, matmul, spread_block, store_run
from snap_ops.algorithms.core.simd.lanes import added, fma
from snap_ops.algorithms.kernel import Array, inlined, kernel, subroutine
from snap_ops.algorithms.speckle.sar_bm3d.geometry import FIRST_GROUP, SECOND_GROUP
from snap_ops.algorithms.speckle.sar_bm3d.tables import DEPTH_BANDS, DEPTH_DCT, LEVELS, PLANE_BANDS

TINY = np.float32(1e-30)
_HALF_ROOT = np.float32(np.sqrt(0.5))


@subroutine
def _transform_blocks(group: Array, count: int, left: Array, right: Array) -> None:
    """Replace each block by left @ block @ right."""
    for index in range(count):
        store_run(group, index, matmul(matmul(load_run(left, 0), load_run(group, index)), load_run(right, 0)))


@subroutine
def _mix_blocks(matrix: Array, group: Array, out: Array) -> None:
    """Apply a matrix along the group, that is, across its blocks."""
    for row in range(matrix.shape[0]):
        mixed = spread_block(0.0)
        for index in range(matrix.shape[1]):
            mixed = fma(load_run(group, index), matrix[row, index], mixed)
        store_run(out, row, mixed)


@inlined
def _haar_level(group: Array, gap: int) -> None:
    """Apply one level of the Haar transform along the group, in place. It is its own inverse."""
    for index in range(0, SECOND_GROUP, 2 * gap):
        first = load_run(group, index)
        second = load_run(group, index + gap)
        store_run(group, index, (first + second) * _HALF_ROOT)
        store_run(group, index + gap, (first - second) * _HALF_ROOT)


@subroutine
def _wiener_transform(group: Array, basis: Array) -> None:
    _transform_blocks(group, SECOND_GROUP, basis[0], basis[1])
    for gap in (1, 2, 4, 8, 16):
        _haar_level(group, gap)


@inlined
def _mean_squares(group: Array, count: int) -> Any:
    """Return one block that holds each pixel's mean square along the group."""
    summed = spread_block(0.0)
    for index in range(count):
        summed = fma(load_run(group, index), load_run(group, index), summed)
    return summed / count


@subroutine
def _set_wavelet_gains(coefficients: Array, noise: Array, gains: Array) -> None:
    """Fill `gains` with each DCT coefficient's gain, which follows from the LLMMSE gains of the wavelet subbands."""
    for index in range(FIRST_GROUP):
        store_run(gains, index, spread_block(0.0))
    for level in range(LEVELS):
        for depth_half in range(2):
            depth_response = DEPTH_BANDS[level, depth_half]
            power = spread_block(0.0)
            bandwidth = np.float32(0)
            for index in range(FIRST_GROUP):
                power = fma(
                    load_run(coefficients, index) * load_run(coefficients, index),
                    depth_response[index],
                    power,
                )
                bandwidth += depth_response[index]
            gain = spread_block(0.0)
            for quarter in range(4):
                band = load_run(PLANE_BANDS, 4 * level + quarter)
                if depth_half or quarter:
                    speckle_power = bandwidth * added(band * noise)
                    gain = fma(band, 1 - speckle_power / max(added(band * power), speckle_power), gain)
                elif level == LEVELS - 1:  # The coarsest approximation passes unchanged.
                    gain = gain + band
            for index in range(FIRST_GROUP):
                store_run(gains, index, fma(gain, depth_response[index], load_run(gains, index)))


@kernel
def shrink_wavelets(group: Array, spare: Array, noise_share: float, basis: Array) -> float:
    """Shrink a group of the first pass in place, and return the noise variance that is left in it.

    This is LLMMSE shrinkage of an undecimated wavelet transform. The wavelet subbands of a mirrored group are
    all diagonal in its 3-D DCT. So their energies are read there and their gains applied there, and one
    transform does the work of 22. `spare` is scratch space.
    """
    noise = load_run(basis[2], 0) * (
        noise_share * added(_mean_squares(group, FIRST_GROUP)) / BLOCK_LANES + TINY
    )
    _transform_blocks(group, FIRST_GROUP, basis[0], basis[1])
    _mix_blocks(DEPTH_DCT, group, spare)
    _set_wavelet_gains(spare, noise, group)
    squared_gains = spread_block(0.0)
    for index in range(FIRST_GROUP):
        gain = load_run(group, index)
        squared_gains = fma(gain, gain, squared_gains)
        store_run(spare, index, load_run(spare, index) * gain)
    _mix_blocks(DEPTH_DCT.T, spare, group)
    _transform_blocks(group, FIRST_GROUP, basis[1], basis[0])
    return float(added(squared_gains * noise))


@kernel
def shrink_wiener(group: Array, pilot: Array, noise_share: float, basis: Array) -> float:
    """Shrink a group of the second pass in place, and return the noise variance that is left in it.

    This is an empirical Wiener filter, whose signal power comes from `pilot`: the same blocks of the first
    pass's estimate. `pilot` is overwritten.
    """
    # A coefficient's speckle follows the brightness under its basis function: less on an edge's dark side.
    left = load_run(basis[0], 0)
    right = load_run(basis[1], 0)
    brightness = matmul(matmul(left * left, _mean_squares(group, SECOND_GROUP)), right * right)
    noise = load_run(basis[2], 0) * (brightness * noise_share + TINY)
    _wiener_transform(group, basis)
    _wiener_transform(pilot, basis)
    mean = group[0]
    squared_gains = spread_block(0.0)
    for index in range(SECOND_GROUP):
        power = load_run(pilot, index) * load_run(pilot, index)
        gain = power / (power + noise)
        squared_gains = fma(gain, gain, squared_gains)
        store_run(group, index, load_run(group, index) * gain)
    group[0] = mean
    for gap in (16, 8, 4, 2, 1):
        _haar_level(group, gap)
    _transform_blocks(group, SECOND_GROUP, basis[1], basis[0])
    return float(added(squared_gains * noise) + TINY)
