"""Overlap-save processing, to simulate or focus a scene that is too large for one Fourier transform."""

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
_LARGEST_BLOCK = 2**24  # pixels with the margins, which bounds the memory


@dataclass
class _Block:
    """A block that the first thread to need it computes, while the others wait."""

    lock: Lock = field(default_factory=Lock)
    values: Array | None = None


class BlockTransform:
    """Applies `transform`, which is `simulate_raw` or `focus`, to an image block by block.

    `read` gives a window of the input. A block's "core" is the part that is kept, without its margins.
    """

    def __init__(
        self, image: Window, sensor: Sensor, read: Callable[[Window], Array], transform: Callable[..., Array]
    ) -> None:
        self._image = image
        self._sensor = sensor
        self._read = read
        self._transform = transform
        lines, columns = sensor.reach(image.width)
        self._margins = [lines + _TAILS, columns + _TAILS]
        padded_shape = [size + 2 * margin for size, margin in zip(_BLOCK, self._margins, strict=True)]
        if math.prod(padded_shape) > _LARGEST_BLOCK:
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
        """The real and the imaginary part of the result in a window, shaped (2, rows, columns)."""
        out = np.empty((2, *window.shape), np.float32)
        for core in self._image.tiles(*self._core[::-1]):
            if not (part := core.intersect(window)).is_empty:
                values = self._block(core)[part.slices_in(core)]
                out[0][part.slices_in(window)] = values.real
                out[1][part.slices_in(window)] = values.imag
        return out

    def _block(self, core: Window) -> Array:
        """The complex result in a core, from the cache if it is there.

        Blocks lie on a fixed grid, so that the result does not depend on the host's tiles. The cache holds one row of
        blocks, since both hosts work through an image row by row.
        """
        with self._lock:
            block = self._recent.setdefault(core, _Block())
            if len(self._recent) > math.ceil(self._image.width / self._core[1]) + 2:
                self._recent.popitem(last=False)
        with block.lock:
            if block.values is None:
                block.values = self._transformed(core)
            return block.values

    def _transformed(self, core: Window) -> Array:
        rows, top = _wrapped(core.y, core.height, self._image.height, self._margins[0])
        columns, left = _wrapped(core.x, core.width, self._image.width, self._margins[1])
        pieces = [[self._read(Window(x, y, w, h)) for x, w in _runs(columns)] for y, h in _runs(rows)]
        values = self._transform(np.block(pieces), self._sensor, columns)
        return values[top : top + core.height, left : left + core.width].copy()


def _wrapped(start: int, length: int, size: int, margin: int) -> tuple[Array, int]:
    """The indices of a block and its margins along one axis of the periodic image, and where the core starts."""
    from scipy.fft import next_fast_len

    if length == size:
        return np.arange(size), 0
    return (start - margin + np.arange(next_fast_len(length + 2 * margin))) % size, margin


def _runs(indices: Array) -> list[tuple[int, int]]:
    """The start and length of each run of consecutive indices."""
    breaks = np.flatnonzero(np.diff(indices) != 1) + 1
    return [(int(run[0]), len(run)) for run in np.split(indices, breaks)]
