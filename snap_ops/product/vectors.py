"""Sentinel-1's look-up tables: vectors along range, given on some lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.product.metadata import Element


class Vector(NamedTuple):
    line: float
    pixels: Array
    values: Array

    def where(self, keep: Array) -> "Vector":
        return Vector(self.line, self.pixels[keep], self.values[keep])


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
