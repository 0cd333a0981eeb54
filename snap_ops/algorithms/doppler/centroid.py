"""The correlation Doppler estimator: Iqbal, Anghel and Datcu (2022), equations 2 and 3."""

import numpy as np

from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

_F = np.float32
_TURN = 2 * np.pi  # radians


@subroutine
def _cosine_and_sine(turns: np.float32) -> tuple[np.float32, np.float32]:
    """The cosine and the sine of an angle in turns, to within 1e-5, from the series of the half angle.

    Calls to the maths library would keep the calling loop from being vectorised.
    """
    half = _F(np.pi) * (turns - np.rint(turns))
    h = half * half
    sine = half * (_F(1) + h * (_F(-1 / 6) + h * (_F(1 / 120) + h * (_F(-1 / 5040) + h * _F(1 / 370_000)))))
    tail = _F(-1 / 720) + h * (_F(1 / 40320) + h * _F(-1 / 3_690_000))
    cosine = _F(1) + h * (_F(-1 / 2) + h * (_F(1 / 24) + h * tail))
    return cosine * cosine - sine * sine, _F(2) * sine * cosine


@subroutine
def _argument(real: np.float32, imaginary: np.float32) -> np.float32:
    """The phase of a complex number in radians, to within 1e-6. It is NaN for 0.

    The number is folded into the first octant, and the arctangent series is taken about the middle of that.
    """
    across = abs(real)
    up = abs(imaginary)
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
    """Fill `real` and `imaginary` with s(y + 1) conj(s(y)), less a phase of `step` turns.

    `i` and `q` start at line y and run on into line y + 1. The product is 0 where either line has no data.
    """
    for x in range(width):
        lag_real = i[width + x] * i[x] + q[width + x] * q[x]
        lag_imaginary = q[width + x] * i[x] - i[width + x] * q[x]
        cosine, sine = _cosine_and_sine(step[x])
        deramped_real = lag_real * cosine + lag_imaginary * sine
        deramped_imaginary = lag_imaginary * cosine - lag_real * sine
        real[x] = deramped_real if deramped_real == deramped_real else _F(0)
        imaginary[x] = deramped_imaginary if deramped_imaginary == deramped_imaginary else _F(0)


@subroutine
def _add_shifted(values: Row, starts: Row, count: int, total: Row, width: int) -> None:
    """Fill `total` with the sum of the `count` slices of `values` that begin at `starts`."""
    for x in range(width):
        total[x] = 0
    for k in range(0, count - 3, 4):  # four at a time, which saves loads and stores of the total
        a = starts[k]
        b = starts[k + 1]
        c = starts[k + 2]
        d = starts[k + 3]
        for x in range(width):
            total[x] += (values[a + x] + values[b + x]) + (values[c + x] + values[d + x])
    for k in range(count - count % 4, count):
        a = starts[k]
        for x in range(width):
            total[x] += values[a + x]


def doppler_centroid(
    i: Image, q: Image, size: int, line_rate: float, steps: Image, before: Array, after: Array, weight: Image
) -> Image:
    """The Doppler centroid in Hz in each sliding window that lies inside the image.

    The centroid is `line_rate` / 2 pi times the phase of the window's sum of s(y + 1) conj(s(y)). The phase step
    that a stationary surface would show is removed from each product first, which equals deramping the samples.

    Parameters
    ----------
    i, q : (rows, columns)
        The real and the imaginary part of the samples s, with NaN as no-data.
    size : int
        The window's side in pixels.
    line_rate : float
        Azimuth lines per second.
    steps : (nodes, columns)
        The expected phase step from one line to the next, in turns, on a few lines.
    before, after, weight : (rows,)
        Line y takes its step from the rows `before[y]` and `after[y]` of `steps`, the latter with `weight[y]`.

    Returns
    -------
    (rows - size + 1, columns - size + 1)
        Positive toward the radar, and NaN where the window's centre has no data.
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
    hertz_per_radian: np.float32,
    steps: Image,
    before: Array,
    after: Array,
    weight: Image,
    starts: Array,
    ring: Image,
    lines: Image,
    out: Image,
) -> None:
    """The loop of `doppler_centroid`, with its buffers passed in.

    `ring` is a ring buffer of the real and imaginary lag products of one window's lines. `lines` holds their two
    window sums and a scratch line. Row 0 of `starts` has the offsets of the ring's lines, twice round, and row 1
    has those of a window's columns.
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
            # Adding 0 times the centre passes its NaN on without a branch.
            row[x] = hertz_per_radian * _argument(real[x], imaginary[x]) + _F(0) * centre[x]
