"""The symmetric nearest neighbour filter (Hall 2007)."""

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import load, spread, store, valid, where
from snap_ops.algorithms.core.sliding import Side, inner, side
from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def snn(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Of each opposite pair of pixels take the one nearer the centre's value, and average those."""
    out = inner(block, settings.window_size // 2)
    _snn(block, side(settings.window_size), out)
    return out


@kernel
def _snn(block: Image, window: Side, out: Image) -> None:
    size = len(window)
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y + size // 2, x + size // 2)
            count = total = spread(0)
            for row in range(size // 2 + 1):
                for column in range(size if row < size // 2 else size // 2):
                    a = load(block, y + row, x + column)
                    b = load(block, y + size - 1 - row, x + size - 1 - column)
                    to_a, to_b = abs(a - centre), abs(b - centre)
                    # Whole-number DN often tie, and rounding must not decide those.
                    nearer = where(to_a < to_b * 0.9999, a, where(to_b < to_a * 0.9999, b, (a + b) * 0.5))
                    nearer = where(valid(a), where(valid(b), nearer, a), b)
                    count = where(valid(nearer), count + 1, count)
                    total = where(valid(nearer), total + nearer, total)
            store(out, y, x, where(valid(centre) & (count > 0), total / count, centre))
