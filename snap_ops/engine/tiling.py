"""Computing products tile by tile on all threads, and handing whole rows to their writers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Image, Scan, Window
from snap_ops.formats.sink import Sink
from snap_ops.product.model import Band

_TILE_PIXELS = 2**19  # a few arrays of this size stay in the processor's cache


def tile_size(image: Window, halo: int) -> tuple[int, int]:
    """Width and height of tiles that are large beside their halo, and divide the image about evenly."""
    height = 256 if halo <= 16 else 512
    columns = math.ceil(image.width / max(_TILE_PIXELS // 256, 16 * halo))
    return 64 * math.ceil(image.width / columns / 64), height


@dataclass(frozen=True)
class Delivery:
    """A band and the writers that want it."""

    band: Band
    sinks: Sequence[Sink]


def deliver(
    image: Window, deliveries: Sequence[Delivery], scan: Scan, size: tuple[int, int], label: str
) -> None:
    """One pass over bands of one size. List those that read farthest first: they compute what the others need."""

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
