"""The correlation Doppler estimator: Iqbal, Anghel and Datcu (2022), equations 2 and 3."""

import numpy as np

from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

_F = np.float32
_TURN = 2 * np.pi


@subroutine
def _cosine_and_sine(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Within 1e-5, from the half angle's series. Library calls would keep the loop from vectorising."""
    half = _F(np.pi) * (turns - np.rint(turns))
    h = half * half
    sine = half * (_F(1) + h * (_F(-1 / 6) + h * (_F(1 / 120) + h * (_F(-1 / 5040) + h * _F(1 / 370_000)))))
    tail = _F(-1 / 720) + h * (_F(1 / 40320) + h * _F(-1 / 3_690_000))
    cosine = _F(1) + h * (_F(-1 / 2) + h * (_F(1 / 24) + h * tail))
    return cosine * cosine - sine * sine, _F(2) * sine * cosine


@subroutine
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


@subroutine
def _lag_products(i: Row, q: Row, width: int, step: Row, real: Row, imaginary: Row) -> None:
    """s(y + 1) conj(s(y)), turned back by `step`; 0 where either has no data. `i` and `q` start at line y."""
    for x in range(width):
        a = i[width + x] * i[x] + q[width + x] * q[x]
        b = q[width + x] * i[x] - i[width + x] * q[x]
        cosine, sine = _cosine_and_sine(step[x])
        u = a * cosine + b * sine
        v = b * cosine - a * sine
        real[x] = u if u == u else _F(0)
        imaginary[x] = v if v == v else _F(0)


@subroutine
def _add_shifted(values: Row, starts: Row, count: int, total: Row, width: int) -> None:
    """Fill `total` with the sum of the `count` stretches of `values` that begin at `starts`."""
    for x in range(width):
        total[x] = 0
    for k in range(0, count - 3, 4):  # four at a time, which saves loads and stores of the total
        a, b, c, d = starts[k], starts[k + 1], starts[k + 2], starts[k + 3]
        for x in range(width):
            total[x] += (values[a + x] + values[b + x]) + (values[c + x] + values[d + x])
    for k in range(count - count % 4, count):
        a = starts[k]
        for x in range(width):
            total[x] += values[a + x]


def doppler_centroid(
    i: Image, q: Image, size: int, line_rate: float, steps: Image, before: Array, after: Array, weight: Image
) -> Image:
    """The Doppler centroid in Hz in each square of `size` that lies inside the image.

    It is `line_rate` / 2 pi times the phase of the sum of s(y + 1) conj(s(y)). The phase that is expected from
    line y to the next, in turns, is taken out first, which is the same as deramping the samples. It is
    interpolated between the rows `before[y]` and `after[y]` of `steps`.
    """
    height, width = i.shape
    pairs = size - 1
    out = np.empty((height - pairs, width - pairs), np.float32)
    ring = np.empty((2, pairs, width), np.float32)
    lines = np.empty((3, width), np.float32)
    starts = np.array([np.arange(2 * pairs) % pairs * width, np.arange(2 * pairs)], np.int64)
    i, q = map(np.ascontiguousarray, (i, q))
    _doppler_centroid(i, q, _F(line_rate / _TURN), steps, before, after, weight, starts, ring, lines, out)
    return out


@kernel
def _doppler_centroid(
    i: Image,
    q: Image,
    hertz: np.float32,
    steps: Image,
    before: Array,
    after: Array,
    weight: Image,
    starts: Array,
    ring: Image,
    lines: Image,
    out: Image,
) -> None:
    """`ring` is a ring buffer of the lag products' two parts, and `lines` takes their sums and a scratch line.

    `starts` locates the ring's rows, going round twice, and then the columns of a window.
    """
    _, pairs, width = ring.shape
    half = (pairs + 1) // 2
    real = row_at(lines, 0)
    imaginary = row_at(lines, 1)
    scratch = row_at(lines, 2)
    for y in range(len(i) - 1):
        upper = row_at(steps, before[y])
        lower = row_at(steps, after[y])
        share = weight[y]
        for x in range(width):
            scratch[x] = upper[x] + share * (lower[x] - upper[x])
        slot = y % pairs
        _lag_products(
            row_at(i, y), row_at(q, y), width, scratch, row_at(ring, 0, slot), row_at(ring, 1, slot)
        )
        top = y - pairs + 1
        if top < 0:
            continue
        for part in range(2):
            _add_shifted(row_at(ring, part), row_at(starts, 0, top % pairs), pairs, scratch, width)
            _add_shifted(scratch, row_at(starts, 1), pairs + 1, row_at(lines, part), out.shape[1])
        row = row_at(out, top)
        centre = row_at(i, top + half, half)
        for x in range(out.shape[1]):
            row[x] = hertz * _argument(real[x], imaginary[x]) + _F(0) * centre[x]
