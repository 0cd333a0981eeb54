"""Reading windows that leave an image, and putting an image together from tiles."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core.scan import Scan
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image

Pixels: TypeAlias = Callable[[Window], Image]
"""Gives a window of an image. It is called from several threads."""

_SURVEY_TILE = (2400, 240)  # width and height in pixels; wide, since files are stored by rows


def read_padded(read: Pixels, window: Window, image: Window, planes: tuple[int, ...] = ()) -> Image:
    """Any window as contiguous float32, with NaN outside the image. `read` is asked only for what lies inside.

    `planes` is the shape of any axes that `read` gives before the rows and columns.
    """
    inside = window.intersect(image)
    if inside == window and not inside.is_empty:
        return np.ascontiguousarray(read(inside), np.float32)
    if inside.is_empty:
        return np.full((*planes, *window.shape), np.nan, np.float32)
    out = np.empty((*planes, *window.shape), np.float32)
    rows, columns = inside.slices_in(window)
    out[..., rows, columns] = read(inside)
    out[..., : rows.start, :] = out[..., rows.stop :, :] = np.nan
    out[..., : columns.start] = out[..., columns.stop :] = np.nan
    return out


def array_pixels(values: Array, place: Window | None = None) -> Pixels:
    """A reader of an array that covers `place`, or else starts at the origin. It pads with NaN, and may give views."""
    image = place or Window.of(values.shape)
    return lambda window: read_padded(lambda inside: values[inside.slices_in(image)], window, image)


def fill_tiles(
    out: Array,
    compute: Callable[[Window], Array],
    tiles: Sequence[Window],
    scan: Scan | None = None,
    label: str = "Tiles",
) -> Array:
    """Fill the last two axes of `out`, whose corner is that of the first tile.

    Without a scan, one thread does it. `label` names the pass in the progress display.
    """

    def fill(tile: Window) -> None:
        out[..., *tile.slices_in(tiles[0])] = compute(tile)

    list(scan.map(fill, tiles, label) if scan else map(fill, tiles))
    return out


def reduce_tiles(
    scan: Scan, image: Window, unit: tuple[int, int], reduce: Callable[[Window], Sequence[Array]], label: str
) -> list[Array]:
    """Reduce each tile of an image to a few coarser two-dimensional arrays, and join those for the whole image.

    Each tile is a whole number of `unit` (width, height) pixels, so the last ones reach outside the image. The shape
    of each array that `reduce` returns must divide the tile's shape. `label` names the pass in the progress display.
    """
    unit_width, unit_height = unit
    width = -(-image.width // unit_width) * unit_width
    height = -(-image.height // unit_height) * unit_height
    padded = Window(image.x, image.y, width, height)
    tile_width = max(_SURVEY_TILE[0] // unit_width, 1) * unit_width
    tile_height = max(_SURVEY_TILE[1] // unit_height, 1) * unit_height
    windows = padded.tiles(tile_width, tile_height)
    joined: list[Array] = []
    for parts, window in zip(scan.map(reduce, windows, label), windows, strict=True):
        for index, part in enumerate(parts):
            down = window.height // part.shape[0]
            across = window.width // part.shape[1]
            if index == len(joined):
                joined.append(np.empty((padded.height // down, padded.width // across), part.dtype))
            x = (window.x - image.x) // across
            y = (window.y - image.y) // down
            joined[index][y : y + part.shape[0], x : x + part.shape[1]] = part
    return joined
