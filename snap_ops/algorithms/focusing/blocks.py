"""Simulating or focusing a scene that is too large for one Fourier transform, by overlapping blocks."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.focusing.chirp_scaling import Sensor
from snap_ops.errors import InputError

_BLOCK = (2048, 1024)  # lines and columns, without the margins
_TAILS = 96  # pixels beyond the echo, for the ringing of the band's sharp edges
_LARGEST_BLOCK = 2**24  # pixels


@dataclass
class _Block:
    lock: Lock = field(default_factory=Lock)
    values: Array | None = None


class BlockTransform:
    """`transform` is `simulate_raw` or `focus`, and `read` gives its input."""

    def __init__(
        self, image: Window, sensor: Sensor, read: Callable[[Window], Array], transform: Callable[..., Array]
    ) -> None:
        self._image, self._sensor, self._read, self._transform = image, sensor, read, transform
        self._margins = [reach + _TAILS for reach in self._sensor.reach(self._image.width)]
        if (
            math.prod(size + 2 * margin for size, margin in zip(_BLOCK, self._margins, strict=True))
            > _LARGEST_BLOCK
        ):
            lines, columns = self._sensor.reach(self._image.width)
            raise InputError(
                f"One echo would cover {2 * lines} lines and {2 * columns} columns, too many to hold; shorten "
                "the range or the pulse, or lower the repetition frequency."
            )
        # Along an axis that is no longer than a block with its margins, the image is taken whole.
        self._core = [
            size if size <= block + 2 * margin else block
            for size, block, margin in zip(self._image.shape, _BLOCK, self._margins, strict=True)
        ]
        self._recent: OrderedDict[Window, _Block] = OrderedDict()
        self._lock = Lock()

    def parts(self, window: Window) -> Image:
        """The real and the imaginary part of the result."""
        out = np.empty((2, *window.shape), np.float32)
        for core in self._image.tiles(*self._core[::-1]):
            if not (part := core.intersect(window)).is_empty:
                values = self._block(core)[part.slices_in(core)]
                out[0][part.slices_in(window)], out[1][part.slices_in(window)] = values.real, values.imag
        return out

    def _block(self, core: Window) -> Array:
        """Blocks lie on a grid of their own, so tiles agree. One row of them is kept, as hosts go by rows."""
        with self._lock:
            block = self._recent.setdefault(core, _Block())
            if len(self._recent) > math.ceil(self._image.width / self._core[1]) + 2:
                self._recent.popitem(last=False)
        with block.lock:
            if block.values is None:
                block.values = self._transformed(core)
            return block.values

    def _transformed(self, core: Window) -> Array:
        (rows, top), (columns, left) = (
            _wrapped(start, length, size, margin)
            for start, length, size, margin in zip(
                (core.y, core.x), core.shape, self._image.shape, self._margins, strict=True
            )
        )
        pieces = [[self._read(Window(x, y, w, h)) for x, w in _runs(columns)] for y, h in _runs(rows)]
        values = self._transform(np.block(pieces), self._sensor, columns)
        return values[top : top + core.height, left : left + core.width].copy()


def _wrapped(start: int, length: int, size: int, margin: int) -> tuple[Array, int]:
    """The indices of a block with its margins along an axis of the periodic image, and the first margin."""
    from scipy.fft import next_fast_len

    if length == size:
        return np.arange(size), 0
    return (start - margin + np.arange(next_fast_len(length + 2 * margin))) % size, margin


def _runs(indices: Array) -> list[tuple[int, int]]:
    """The start and length of each run of consecutive indices."""
    return [(int(run[0]), len(run)) for run in np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)]
