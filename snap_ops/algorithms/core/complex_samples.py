"""Telling complex samples that are 0 from the zeros that fill a gap."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel

RUN = 8
"""This many zeros side by side are fill. In real dark sea one sample in 200 is 0, and five in a row happen."""


@kernel
def with_no_data(i: Image, q: Image, first: Array, last: Array) -> tuple[Image, Image]:
    """Both parts without `RUN` - 1 columns at each side: NaN where there is no data, and nowhere else.

    NaN in the input counts as 0. Row y has data at most from column first[y] to last[y] of the result.
    """
    out = np.empty((2, len(i), i.shape[1] - 2 * (RUN - 1)), np.float32)
    for y in range(len(i)):
        _copy_row(i[y], q[y], out[0, y], out[1, y], first[y], last[y])
    return out[0], out[1]


@kernel
def unpacked(words: Array, first: Array, last: Array) -> tuple[Image, Image]:
    """The same from int32 whose low half is i and whose high half is q."""
    height, wide = words.shape
    out = np.empty((2, height, wide - 2 * (RUN - 1)), np.float32)
    i, q = np.empty(wide, np.float32), np.empty(wide, np.float32)
    for y in range(height):
        row = words[y]
        for x in range(wide):
            i[x], q[x] = np.int16(row[x]), np.int16(row[x] >> 16)
        _copy_row(i, q, out[0, y], out[1, y], first[y], last[y])
    return out[0], out[1]


@kernel
def _copy_row(i: Image, q: Image, real: Image, imaginary: Image, first: int, last: int) -> None:
    a, b = i[RUN - 1 :], q[RUN - 1 :]
    for x in range(len(real)):
        u, v = a[x], b[x]
        real[x], imaginary[x] = (u if u == u else np.float32(0)), (v if v == v else np.float32(0))
    _blank(real, imaginary, 0, first)
    _blank(real, imaginary, last + 1, len(real))
    stop = 0
    for x in range(0, len(i), RUN):  # a run that is long enough holds one of these
        if x >= stop and not (abs(i[x]) > 0 or abs(q[x]) > 0):
            start, stop = x, x + 1
            while start > 0 and not (abs(i[start - 1]) > 0 or abs(q[start - 1]) > 0):
                start -= 1
            while stop < len(i) and not (abs(i[stop]) > 0 or abs(q[stop]) > 0):
                stop += 1
            if stop - start >= RUN:
                _blank(real, imaginary, start - (RUN - 1), stop - (RUN - 1))


@kernel
def _blank(real: Image, imaginary: Image, start: int, stop: int) -> None:
    for x in range(max(start, 0), min(stop, len(real))):
        real[x] = imaginary[x] = np.nan
