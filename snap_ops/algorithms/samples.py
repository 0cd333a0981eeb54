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
    height, wide = i.shape
    width = wide - 2 * (RUN - 1)
    real, imaginary = np.empty((height, width), np.float32), np.empty((height, width), np.float32)
    signal, spanned = np.empty(wide, np.uint8), np.empty(wide - RUN + 1, np.uint8)
    zero, nan = np.float32(0), np.float32(np.nan)
    for y in range(height):
        a, b = i[y], q[y]
        for x in range(wide):
            signal[x] = (abs(a[x]) > zero) | (abs(b[x]) > zero)
        for x in range(len(spanned)):
            seen = signal[x]
            for k in range(1, RUN):
                seen |= signal[x + k]
            spanned[x] = seen
        a, b, out_a, out_b = a[RUN - 1 :], b[RUN - 1 :], real[y], imaginary[y]
        for x in range(width):
            valid = spanned[x]
            for k in range(1, RUN):
                valid &= spanned[x + k]
            u, v = a[x], b[x]
            out_a[x] = (u if u == u else zero) if valid else nan
            out_b[x] = (v if v == v else zero) if valid else nan
        for row in (out_a, out_b):
            row[: max(first[y], 0)] = nan
            row[max(last[y] + 1, 0) :] = nan
    return real, imaginary
