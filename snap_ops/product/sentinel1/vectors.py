"""Sentinel-1's look-up tables: vectors along range, given on some lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.product.metadata import Element

_END_SAMPLES = 4
_OUTWARD = np.linspace(0, 1, 9)[1:]


class Vector(NamedTuple):
    line: float
    pixels: Array
    values: Array

    def where(self, keep: Array) -> "Vector":
        return Vector(self.line, self.pixels[keep], self.values[keep])

    def continued(self, reach: float) -> "Vector":
        """With the curve of each end carried on for `reach` pixels, as a parabola in dB."""
        if len(self.pixels) < 2 * _END_SAMPLES:
            return self
        (before, low), (after, high) = (
            _beyond(self.pixels[::way], self.values[::way], -way * reach) for way in (1, -1)
        )
        pixels, values = (
            np.concatenate(v) for v in ((before[::-1], self.pixels, after), (low[::-1], self.values, high))
        )
        return Vector(self.line, pixels, values)


def _beyond(pixels: Array, values: Array, reach: float) -> tuple[Array, Array]:
    """Samples beyond the first, from those within three times the reach of it."""
    count = max(int(np.count_nonzero(np.abs(pixels - pixels[0]) <= 3 * abs(reach))), _END_SAMPLES)
    inward = (pixels[:count] - pixels[0]) / reach
    powers = np.array([inward, inward * inward])
    (a, b), (_, c) = (powers @ powers.T).tolist()
    p, q = (powers @ np.log(values[:count] / values[0])).tolist()
    slope, bend = (np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b or 1)).tolist()
    change = np.minimum(_OUTWARD * (slope + bend * _OUTWARD), 1)
    return pixels[0] + reach * _OUTWARD, values[0] * np.exp(change)


def read_series(element: Element, positions: str, values: str) -> tuple[Array, Array]:
    """Two lists of one length, sorted by the first."""
    at, series = element.numbers(positions), element.numbers(values)
    if len(at) != len(series):
        raise InputError(
            f"The annotation is damaged: a {element.name} has {len(at)} {positions} values "
            f"but {len(series)} {values} values."
        )
    order = np.argsort(at, kind="stable")
    return at[order], series[order]


def read_vectors(elements: Iterable[Element], values: str) -> list[Vector]:
    """The vectors without their zeros, which mark the no-data margin and would drag valid pixels down."""
    vectors = (Vector(e.number("line"), *read_series(e, "pixel", values)) for e in elements if e.get(values))
    return [vector.where(vector.values > 0) for vector in vectors]


@dataclass(frozen=True, eq=False)
class Table:
    """Vectors interpolated to every column, each on its own pixel list, with their edges held."""

    lines: Array
    rows: Image

    @classmethod
    def of(cls, vectors: Sequence[Vector], width: int) -> "Table | None":
        """None if no vector has a value."""
        by_line = {vector.line: vector for vector in vectors if len(vector.pixels)}
        if not by_line:
            return None
        lines = sorted(by_line)
        rows = np.empty((len(lines), width), np.float32)
        for row, line in zip(rows, lines, strict=True):
            row[:] = np.interp(np.arange(width), by_line[line].pixels, by_line[line].values)
        return cls(np.array(lines), rows)

    def part(self, lines: Array, columns: Array) -> tuple[Image, Array, Array, Image]:
        """What the kernels of `algorithms.lut` need for increasing lines and columns of the original image."""
        from snap_ops.algorithms.core.interpolation import bracket

        before, after, weight = bracket(self.lines, lines)
        first = before[0]
        rows = np.take(self.rows[first : after[-1] + 1], columns, axis=1, mode="clip")
        return rows, before - first, after - first, weight

    def at(self, lines: Array, columns: Array) -> Image:
        from snap_ops.algorithms.core.interpolation import blend_rows

        return blend_rows(*self.part(lines, columns))

    def calibrate(self, values: Image, lines: Array, columns: Array, *, amplitude: bool = False) -> Image:
        """Divide power, or the square of an amplitude, by the square of this table."""
        from snap_ops.algorithms.core.interpolation import divide_by_square

        return divide_by_square(values, amplitude, *self.part(lines, columns))
