"""The fuzzy system's output as a packed look-up table, and its trilinear interpolation for 16 pixels at once.

Fetching a cell's eight corners one by one would take most of the filter's time. They are stored as bytes, so
that one 64-bit load gets them all. Rounding to bytes changes the output by at most 0.0016.
"""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, gather_bytes, larger, load, smaller, store, truncated
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel
from snap_ops.algorithms.polarimetric_speckle.inference import TABLE_POINTS

_LAST = TABLE_POINTS - 1.001
"""The highest position whose cell still lies inside the table."""


@dataclass(frozen=True)
class FuzzySurface:
    """The packed table of the fuzzy system's output.

    `words` is a flattened uint32 array. Its entry [i, j, k] holds four bytes: the nodes (i, j), (i, j + 1),
    (i + 1, j) and (i + 1, j + 1) at k. A byte of 255 stands for `peak`, the highest output.
    """

    words: Array
    peak: float

    @classmethod
    def of(cls, table: Image) -> "FuzzySurface":
        """Pack a table from `inference.tabulate`."""
        peak = float(table.max())
        nodes = np.pad(np.rint(table * (255 / peak)).astype(np.uint8), ((0, 1), (0, 1), (0, 0)))
        corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:]], axis=-1)
        return cls(corners.view(np.uint32).ravel(), peak)

    def __call__(self, inputs: Array) -> Image:
        """The system's output as the kernel sees it, for inputs shaped (3, n)."""
        count = inputs.shape[1]
        padded = np.ascontiguousarray(np.pad(inputs, ((0, 1), (0, -count % LANES))), np.float32)
        _evaluate(self.words, padded)
        return np.asarray(padded[3, :count] * self.peak, np.float32)


@inlined
def interpolate(words: Array, first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    """Return the system's output divided by its peak. Inputs are clipped to [0, 1], and NaN counts as 0."""
    i, u = _cell(first)
    j, v = _cell(second)
    k, w = _cell(third)
    corners = gather_bytes(words, fma(fma(i, TABLE_POINTS, j), TABLE_POINTS, k))
    near = _lerp(_lerp(corners[0], corners[1], v), _lerp(corners[2], corners[3], v), u)
    far = _lerp(_lerp(corners[4], corners[5], v), _lerp(corners[6], corners[7], v), u)
    return _lerp(near, far, w) * (1 / 255)


@inlined
def _cell(value: Lanes) -> tuple[Lanes, Lanes]:
    """Return the index of the node under an input, and the fraction of the way to the next node."""
    position = smaller(larger(value * (TABLE_POINTS - 1), 0), _LAST)
    node = truncated(position)
    return node, position - node


@inlined
def _lerp(low: Lanes, high: Lanes, fraction: Lanes) -> Lanes:
    return fma(high - low, fraction, low)


@kernel
def _evaluate(words: Array, rows: Image) -> None:
    for x in range(0, rows.shape[1], LANES):
        store(rows, 3, x, interpolate(words, load(rows, 0, x), load(rows, 1, x), load(rows, 2, x)))
