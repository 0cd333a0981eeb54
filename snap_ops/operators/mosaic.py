"""An analysis pass that reduces each tile to a few small arrays, and joins those."""

from collections.abc import Callable, Sequence

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.operators.scan import Scan
from snap_ops.product.window import Window

_TILE = (2400, 240)


def mosaic(
    scan: Scan, image: Window, unit: tuple[int, int], reduce: Callable[[Window], Sequence[Array]], label: str
) -> list[Array]:
    """Each window is a whole number of `unit` (width, height), so the last ones reach outside the image."""
    padded = Window(
        image.x, image.y, *(-(-size // step) * step for size, step in zip(image[2:], unit, strict=True))
    )
    windows = padded.tiles(*(max(size // step, 1) * step for size, step in zip(_TILE, unit, strict=True)))
    joined: list[Array] = []
    for parts, window in zip(scan.map(reduce, windows, label), windows, strict=True):
        for index, part in enumerate(parts):
            down, across = window.height // part.shape[0], window.width // part.shape[1]
            if index == len(joined):
                joined.append(np.empty((padded.height // down, padded.width // across), part.dtype))
            x, y = (window.x - image.x) // across, (window.y - image.y) // down
            joined[index][y : y + part.shape[0], x : x + part.shape[1]] = part
    return joined
