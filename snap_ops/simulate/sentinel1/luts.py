"""A channel's calibration and noise look-up tables, and their value at every pixel.

This is deliberately separate from the annotation model that reads products, so that each checks the other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


@dataclass(frozen=True)
class Vector:
    """A range vector of a look-up table: its values at some pixels of one line."""

    line: int
    pixels: Array
    values: Array


@dataclass(frozen=True)
class Block:
    """An azimuth block: a rectangle of one subswath, with the azimuth `factors` of its noise at some `lines`."""

    swath: str
    rows: range
    columns: range
    lines: Array
    factors: Array


@dataclass(frozen=True)
class Luts:
    """The look-up tables of one channel: the calibration A, as in sigma0 = DN² / A², and the noise in DN²."""

    width: int
    calibration: list[Vector]
    noise: list[Vector]
    blocks: list[Block]
    distort: Callable[[Block, Array, Image], Image] = lambda block, lines, table: table
    """A function that alters a block's range pattern, given as a table of shape (lines, the block's columns)."""

    @cached_property
    def swaths(self) -> list[str]:
        return sorted({block.swath for block in self.blocks})

    def gain(self, rows: Array) -> Image:
        """A squared, which turns sigma0 into DN squared. The result has shape (rows, width)."""
        amplitude = between_lines(*self._gain_table, rows)
        amplitude *= amplitude
        return amplitude

    def noise_power(self, rows: Array) -> Iterator[tuple[int, tuple[slice, slice], Image]]:
        """The noise in DN² of each block that the ascending `rows` cross.

        Each item holds the index of the block's subswath, its slices in an array of shape (rows, width), and the
        noise within those slices.
        """
        for block, table in zip(self.blocks, self._noise_tables, strict=True):
            window = _window(block, rows)
            if len(inside := rows[window[0]]):
                power = between_lines(*table, inside)
                power *= np.interp(inside, block.lines, block.factors).astype(np.float32)[:, None]
                yield self.swaths.index(block.swath), window, power

    def subswath(self, rows: Array, outside: int) -> Array:
        """The index of each pixel's subswath, as uint8 of shape (rows, width). It is `outside` beyond all blocks."""
        index = np.full((len(rows), self.width), outside, np.uint8)
        for block in self.blocks:
            index[_window(block, rows)] = self.swaths.index(block.swath)
        return index

    @cached_property
    def _gain_table(self) -> tuple[Array, Image]:
        return _table(self.calibration, range(self.width))

    @cached_property
    def _noise_tables(self) -> list[tuple[Array, Image]]:
        # A vector jumps at the subswath borders of its own line, so it holds only for the blocks that it crosses.
        usable = [vector for vector in self.noise if vector.values.any()] or self.noise
        tables = []
        for block in self.blocks:
            middle = (block.rows.start + block.rows.stop) / 2
            centre = block.columns[len(block.columns) // 2]
            # A vector from before the subswath starts holds only its neighbour's noise.
            covering = [vector for vector in usable if np.interp(centre, vector.pixels, vector.values) > 0]
            covering = covering or usable
            nearest = covering[int(np.argmin([abs(vector.line - middle) for vector in covering]))]
            inside = [vector for vector in usable if vector.line in block.rows]
            lines, table = _table(inside or [nearest], block.columns)
            tables.append((lines, self.distort(block, lines, table)))
        return tables


def between_lines(lines: Array, table: Image, rows: Array) -> Image:
    """Interpolate a table of shape (lines, columns) linearly to `rows`. Beyond its ends, its values are held."""
    position = np.interp(rows, lines, np.arange(len(lines)))
    before = position.astype(np.intp)
    weight = (position - before).astype(np.float32)[:, None]
    low: Image = table[before]
    result: Image = table[np.minimum(before + 1, len(lines) - 1)]
    result -= low
    result *= weight
    result += low
    return result


def _window(block: Block, rows: Array) -> tuple[slice, slice]:
    first, stop = np.searchsorted(rows, [block.rows.start, block.rows.stop])
    return slice(first, stop), slice(block.columns.start, block.columns.stop)


def _table(vectors: list[Vector], columns: range) -> tuple[Array, Image]:
    """The vectors' lines, and their values interpolated to every column, of shape (vectors, columns)."""
    table = np.zeros((len(vectors), len(columns)), np.float32)
    for row, vector in zip(table, vectors, strict=True):
        known = vector.values > 0  # zeros mark samples outside the swath
        if known.any():
            row[:] = np.interp(
                np.arange(columns.start, columns.stop), vector.pixels[known], vector.values[known]
            )
    return np.array([vector.line for vector in vectors]), table
