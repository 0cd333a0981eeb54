"""The symmetric nearest neighbour filter (Hall 2007)."""

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import load, spread, store, valid, where
from snap_ops.algorithms.core.sliding import Side, inner, side
from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def snn(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """From each pair of opposite pixels take the one nearer the centre's value, and average those."""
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
            count = spread(0)
            total = spread(0)
            for row in range(size // 2 + 1):
                for column in range(size if row < size // 2 else size // 2):
                    first = load(block, y + row, x + column)
                    opposite = load(block, y + size - 1 - row, x + size - 1 - column)
                    to_first = abs(first - centre)
                    to_opposite = abs(opposite - centre)
                    # Integer digital numbers often tie. Rounding must not decide a tie, so both are averaged.
                    nearer = where(to_opposite < to_first * 0.9999, opposite, (first + opposite) * 0.5)
                    nearer = where(to_first < to_opposite * 0.9999, first, nearer)
                    nearer = where(valid(first), where(valid(opposite), nearer, first), opposite)
                    count = where(valid(nearer), count + 1, count)
                    total = where(valid(nearer), total + nearer, total)
            store(out, y, x, where(valid(centre) & (count > 0), total / count, centre))
