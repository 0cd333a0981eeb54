"""From the answers on cells to the maps at full resolution."""

import numpy as np

from snap_ops.algorithms.core.interpolation import cells_before, widen
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.ice.constants import CLOSE_ICE
from snap_ops.algorithms.kernel import Array, Image, kernel

_ZERO, _HALF, _ONE, _TWO = np.array([0, 0.5, 1, 2], np.float32)
_BELOW_THICK = np.float32(1.49)
_CLOSE_ICE = np.float32(CLOSE_ICE)


def paint(values: Image, other: Image, left_out: Array, answers: Image, cell: int, halo: int) -> Image:
    """The enhanced power, the membership, the class and the two confidences, without the halo.

    `values` and `other` are the two channels. `answers` holds four images on cells: the membership of ice, that
    of thick ice, and the confidences. They are interpolated first, so that a floe gets no rim of thin ice.
    """
    height = values.shape[0] - 2 * halo
    width = values.shape[1] - 2 * halo
    out = np.empty((5, height, width), np.float32)
    wide = widen(answers, cell, halo, width)
    rows, weights = cells_before(cell, halo, height)
    values, other, left_out = map(np.ascontiguousarray, (values, other, left_out))
    _paint(values, other, left_out, halo, wide, rows, weights, np.empty((4, width), np.float32), out)
    return out


@kernel
def _paint(
    values: Image,
    other: Image,
    left_out: Array,
    halo: int,
    wide: Image,
    rows: Array,
    weights: Image,
    lines: Image,
    out: Image,
) -> None:
    """`wide` holds the answers, interpolated along their rows. `lines` is a buffer for one row of each."""
    _, height, width = out.shape
    any_ice = row_at(lines, 0)
    thick_ice = row_at(lines, 1)
    sure_of_ice = row_at(lines, 2)
    sure_of_type = row_at(lines, 3)
    for y in range(height):
        weight = weights[y]
        for field in range(4):
            upper = row_at(wide, field, rows[y])
            lower = row_at(wide, field, rows[y] + 1)
            line = row_at(lines, field)
            for x in range(width):
                line[x] = upper[x] + weight * (lower[x] - upper[x])
        pixels = row_at(values, y + halo, halo)
        others = row_at(other, y + halo, halo)
        masked = row_at(left_out, y + halo, halo)
        enhanced = row_at(out, 0, y)
        grades = row_at(out, 1, y)
        classes = row_at(out, 2, y)
        ice_confidence = row_at(out, 3, y)
        type_confidence = row_at(out, 4, y)
        gaps = classes  # 0, or NaN for no-data, until the classes are known
        for x in range(width):
            gaps[x] = np.float32(np.nan) if masked[x] else _ZERO * (pixels[x] + others[x])
        for x in range(width):
            ice = min(max(any_ice[x], _ZERO), _ONE)
            thick = min(thick_ice[x] / max(ice, _HALF), _ONE)
            # A chart reads the grade as a concentration, so doubt about the type must not fill up loose ice.
            closeness = max(ice - _CLOSE_ICE, _ZERO) / (_ONE - _CLOSE_ICE)
            as_thin = min(ice + closeness * max(thick, _ZERO), _BELOW_THICK)
            as_ice = _ONE + min(ice, thick) if thick >= _HALF else as_thin
            grades[x] = (ice if ice < _HALF else as_ice) + gaps[x]
            margin = _ZERO if ice < _HALF else min(_TWO * abs(thick - _HALF), _ONE)
            type_confidence[x] = margin * min(sure_of_type[x], _ONE) + gaps[x]
        for x in range(width):
            # A pixel that holds both water and ice keeps half, since its concentration may be well known.
            margin = _HALF + abs(any_ice[x] - _HALF)
            ice_confidence[x] = min(margin * sure_of_ice[x], _ONE) + gaps[x]
        for x in range(width):
            enhanced[x] = grades[x] * pixels[x]
            classes[x] = np.floor(grades[x] + _HALF)
