"""The correlation Doppler estimator: Iqbal, Anghel and Datcu (2022), equations 2 and 3."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, inlined, kernel

_F = np.float32
_TURN = 2 * np.pi


@inlined
def _cosine_and_sine(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Within 1e-5, from the half angle's series. Library calls would keep the loop from vectorising."""
    half = _F(np.pi) * (turns - np.rint(turns))
    h = half * half
    sine = half * (_F(1) + h * (_F(-1 / 6) + h * (_F(1 / 120) + h * (_F(-1 / 5040) + h * _F(1 / 370_000)))))
    tail = _F(-1 / 720) + h * (_F(1 / 40320) + h * _F(-1 / 3_690_000))
    cosine = _F(1) + h * (_F(-1 / 2) + h * (_F(1 / 24) + h * tail))
    return cosine * cosine - sine * sine, _F(2) * sine * cosine


@inlined
def _argument(real: np.float32, imaginary: np.float32) -> np.float32:
    """In radians, within 1e-6; NaN for 0. The series is that of the angle from the nearest octant's middle."""
    across, up = abs(real), abs(imaginary)
    low, high = (up, across) if up < across else (across, up)
    middle = _F(np.tan(np.pi / 8))
    t = (low - middle * high) / (high + middle * low)
    s = t * t
    tail = _F(-1 / 7) + s * (_F(1 / 9) + s * _F(-1 / 12.5))
    angle = _F(np.pi / 8) + t * (_F(1) + s * (_F(-1 / 3) + s * (_F(1 / 5) + s * tail)))
    angle = angle if up < across else _F(np.pi / 2) - angle
    angle = _F(np.pi) - angle if real < 0 else angle
    return -angle if imaginary < 0 else angle


@kernel
def _lag_products(i: Image, q: Image, y: int, step: Image, real: Image, imaginary: Image) -> None:
    """s(y + 1) conj(s(y)), turned back by `step`; 0 where either has no data."""
    i0, q0, i1, q1 = i[y], q[y], i[y + 1], q[y + 1]
    for x in range(len(step)):
        a, b = i1[x] * i0[x] + q1[x] * q0[x], q1[x] * i0[x] - i1[x] * q0[x]
        cosine, sine = _cosine_and_sine(step[x])
        u, v = a * cosine + b * sine, b * cosine - a * sine
        real[x], imaginary[x] = (u if u == u else _F(0)), (v if v == v else _F(0))


@kernel
def _sum_ring(ring: Image, top: int, columns: Image, out: Image) -> None:
    """Sum all rows of a ring buffer, from row `top` on, into `columns`; then runs of those into `out`."""
    rows, size = len(ring), len(columns) - len(out) + 1
    columns[:] = 0
    for k in range(top, top + rows - 3, 4):
        _add_four(columns, ring[k % rows], ring[(k + 1) % rows], ring[(k + 2) % rows], ring[(k + 3) % rows])
    for k in range(top + rows - rows % 4, top + rows):
        _add(columns, ring[k % rows])
    out[:] = 0
    for k in range(0, size - 3, 4):
        _add_four(out, columns[k:], columns[k + 1 :], columns[k + 2 :], columns[k + 3 :])
    for k in range(size - size % 4, size):
        _add(out, columns[k:])


@kernel
def _add_four(total: Image, a: Image, b: Image, c: Image, d: Image) -> None:
    for x in range(len(total)):
        total[x] += (a[x] + b[x]) + (c[x] + d[x])


@kernel
def _add(total: Image, a: Image) -> None:
    for x in range(len(total)):
        total[x] += a[x]


@kernel
def doppler_centroid(
    i: Image, q: Image, size: int, line_rate: float, steps: Image, before: Array, after: Array, weight: Image
) -> Image:
    """The Doppler centroid in Hz in each square of `size` that lies inside the image.

    It is `line_rate` / 2 pi times the phase of the sum of s(y + 1) conj(s(y)). The phase that is expected from
    line y to the next, in turns, is taken out first, which is the same as deramping the samples. It is
    interpolated between the rows `before[y]` and `after[y]` of `steps`.
    """
    height, wide = i.shape
    width, half, pairs = wide - size + 1, size // 2, size - 1
    out = np.empty((height - pairs, width), np.float32)
    reals, imaginaries = np.empty((pairs, wide), np.float32), np.empty((pairs, wide), np.float32)
    scratch, real, imaginary = (
        np.empty(wide, np.float32),
        np.empty(width, np.float32),
        np.empty(width, np.float32),
    )
    hertz = _F(line_rate / _TURN)
    for y in range(height - 1):
        a, b, w = steps[before[y]], steps[after[y]], weight[y]
        for x in range(wide):
            scratch[x] = a[x] + w * (b[x] - a[x])
        _lag_products(i, q, y, scratch, reals[y % pairs], imaginaries[y % pairs])
        top = y - pairs + 1
        if top >= 0:
            _sum_ring(reals, top, scratch, real)
            _sum_ring(imaginaries, top, scratch, imaginary)
            row, centre = out[top], i[top + half, half:]
            for x in range(width):
                row[x] = hertz * _argument(real[x], imaginary[x]) + _F(0) * centre[x]
    return out
