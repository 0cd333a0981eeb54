"""Refined Lee: Lee's estimate from the half of the window that lies on the pixel's side of an edge."""

from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.lanes import Lanes, fma, load, spread, store, valid, where
from snap_ops.algorithms.speckle.lee import mmse
from snap_ops.algorithms.speckle.moments import local_mean, mean_and_variance
from snap_ops.algorithms.speckle.settings import LANES, Settings, Speckle, inner


def refined_lee(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """Lee (1981). The 7 x 7 window has nine 3 x 3 sub-windows, 2 pixels apart; other sizes scale that."""
    radius = settings.window_size // 2
    step = (radius + 1) // 2
    sub_means = local_mean(block, 2 * (radius - step) + 1, fill=True)
    out = inner(block, radius)
    _refined_lee(block, sub_means, step, speckle.floor, 1 / speckle.looks, out)
    return out


@kernel
def _refined_lee(block: Image, sub_means: Image, step: int, floor: Image, cu2: float, out: Image) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            down, right = _own_side(sub_means, y + step, x + step, step)
            count = total = squares = spread(0)
            first = (down + right) * -radius
            for row in range(y, y + 2 * radius + 1):
                side = first  # the offset from the centre, projected on the direction of the own side
                for column in range(x, x + 2 * radius + 1):
                    value = load(block, row, column)
                    inside = fma(value, 0, side) >= 0  # no-data times 0 is NaN, which fails too
                    count = where(inside, count + 1, count)
                    total = where(inside, total + value, total)
                    squares = where(inside, fma(value, value, squares), squares)
                    side += right
                first += down
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + radius, x + radius)
            estimate = mmse(centre, mean, variance, load(floor, 0, x + radius), cu2)
            store(out, y, x, where(valid(centre), estimate, centre))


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
