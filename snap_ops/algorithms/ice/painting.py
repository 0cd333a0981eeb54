"""The output bands at full resolution, by bilinear interpolation of the memberships and confidences of the cells."""

import numpy as np

from snap_ops.algorithms.core.interpolation import cells_before, widen
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.ice.constants import CLOSE_ICE
from snap_ops.algorithms.kernel import Array, Image, kernel

# The constants are float32, because a Python float would make the kernel compute in double precision.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_TWO = np.float32(2)
_BELOW_THICK = np.float32(1.49)  # the highest membership of thin ice; 1.5 would round to thick ice
_CLOSE_ICE = np.float32(CLOSE_ICE)


def output_bands(
    primary: Image, secondary: Image, excluded: Array, on_cells: Image, cell: int, halo: int
) -> Image:
    """Make the five output bands of a tile.

    The memberships of ice and of thick ice are interpolated before they are combined, so that a thick floe in
    open water gets no rim of thin ice.

    Parameters
    ----------
    primary, secondary : arrays of shape (rows, columns), with the halo
        Linear sigma0 of the channel that is enhanced, and of the other one.
    excluded : boolean array of that shape
        The masked pixels.
    on_cells : array of shape (4, rows / cell, columns / cell)
        The membership of ice, that of thick ice, the ice confidence and the type confidence, each from 0 to 1.
    cell, halo : int
        The side of a cell and the width of the halo, in pixels.

    Returns
    -------
    array of shape (5, rows - 2 halo, columns - 2 halo)
        The enhanced power, `Ice_Membership`, `Ice_Class`, `Ice_Confidence` and `Type_Confidence`.
    """
    height = primary.shape[0] - 2 * halo
    width = primary.shape[1] - 2 * halo
    out = np.empty((5, height, width), np.float32)
    wide = widen(on_cells, cell, halo, width)
    rows, weights = cells_before(cell, halo, height)
    primary = np.ascontiguousarray(primary)
    secondary = np.ascontiguousarray(secondary)
    excluded = np.ascontiguousarray(excluded)
    _paint(primary, secondary, excluded, halo, wide, rows, weights, np.empty((4, width), np.float32), out)
    return out


@kernel
def _paint(
    primary: Image,
    secondary: Image,
    excluded: Array,
    halo: int,
    wide: Image,
    rows: Array,
    weights: Image,
    lines: Image,
    out: Image,
) -> None:
    """`wide` holds the four images of cells, interpolated along their rows. `lines` buffers one row of each."""
    _, height, width = out.shape
    any_ice = row_at(lines, 0)
    thick_ice = row_at(lines, 1)
    cell_ice_confidence = row_at(lines, 2)
    cell_type_confidence = row_at(lines, 3)
    for y in range(height):
        weight = weights[y]
        for field in range(4):
            upper = row_at(wide, field, rows[y])
            lower = row_at(wide, field, rows[y] + 1)
            line = row_at(lines, field)
            for x in range(width):
                line[x] = upper[x] + weight * (lower[x] - upper[x])
        pixels = row_at(primary, y + halo, halo)
        secondary_pixels = row_at(secondary, y + halo, halo)
        masked = row_at(excluded, y + halo, halo)
        enhanced = row_at(out, 0, y)
        membership = row_at(out, 1, y)
        classes = row_at(out, 2, y)
        ice_confidence = row_at(out, 3, y)
        type_confidence = row_at(out, 4, y)
        no_data = classes  # 0, or NaN for no-data, until the classes are known
        for x in range(width):
            no_data[x] = np.float32(np.nan) if masked[x] else _ZERO * (pixels[x] + secondary_pixels[x])
        for x in range(width):
            ice = min(max(any_ice[x], _ZERO), _ONE)
            thick = min(thick_ice[x] / max(ice, _HALF), _ONE)
            # A chart reads a membership under 1 as a concentration, so the type may only raise that of close ice.
            close_ice = max(ice - _CLOSE_ICE, _ZERO) / (_ONE - _CLOSE_ICE)
            thin_membership = min(ice + close_ice * max(thick, _ZERO), _BELOW_THICK)
            ice_membership = _ONE + min(ice, thick) if thick >= _HALF else thin_membership
            membership[x] = (ice if ice < _HALF else ice_membership) + no_data[x]
            margin = _ZERO if ice < _HALF else min(_TWO * abs(thick - _HALF), _ONE)
            type_confidence[x] = margin * min(cell_type_confidence[x], _ONE) + no_data[x]
        for x in range(width):
            # A mixture of water and ice keeps half of its confidence, since its concentration may be well known.
            margin = _HALF + abs(any_ice[x] - _HALF)
            ice_confidence[x] = min(margin * cell_ice_confidence[x], _ONE) + no_data[x]
        for x in range(width):
            enhanced[x] = membership[x] * pixels[x]
            classes[x] = np.floor(membership[x] + _HALF)
