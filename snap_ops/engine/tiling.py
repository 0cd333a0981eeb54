"""Computing products tile by tile on all threads, and handing whole rows to their writers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Image, Scan, Window
from snap_ops.formats.sink import Sink
from snap_ops.product.model import Band

_TILE_PIXELS = 2**19  # a few arrays of this size stay in the processor's cache
_TILE_HEIGHT = 256  # rows; twice as many with a large halo
_HALOS_PER_SIDE = 16  # a tile should be this many halos across, so that little is computed twice


def tile_size(image: Window, halo: int) -> tuple[int, int]:
    """The width and height of tiles that are much larger than their halo, and divide the image about evenly."""
    height = _TILE_HEIGHT if _HALOS_PER_SIDE * halo <= _TILE_HEIGHT else 2 * _TILE_HEIGHT
    largest_width = max(_TILE_PIXELS // _TILE_HEIGHT, _HALOS_PER_SIDE * halo)
    tiles_across = math.ceil(image.width / largest_width)
    width = 64 * math.ceil(image.width / tiles_across / 64)
    return width, height


@dataclass(frozen=True)
class Delivery:
    """A band and the writers that it goes to."""

    band: Band
    sinks: Sequence[Sink]


def deliver(
    image: Window, deliveries: Sequence[Delivery], scan: Scan, size: tuple[int, int], label: str
) -> None:
    """Compute bands of one size in one pass over the image, and hand each finished row of tiles to the writers.

    List the bands with the largest halo first, because they compute the inputs that the others reuse. `size` is
    a tile's width and height, and `label` names the pass in the progress display.
    """

    def compute(window: Window) -> list[Image]:
        return [item.band.pixels(window) for item in deliveries if item.band.pixels]

    windows = image.tiles(*size)
    strips = np.empty((len(deliveries), windows[0].height, image.width), np.float32)
    for tiles, window in zip(scan.map(compute, windows, label), windows, strict=True):
        for item, strip, tile in zip(deliveries, strips, tiles, strict=True):
            strip[: window.height, window.x : window.right] = tile
            if window.right == image.width:
                for sink in item.sinks:
                    sink(item.band.name, window.y, strip[: window.height])
