"""Operations on the grids of cells that the detector works on."""

from collections.abc import Callable

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan, ratio
from snap_ops.algorithms.core.sliding import gaussian_taps, weighted_sums

_STRIP_CELLS = 2_000_000


def odd_side(cells: float) -> int:
    """The side of a centred window that is about so many cells wide. It is at least 3."""
    return max(2 * int(cells / 2) + 1, 3)


def gaussian_radius(sigma: float) -> int:
    """How many cells `gaussian_mean` reads on each side."""
    return max(round(3 * sigma), 1)


def gaussian_mean(values: Array, sigma: float) -> Image:
    """The mean of the finite values under a Gaussian of `sigma` cells. NaN stays NaN."""
    taps = gaussian_taps(sigma, gaussian_radius(sigma)).astype(np.float32)
    is_valid = np.isfinite(values)
    sums = weighted_sums(np.where(is_valid, values, 0).astype(np.float32), taps)
    weights = weighted_sums(is_valid.astype(np.float32), taps)
    return ratio(sums, weights * is_valid)


def gradient_magnitude(values: Image) -> Image:
    """The change per cell, from central differences. It is NaN beside no-data."""
    if min(values.shape) < 2:
        return np.full_like(values, np.nan)
    down, across = np.gradient(values)
    return np.asarray(np.sqrt(down * down + across * across))


def beside(mask: Array) -> Array:
    """The cells that share a side with a cell of the mask."""
    result = np.zeros_like(mask)
    result[1:] |= mask[:-1]
    result[:-1] |= mask[1:]
    result[:, 1:] |= mask[:, :-1]
    result[:, :-1] |= mask[:, 1:]
    return result


def any_in_blocks(mask: Array, side: int) -> Array:
    """Whether each block of `side` by `side` cells holds a cell of the mask."""
    rows = mask[::side].copy()
    for offset in range(1, side):
        part = mask[offset::side]
        rows[: len(part)] |= part
    blocks = rows[:, ::side].copy()
    for offset in range(1, side):
        part = rows[:, offset::side]
        blocks[:, : part.shape[1]] |= part
    return blocks


def fill_in_strips(
    out: Array, compute: Callable[[slice], Array], halo: int, scan: Scan, label: str, cells_read: int = 1
) -> Array:
    """Fill `out` strip by strip, on the host's threads and with little memory.

    `compute` gives the result for a slice of rows. It need not be right within `halo` rows of a cut.
    It reads `cells_read` cells for each one of `out`.
    """
    height = max(_STRIP_CELLS // (out.shape[1] * cells_read), 4 * halo, 1)

    def fill(top: int) -> None:
        first = max(top - halo, 0)
        strip = compute(slice(first, top + height + halo))
        out[top : top + height] = strip[top - first : top - first + height]

    list(scan.map(fill, range(0, len(out), height), label))
    return out
