"""The refined Lee filter (Lee 1981): an MMSE estimate from the half window on the pixel's own side of an edge."""

from typing import TypeAlias

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import every, fma, load, spread, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import Side, inner, mean_and_variance, side, window_means
from snap_ops.algorithms.kernel import Image, inlined, kernel, subroutine
from snap_ops.algorithms.speckle.lee import mmse
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle

_Sums: TypeAlias = tuple[Lanes, Lanes, Lanes]
"""The count, the sum and the sum of squares of some pixels."""


def refined_lee(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Find each window's strongest edge from the means of nine sub-windows, and filter with one half of the window.

    In a 7 x 7 window the sub-windows are 3 x 3 and lie 2 pixels apart. Other window sizes scale that layout.
    """
    radius = settings.window_size // 2
    step = (radius + 1) // 2
    sub_means = window_means(block, 2 * (radius - step) + 1, fill=True)
    out = inner(block, radius)
    _refined_lee(block, sub_means, side(settings.window_size), speckle.floor, 1 / speckle.looks, out)
    return out


@kernel
def _refined_lee(block: Image, sub_means: Image, window: Side, floor: Image, cu2: float, out: Image) -> None:
    radius = len(window) // 2
    step = (radius + 1) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            down, right = _own_side(sub_means, y + step, x + step, step)
            count, total, squares = _half_sums(block, y + radius, x + radius, radius, down, right, False)
            if not every(valid(total)):
                count, total, squares = _half_sums(block, y + radius, x + radius, radius, down, right, True)
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + radius, x + radius)
            estimate = mmse(centre, mean, variance, load(floor, 0, x + radius), cu2)
            store(out, y, x, where(valid(centre), estimate, centre))


@inlined
def _half_sums(block: Image, y: int, x: int, radius: int, down: Lanes, right: Lanes, masked: bool) -> _Sums:
    """Sum over the half window in the direction (down, right), including the dividing line.

    Of two pixels opposite each other, that half holds one, and it is the same one throughout each 45-degree
    sector. On the dividing line, which is where a sector starts, it holds both. With `masked`, no-data is
    left out, which is slower.
    """
    first = down + right * 2 > 0
    second = down * 2 + right > 0
    third = down * 2 - right > 0
    fourth = down - right * 2 > 0
    empty = spread(-0.0), spread(-0.0), spread(-0.0)
    sums = _add(empty, load(block, y, x), masked)
    for i in range(1, radius + 1):
        for j in range(i):
            a, other_a = _pair(block, y, x, j, i, first)
            b, other_b = _pair(block, y, x, i, i - j, second)
            c, other_c = _pair(block, y, x, i, -j, third)
            d, other_d = _pair(block, y, x, i - j, -i, fourth)
            # Summed as a tree: one long chain of additions would leave the CPU waiting.
            sector_sums = _plus(
                _add(_add(empty, a, masked), b, masked), _add(_add(empty, c, masked), d, masked)
            )
            sums = _plus(sums, sector_sums)
            if j == 0:
                diagonal = where(down * right < 0, other_b, other_d)
                line = where(abs(right) < 1, other_a, where(abs(down) < 1, other_c, diagonal))
                sums = _add(sums, line, masked)
    return sums


@subroutine
def _pair(block: Image, y: int, x: int, dy: int, dx: int, forward: Lanes) -> tuple[Lanes, Lanes]:
    """Return two opposite pixels: first the one inside the half window, then the other."""
    ahead = load(block, y + dy, x + dx)
    behind = load(block, y - dy, x - dx)
    return where(forward, ahead, behind), where(forward, behind, ahead)


@subroutine
def _plus(a: _Sums, b: _Sums) -> _Sums:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@subroutine
def _add(sums: _Sums, value: Lanes, masked: bool) -> _Sums:
    count, total, squares = sums
    count = where(valid(value), count + 1, count) if masked else count + 1
    value = where(valid(value), value, 0) if masked else value
    return count, total + value, fma(value, value, squares)


@inlined
def _own_side(sub_means: Image, y: int, x: int, step: int) -> tuple[Lanes, Lanes]:
    """Return the direction (down, right) across the strongest edge, towards the side that is more like the centre."""
    centre = load(sub_means, y, x)
    east, to_east = _contrast(load(sub_means, y, x + step), load(sub_means, y, x - step), centre)
    south, to_south = _contrast(load(sub_means, y + step, x), load(sub_means, y - step, x), centre)
    se, to_se = _contrast(load(sub_means, y + step, x + step), load(sub_means, y - step, x - step), centre)
    sw, to_sw = _contrast(load(sub_means, y + step, x - step), load(sub_means, y - step, x + step), centre)
    strongest = abs(east + se - sw)
    down = spread(0)
    right = to_east
    for gradient, to_down, to_right in (
        (abs(south + se + sw), to_south, spread(0)),
        (abs(se + south + east), to_se, to_se),
        (abs(sw + south - east), to_sw, 0 - to_sw),
    ):
        stronger = gradient > strongest
        strongest = where(stronger, gradient, strongest)
        down = where(stronger, to_down, down)
        right = where(stronger, to_right, right)
    return down, right


@inlined
def _contrast(ahead: Lanes, behind: Lanes, centre: Lanes) -> tuple[Lanes, Lanes]:
    """Return the difference of two opposite sub-windows, and 1 if `ahead` is nearer the centre's mean, or else -1.

    A sub-window with no data shows no edge and is never the nearer one.
    """
    ahead = ahead - centre
    behind = behind - centre
    nearer = where(valid(behind), where(abs(ahead) <= abs(behind), 1, -1), 1)
    return where(valid(ahead), ahead, 0) - where(valid(behind), behind, 0), nearer
