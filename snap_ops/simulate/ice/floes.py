"""The continuous fields that the ice is cut from: floes, leads, the ice edge and texture."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

LATTICE = 128
"""The side of the table of random numbers, from -1 to 1, that all fields draw on."""


@subroutine
def fractal(table: Array, x: float, y: float, octaves: int, persistence: float) -> float:
    """Smooth random values at unit spacing, plus finer and weaker copies, each turned against the last."""
    total, weight = 0.0, 1.0
    for _ in range(octaves):
        left, top = np.floor(x), np.floor(y)
        u, v = x - left, y - top
        u, v = u * u * (3 - 2 * u), v * v * (3 - 2 * v)
        i, j = int(left) & (LATTICE - 1), int(top) & (LATTICE - 1)
        right, below = (i + 1) & (LATTICE - 1), (j + 1) & (LATTICE - 1)
        upper = table[j, i] + u * (table[j, right] - table[j, i])
        lower = table[below, i] + u * (table[below, right] - table[below, i])
        total += weight * (upper + v * (lower - upper))
        x, y = 1.7 * x + 1.3 * y + 17.3, 1.7 * y - 1.3 * x + 5.9
        weight *= persistence
    return total


@subroutine
def floe(table: Array, x: float, y: float) -> tuple[float, float]:
    """How deep a point lies in its cell of a Voronoi pattern with rounded corners, and that cell's number."""
    left, top = int(np.floor(x)), int(np.floor(y))
    first = second = third = 9.0
    own = 0.0
    for j in range(top - 1, top + 2):
        row = j & (LATTICE // 4 - 1)
        for i in range(left - 1, left + 2):
            column = i & (LATTICE - 1)
            dx = i + 0.5 + 0.48 * table[4 * row, column] - x
            dy = j + 0.5 + 0.48 * table[4 * row + 1, column] - y
            distance = dx * dx + dy * dy
            own = table[4 * row + 2, column] if distance < first else own
            third = min(third, max(second, distance))
            second = min(second, max(first, distance))
            first = min(first, distance)
    near, far = second - first, third - first
    return near * far / (near + far + 1e-9), own


def ice_fields(table: Array, xs: Array, ys: Array, extent: float, edge: float, strike: float) -> Image:
    """Four fields on a grid whose unit is the spacing of the large floes.

    They are high where there is thick ice, high where there is water, the texture of ice, and that of water.
    `extent` is the scene's size; the pack lies in the direction `edge`, and leads run along `strike`.
    """
    fields = np.empty((4, len(ys), len(xs)), np.float32)
    _fill_ice_fields(table, xs, ys, extent, edge, strike, fields)
    return fields


@kernel
def _fill_ice_fields(
    table: Array, xs: Array, ys: Array, extent: float, edge: float, strike: float, fields: Image
) -> None:
    to_pack_x, to_pack_y = 2.4 * np.cos(edge) / extent, 2.4 * np.sin(edge) / extent
    cosine, sine = np.cos(strike), np.sin(strike)
    for row in range(len(ys)):
        for column in range(len(xs)):
            x, y = xs[column], ys[row]
            pack = x * to_pack_x + y * to_pack_y
            pack += 0.9 * fractal(table, 3 * x / extent + 40, 3 * y / extent + 70, 2, 0.5)
            jag = fractal(table, 1.3 * x + 11, 1.3 * y + 90, 4, 0.5)
            swell = fractal(table, 0.45 * x + 60, 0.45 * y + 20, 2, 0.5)
            grain = fractal(table, 9 * x, 9 * y, 3, 0.85)
            along, across = cosine * x + sine * y + 0.07 * jag, cosine * y - sine * x - 0.07 * jag

            depth, age = floe(table, 0.8 * along + 0.5 * swell, across + 0.3 * swell)
            large = (1.3 + 0.6 * age) * depth / (depth + 0.07)
            depth, small_age = floe(table, 2.7 * across + 50.0, 2.4 * along + 9.0)
            small = (0.6 + 0.7 * small_age) * depth / (depth + 0.07)

            crack = abs(fractal(table, 0.07 * along + 30, 0.26 * across + 50, 2, 0.4) + 0.035 * jag)
            lead = max(0.0, 1 - crack / 0.09) * min(max(0.7 + 1.5 * swell, 0.0), 1.0)
            fields[0, row, column] = 0.7 * min(pack, 0.9) + max(large, small) + 0.02 * grain - 3.2 * lead
            fields[1, row, column] = 0.35 * swell + 0.12 * jag + 0.008 * grain - 0.8 * pack + 1.8 * lead**2
            tone = age if large > small else small_age
            fields[2, row, column] = 1.0 * tone + 1.0 * grain + 0.8 * jag
            fields[3, row, column] = 1.7 * swell + 0.8 * jag
