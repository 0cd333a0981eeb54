"""Telling complex samples that are 0 from the zeros that fill a gap."""

import numpy as np

from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

RUN = 8
"""This many zeros side by side are fill. In real dark sea one sample in 200 is 0, and five in a row happen."""


def with_no_data(i: Image, q: Image, first: Array, last: Array) -> tuple[Image, Image]:
    """i and q with NaN where there is no data, and nowhere else.

    The inputs are (rows, columns) with `RUN` - 1 extra columns at each side, which the results lack. NaN in the
    inputs counts as 0. Row y of the results has data at most from column `first[y]` to column `last[y]`.
    """
    real, imaginary = np.empty((2, len(i), i.shape[1] - 2 * (RUN - 1)), np.float32)
    _with_no_data(np.ascontiguousarray(i), np.ascontiguousarray(q), first, last, real, imaginary)
    return real, imaginary


def unpacked(words: Array, first: Array, last: Array) -> tuple[Image, Image]:
    """Like `with_no_data`, for samples packed in int32 words, with i in the low half and q in the high half."""
    height, width = words.shape
    real, imaginary = np.empty((2, height, width - 2 * (RUN - 1)), np.float32)
    _unpacked(words, first, last, np.empty((2, width), np.float32), real, imaginary)
    return real, imaginary


@kernel
def _with_no_data(i: Image, q: Image, first: Array, last: Array, real: Image, imaginary: Image) -> None:
    height, width = real.shape
    for y in range(height):
        _copy_row(row_at(i, y), row_at(q, y), row_at(real, y), row_at(imaginary, y), width, first[y], last[y])


@kernel
def _unpacked(words: Array, first: Array, last: Array, lines: Image, real: Image, imaginary: Image) -> None:
    height, width = real.shape
    i = row_at(lines, 0)
    q = row_at(lines, 1)
    for y in range(height):
        row = row_at(words, y)
        for x in range(words.shape[1]):
            i[x] = np.int16(row[x])
            q[x] = np.int16(row[x] >> 16)
        _copy_row(i, q, row_at(real, y), row_at(imaginary, y), width, first[y], last[y])


@subroutine
def _copy_row(i: Row, q: Row, real: Row, imaginary: Row, width: int, first: int, last: int) -> None:
    """The outputs have `width` samples, and the inputs `RUN` - 1 more at each side."""
    margin = RUN - 1
    for x in range(width):
        u = i[x + margin]
        v = q[x + margin]
        real[x] = u if u == u else np.float32(0)
        imaginary[x] = v if v == v else np.float32(0)
    _blank(real, imaginary, width, 0, first)
    _blank(real, imaginary, width, last + 1, width)
    stop = 0
    for x in range(0, width + 2 * margin, RUN):  # Every run of `RUN` zeros includes one of these columns.
        if x >= stop and _is_zero(i[x], q[x]):
            start = x
            while start > 0 and _is_zero(i[start - 1], q[start - 1]):
                start -= 1
            stop = x + 1
            while stop < width + 2 * margin and _is_zero(i[stop], q[stop]):
                stop += 1
            if stop - start >= RUN:
                _blank(real, imaginary, width, start - margin, stop - margin)


@subroutine
def _is_zero(i: np.float32, q: np.float32) -> bool:
    """NaN counts as 0."""
    return not (abs(i) > 0) | (abs(q) > 0)


@subroutine
def _blank(real: Row, imaginary: Row, width: int, start: int, stop: int) -> None:
    for x in range(max(start, 0), min(stop, width)):
        real[x] = np.nan
        imaginary[x] = np.nan
