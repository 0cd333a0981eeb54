"""Reading windows that leave an image, and putting an image together from tiles."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core.scan import Scan
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image

Pixels: TypeAlias = Callable[[Window], Image]
"""Gives a window of an image. It is called from several threads."""

_SURVEY_TILE = (2400, 240)  # wide, since files are stored by rows


def read_padded(read: Pixels, window: Window, image: Window, planes: tuple[int, ...] = ()) -> Image:
    """Any window as contiguous float32, NaN outside the image. `read` is asked only for what lies inside."""
    inside = window.intersect(image)
    if inside == window and not inside.is_empty:
        return np.ascontiguousarray(read(inside), np.float32)
    if inside.is_empty:
        return np.full((*planes, *window.shape), np.nan, np.float32)
    out, (rows, columns) = np.empty((*planes, *window.shape), np.float32), inside.slices_in(window)
    out[..., rows, columns] = read(inside)
    out[..., : rows.start, :] = out[..., rows.stop :, :] = np.nan
    out[..., : columns.start] = out[..., columns.stop :] = np.nan
    return out


def array_pixels(values: Array, place: Window | None = None) -> Pixels:
    """`read_padded` on an array, which covers `place`, or else starts at the origin. A result may be a view."""
    image = place or Window.of(values.shape)
    return lambda window: read_padded(lambda inside: values[inside.slices_in(image)], window, image)


def fill_tiles(
    out: Array, compute: Callable[[Window], Array], tiles: Sequence[Window], scan: Scan | None = None
) -> Array:
    """Fill the last two axes of `out`, which starts with the first tile. Without a scan, on this thread."""

    def fill(tile: Window) -> None:
        out[..., *tile.slices_in(tiles[0])] = compute(tile)

    list(scan.map(fill, tiles, "Tiles") if scan else map(fill, tiles))
    return out


def reduce_tiles(
    scan: Scan, image: Window, unit: tuple[int, int], reduce: Callable[[Window], Sequence[Array]], label: str
) -> list[Array]:
    """A pass that reduces each tile to a few small arrays, and joins those.

    Each tile is a whole number of `unit` (width, height), so the last ones reach outside the image.
    """
    padded = Window(
        image.x, image.y, *(-(-size // step) * step for size, step in zip(image[2:], unit, strict=True))
    )
    windows = padded.tiles(
        *(max(size // step, 1) * step for size, step in zip(_SURVEY_TILE, unit, strict=True))
    )
    joined: list[Array] = []
    for parts, window in zip(scan.map(reduce, windows, label), windows, strict=True):
        for index, part in enumerate(parts):
            down, across = window.height // part.shape[0], window.width // part.shape[1]
            if index == len(joined):
                joined.append(np.empty((padded.height // down, padded.width // across), part.dtype))
            x, y = (window.x - image.x) // across, (window.y - image.y) // down
            joined[index][y : y + part.shape[0], x : x + part.shape[1]] = part
    return joined
