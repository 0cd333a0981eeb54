"""The random fields from which an `IceScene` is thresholded: floes, leads, the ice edge and texture.

They are procedural textures. Fractal value noise gives the smooth variation, and cellular (Voronoi) noise gives
the floes. Each is a function of position alone, so any part of a scene can be computed on its own.
The coefficients were chosen for appearance, and are not measurements.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

LATTICE = 128
"""The side of the square table of uniform random numbers, from -1 to 1, that all fields draw on."""


@subroutine
def fractal(table: Array, x: float, y: float, octaves: int, persistence: float) -> float:
    """Fractal value noise at a point: the table, smoothly interpolated, summed over several octaves.

    Each octave is about twice as fine as the last, rotated against it, and weaker by the factor `persistence`.
    """
    total = 0.0
    weight = 1.0
    for _ in range(octaves):
        left = np.floor(x)
        top = np.floor(y)
        u = x - left
        v = y - top
        # Smoothstep weights, which leave no kinks at the table's nodes.
        u = u * u * (3 - 2 * u)
        v = v * v * (3 - 2 * v)
        i = int(left) & (LATTICE - 1)
        j = int(top) & (LATTICE - 1)
        right = (i + 1) & (LATTICE - 1)
        below = (j + 1) & (LATTICE - 1)
        upper = table[j, i] + u * (table[j, right] - table[j, i])
        lower = table[below, i] + u * (table[below, right] - table[below, i])
        total += weight * (upper + v * (lower - upper))
        next_x = 1.7 * x + 1.3 * y + 17.3
        y = 1.7 * y - 1.3 * x + 5.9
        x = next_x
        weight *= persistence
    return total


@subroutine
def floe(table: Array, x: float, y: float) -> tuple[float, float]:
    """Cellular noise at a point: its depth inside its Voronoi cell, and that cell's random value from -1 to 1.

    The depth is 0 on the cell's border. It uses the three nearest centres, which rounds the cell's corners.
    """
    left = int(np.floor(x))
    top = int(np.floor(y))
    first = second = third = 9.0  # the three smallest squared distances to a centre
    cell_value = 0.0
    for j in range(top - 1, top + 2):
        row = j & (LATTICE // 4 - 1)
        for i in range(left - 1, left + 2):
            column = i & (LATTICE - 1)
            dx = i + 0.5 + 0.48 * table[4 * row, column] - x
            dy = j + 0.5 + 0.48 * table[4 * row + 1, column] - y
            distance = dx * dx + dy * dy
            cell_value = table[4 * row + 2, column] if distance < first else cell_value
            third = min(third, max(second, distance))
            second = min(second, max(first, distance))
            first = min(first, distance)
    near = second - first
    far = third - first
    return near * far / (near + far + 1e-9), cell_value


def ice_fields(
    table: Array, xs: Array, ys: Array, extent: float, pack_angle: float, lead_angle: float
) -> Image:
    """The four fields of an `IceScene` on a grid. The unit of length is the spacing of the large floes.

    Parameters
    ----------
    table
        Random numbers of shape (LATTICE, LATTICE).
    xs, ys
        The positions of the grid's columns and rows, from the scene's centre.
    extent
        The length of the scene's longer side.
    pack_angle, lead_angle
        The direction in which the pack ice lies, and that along which leads run, in radians.

    Returns
    -------
    array of shape (4, rows, columns)
        A field that is high on thick ice, one that is high on water, the texture of ice, and that of water.
    """
    fields = np.empty((4, len(ys), len(xs)), np.float32)
    _fill_ice_fields(table, xs, ys, extent, pack_angle, lead_angle, fields)
    return fields


@kernel
def _fill_ice_fields(
    table: Array, xs: Array, ys: Array, extent: float, pack_angle: float, lead_angle: float, fields: Image
) -> None:
    to_pack_x = 2.4 * np.cos(pack_angle) / extent
    to_pack_y = 2.4 * np.sin(pack_angle) / extent
    cosine = np.cos(lead_angle)
    sine = np.sin(lead_angle)
    for row in range(len(ys)):
        for column in range(len(xs)):
            x = xs[column]
            y = ys[row]
            # `pack` rises across the meandering ice edge.
            pack = x * to_pack_x + y * to_pack_y
            pack += 0.9 * fractal(table, 3 * x / extent + 40, 3 * y / extent + 70, 2, 0.5)
            # Noise at about the size of a floe, at a larger scale and at a much smaller one.
            medium = fractal(table, 1.3 * x + 11, 1.3 * y + 90, 4, 0.5)
            coarse = fractal(table, 0.45 * x + 60, 0.45 * y + 20, 2, 0.5)
            fine = fractal(table, 9 * x, 9 * y, 3, 0.85)
            # Coordinates along and across the leads, perturbed so that edges are jagged.
            along = cosine * x + sine * y + 0.07 * medium
            across = cosine * y - sine * x - 0.07 * medium

            # Two sizes of floes. A cell's random value stands for the floe's age.
            depth, age = floe(table, 0.8 * along + 0.5 * coarse, across + 0.3 * coarse)
            large = (1.3 + 0.6 * age) * depth / (depth + 0.07)
            depth, small_age = floe(table, 2.7 * across + 50.0, 2.4 * along + 9.0)
            small = (0.6 + 0.7 * small_age) * depth / (depth + 0.07)

            # Leads follow the zero contour of a noise that is stretched along them.
            crack = abs(fractal(table, 0.07 * along + 30, 0.26 * across + 50, 2, 0.4) + 0.035 * medium)
            lead = max(0.0, 1 - crack / 0.09) * min(max(0.7 + 1.5 * coarse, 0.0), 1.0)
            fields[0, row, column] = 0.7 * min(pack, 0.9) + max(large, small) + 0.02 * fine - 3.2 * lead
            fields[1, row, column] = 0.35 * coarse + 0.12 * medium + 0.008 * fine - 0.8 * pack + 1.8 * lead**2
            brightness = age if large > small else small_age
            fields[2, row, column] = 1.0 * brightness + 1.0 * fine + 0.8 * medium
            fields[3, row, column] = 1.7 * coarse + 0.8 * medium
