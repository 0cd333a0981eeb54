"""Refined Lee: Lee's estimate from the half of the window that lies on the pixel's side of an edge."""

from typing import TypeAlias

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import every, fma, load, spread, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import Side, inner, mean_and_variance, side, window_means
from snap_ops.algorithms.kernel import Image, inlined, kernel, subroutine
from snap_ops.algorithms.speckle.lee import mmse
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle

_Sums: TypeAlias = tuple[Lanes, Lanes, Lanes]


def refined_lee(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Lee (1981). The 7 x 7 window has nine 3 x 3 sub-windows, 2 pixels apart; other sizes scale that."""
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
    """Count, sum and sum of squares over the half window toward (down, right), dividing line included.

    Of two pixels opposite each other, that half holds one, and it is the same one throughout each
    45-degree sector. On the dividing line, which is where a sector starts, it holds the other as well.
    """
    first, second = down + right * 2 > 0, down * 2 + right > 0
    third, fourth = down * 2 - right > 0, down - right * 2 > 0
    none = spread(-0.0), spread(-0.0), spread(-0.0)
    sums = _add(none, load(block, y, x), masked)
    for i in range(1, radius + 1):
        for j in range(i):
            a, other_a = _pair(block, y, x, j, i, first)
            b, other_b = _pair(block, y, x, i, i - j, second)
            c, other_c = _pair(block, y, x, i, -j, third)
            d, other_d = _pair(block, y, x, i - j, -i, fourth)
            # Summed as a tree: one long chain of additions would leave the CPU waiting.
            four = _plus(_add(_add(none, a, masked), b, masked), _add(_add(none, c, masked), d, masked))
            sums = _plus(sums, four)
            if j == 0:
                diagonal = where(down * right < 0, other_b, other_d)
                line = where(abs(right) < 1, other_a, where(abs(down) < 1, other_c, diagonal))
                sums = _add(sums, line, masked)
    return sums


@subroutine
def _pair(block: Image, y: int, x: int, dy: int, dx: int, forward: Lanes) -> tuple[Lanes, Lanes]:
    ahead, behind = load(block, y + dy, x + dx), load(block, y - dy, x - dx)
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
    """The direction (down, right) across the strongest edge, toward the side more like the centre."""
    centre = load(sub_means, y, x)
    east, to_east = _contrast(load(sub_means, y, x + step), load(sub_means, y, x - step), centre)
    south, to_south = _contrast(load(sub_means, y + step, x), load(sub_means, y - step, x), centre)
    se, to_se = _contrast(load(sub_means, y + step, x + step), load(sub_means, y - step, x - step), centre)
    sw, to_sw = _contrast(load(sub_means, y + step, x - step), load(sub_means, y - step, x + step), centre)
    best, down, right = abs(east + se - sw), spread(0), to_east
    for gradient, to_down, to_right in (
        (abs(south + se + sw), to_south, spread(0)),
        (abs(se + south + east), to_se, to_se),
        (abs(sw + south - east), to_sw, 0 - to_sw),
    ):
        wins = gradient > best
        best, down, right = (
            where(wins, gradient, best),
            where(wins, to_down, down),
            where(wins, to_right, right),
        )
    return down, right


@inlined
def _contrast(ahead: Lanes, behind: Lanes, centre: Lanes) -> tuple[Lanes, Lanes]:
    """The difference of two opposite sub-windows, and 1 or -1 for the one nearer the centre's mean.

    A sub-window with no data shows no edge and is never the nearer one.
    """
    ahead, behind = ahead - centre, behind - centre
    nearer = where(valid(behind), where(abs(ahead) <= abs(behind), 1, -1), 1)
    return where(valid(ahead), ahead, 0) - where(valid(behind), behind, 0), nearer
