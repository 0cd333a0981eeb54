"""From the answers on cells to the maps at full resolution."""

import numpy as np

from snap_ops.algorithms.core.interpolation import between, widen
from snap_ops.algorithms.kernel import Array, Image, kernel

_ZERO, _HALF, _ONE, _TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
_BELOW_THICK = np.float32(1.49)


@kernel
def paint(
    values: Image,
    other: Image,
    left_out: Array,
    ice: Image,
    thick_ice: Image,
    match: Image,
    cell: int,
    halo: int,
) -> tuple[Image, Image, Image, Image]:
    """The enhanced power, the membership, the class and the confidence, without the halo.

    The answers are interpolated first, so that a floe in water gets no rim of thin ice. The confidence is
    `match` times the narrowest margin by which the class was chosen.
    """
    height, width = values.shape[0] - 2 * halo, values.shape[1] - 2 * halo
    out = np.empty((4, height, width), np.float32)
    wide = widen(ice, cell, halo, width), widen(thick_ice, cell, halo, width), widen(match, cell, halo, width)
    line = np.empty((3, width), np.float32)
    for y in range(height):
        row, weight = between(y + halo, cell)
        for field in range(3):
            upper, lower, into = wide[field][row], wide[field][row + 1], line[field]
            for x in range(width):
                into[x] = upper[x] + weight * (lower[x] - upper[x])
        pixels, any_ice, thick, matches = values[y + halo, halo:], line[0], line[1], line[2]
        products, grades, kinds, confidence = out[0, y], out[1, y], out[2, y], out[3, y]
        others, masked = other[y + halo, halo:], left_out[y + halo, halo:]
        for x in range(width):  # 0, or NaN for no-data
            kinds[x] = np.float32(np.nan) if masked[x] else _ZERO * (pixels[x] + others[x])
        for x in range(width):
            i, gap = min(max(any_ice[x], _ZERO), _ONE), kinds[x]
            t = min(thick[x] / max(i, _HALF), _ONE)
            as_ice = _ONE + min(i, t) if t >= _HALF else min(i + max(t, _ZERO), _BELOW_THICK)
            grades[x] = (i if i < _HALF else as_ice) + gap
            margin = _HALF - i if i < _HALF else min(i - _HALF, abs(t - _HALF))
            confidence[x] = min(_TWO * margin * matches[x], _ONE) + gap
        for x in range(width):
            products[x] = grades[x] * pixels[x]
            kinds[x] = np.floor(grades[x] + _HALF)
    return out[0], out[1], out[2], out[3]
