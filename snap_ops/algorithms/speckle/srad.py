"""Speckle reducing anisotropic diffusion (Yu and Acton 2002)."""

import math

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, load, smaller, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import inner
from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle

TIME_STEP = 0.5
"""The diffusion time of one step."""
DECAY = 1 / 6
"""The speckle scale q0 falls as exp(-DECAY * time)."""


def srad(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Diffuse the block. Each step moves power between neighbours and none into no-data, so the sum is kept."""
    for step in range(settings.diffusion_steps):
        q0_squared = math.exp(-2 * DECAY * TIME_STEP * step) / speckle.looks
        coefficients = inner(block, 1)
        out = inner(block, 2)
        _coefficients(block, speckle.floor, 2 * step + 1, q0_squared, coefficients)
        _diffuse(block, coefficients, out)
        block = out
    return block


@inlined
def _differences(block: Image, y: int, x: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the differences to the north, west, south and east neighbours. They are 0 towards no-data."""
    centre = load(block, y, x)
    north = load(block, y - 1, x) - centre
    west = load(block, y, x - 1) - centre
    south = load(block, y + 1, x) - centre
    east = load(block, y, x + 1) - centre
    return (
        where(valid(north), north, 0),
        where(valid(west), west, 0),
        where(valid(south), south, 0),
        where(valid(east), east, 0),
    )


@kernel
def _coefficients(block: Image, floor: Image, margin: int, q0_squared: float, out: Image) -> None:
    """Fill `out` with the diffusion coefficient, which is 1 in homogeneous areas and falls towards 0 at edges."""
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            north, west, south, east = _differences(block, y + 1, x + 1)
            laplacian = ((north + south) + (west + east)) * 0.25
            gradient = fma(north, north, south * south) + fma(west, west, east * east)
            power = load(block, y + 1, x + 1) + laplacian + load(floor, 0, x + margin)
            # With q² = variation / power², this is the paper's 1 / (1 + (q² - q0²) / (q0² (1 + q0²))).
            variation = gradient * 0.5 - laplacian * laplacian
            expected = power * power * q0_squared
            store(out, y, x, smaller(expected * (1 + q0_squared) / fma(expected, q0_squared, variation), 1))


@kernel
def _diffuse(block: Image, coefficients: Image, out: Image) -> None:
    """Take one explicit step of the diffusion equation."""
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            north, west, south, east = _differences(block, y + 2, x + 2)
            flow = load(coefficients, y + 1, x + 1) * (north + west)
            flow = fma(load(coefficients, y + 2, x + 1), south, flow)
            flow = fma(load(coefficients, y + 1, x + 2), east, flow)
            store(out, y, x, fma(flow, TIME_STEP / 4, load(block, y + 2, x + 2)))
