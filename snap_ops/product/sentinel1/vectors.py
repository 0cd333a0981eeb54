"""Sentinel-1's look-up tables, which the annotation gives as range vectors on some lines of the image."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.product.metadata import Element

_END_SAMPLES = 4  # the fewest samples to which the parabola at a vector's end is fitted
_OUTWARD = np.linspace(0, 1, 9)[1:]  # where the extrapolated samples lie, as fractions of the reach
_MAX_LOG_RISE = 1  # an extrapolated value is at most e times that at the vector's end


class Vector(NamedTuple):
    """The `values` of a look-up table at the ascending columns `pixels` of one line of the original image."""

    line: float
    pixels: Array
    values: Array

    def where(self, keep: Array) -> "Vector":
        """The samples at which the boolean mask `keep` is true."""
        return Vector(self.line, self.pixels[keep], self.values[keep])

    def extrapolated(self, reach: float) -> "Vector":
        """The vector continued for `reach` pixels beyond each end, as a parabola in dB."""
        if len(self.pixels) < 2 * _END_SAMPLES:
            return self
        near_pixels, near_values = _extrapolate(self.pixels, self.values, -reach)
        far_pixels, far_values = _extrapolate(self.pixels[::-1], self.values[::-1], reach)
        pixels = np.concatenate([near_pixels[::-1], self.pixels, far_pixels])
        values = np.concatenate([near_values[::-1], self.values, far_values])
        return Vector(self.line, pixels, values)


def _extrapolate(pixels: Array, values: Array, reach: float) -> tuple[Array, Array]:
    """New pixels and values from the first sample outwards, up to the signed distance `reach`.

    A parabola through the first sample is fitted by least squares to the logarithms within three times the reach.
    """
    count = max(int(np.count_nonzero(np.abs(pixels - pixels[0]) <= 3 * abs(reach))), _END_SAMPLES)
    x = (pixels[:count] - pixels[0]) / reach
    design = np.array([x, x * x])
    # The normal equations [[a, b], [b, c]] @ [slope, curvature] = [p, q], solved by Cramer's rule.
    (a, b), (_, c) = (design @ design.T).tolist()
    p, q = (design @ np.log(values[:count] / values[0])).tolist()
    determinant = a * c - b * b or 1
    slope = (c * p - b * q) / determinant
    curvature = (a * q - b * p) / determinant
    log_change = np.minimum(_OUTWARD * (slope + curvature * _OUTWARD), _MAX_LOG_RISE)
    return pixels[0] + reach * _OUTWARD, values[0] * np.exp(log_change)


def read_series(element: Element, positions: str, values: str) -> tuple[Array, Array]:
    """The element's two lists of numbers with these names, both sorted by position."""
    at = element.numbers(positions)
    series = element.numbers(values)
    if len(at) != len(series):
        raise InputError(
            f"The annotation is damaged: a {element.name} has {len(at)} {positions} values "
            f"but {len(series)} {values} values."
        )
    order = np.argsort(at, kind="stable")
    return at[order], series[order]


def read_vectors(elements: Iterable[Element], values: str) -> list[Vector]:
    """Read the list named `values` of each element as a vector.

    Zeros are dropped. They mark the no-data margin, and interpolating towards them would lower valid pixels.
    """
    vectors = (Vector(e.number("line"), *read_series(e, "pixel", values)) for e in elements if e.get(values))
    return [vector.where(vector.values > 0) for vector in vectors]


@dataclass(frozen=True, eq=False)
class Table:
    """A look-up table for bilinear interpolation. Beyond its ends it keeps the values at the edge.

    `lines` are the ascending lines that have a vector. `rows` holds those vectors, interpolated to every column of
    the original image, and has the shape (lines, width).
    """

    lines: Array
    rows: Image

    @classmethod
    def of(cls, vectors: Sequence[Vector], width: int) -> "Table | None":
        """Interpolate each vector to `width` columns. None if no vector has a value."""
        by_line = {vector.line: vector for vector in vectors if len(vector.pixels)}
        if not by_line:
            return None
        lines = sorted(by_line)
        rows = np.empty((len(lines), width), np.float32)
        for row, line in zip(rows, lines, strict=True):
            row[:] = np.interp(np.arange(width), by_line[line].pixels, by_line[line].values)
        return cls(np.array(lines), rows)

    def part(self, lines: Array, columns: Array) -> tuple[Image, Array, Array, Image]:
        """The arguments of the kernels in `algorithms.core.interpolation`, for ascending lines and columns.

        They are the table's rows that are needed, cut to the columns, and for each line the index of the row
        before it, the index of the row after it, and the weight of the latter.
        """
        from snap_ops.algorithms.core.interpolation import bracket

        before, after, weight = bracket(self.lines, lines)
        first = before[0]
        rows = np.take(self.rows[first : after[-1] + 1], columns, axis=1, mode="clip")
        return rows, before - first, after - first, weight

    def at(self, lines: Array, columns: Array) -> Image:
        """The table at ascending lines and columns of the original image, shape (lines, columns)."""
        from snap_ops.algorithms.core.interpolation import blend_rows

        return blend_rows(*self.part(lines, columns))

    def calibrate(self, values: Image, lines: Array, columns: Array, *, amplitude: bool = False) -> Image:
        """Divide `values`, shape (lines, columns), by the square of this table. An amplitude is squared first."""
        from snap_ops.algorithms.core.interpolation import divide_by_square

        return divide_by_square(values, amplitude, *self.part(lines, columns))
