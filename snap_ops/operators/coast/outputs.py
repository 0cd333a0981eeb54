"""What is made of the finished field: lines on the Earth, a picture, and the agreement with a reference."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from snap_ops.algorithms.coast import lines as contours
from snap_ops.algorithms.coast.cells import CELL, cell_means, decibels
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.operators.coast.scene import Scene
from snap_ops.operators.contract import Report
from snap_ops.operators.scan import Scan
from snap_ops.product.geocoding import Geocoding, to_sphere
from snap_ops.product.model import Product
from snap_ops.product.window import Window
from snap_ops.report.coastline import draw_coastline

_TILE = 512
_PICTURE_SIDE = 1200
_REFERENCE_SAMPLES = 10**6


def pixel_lines(field: Array, scan: Scan) -> list[Array]:
    def trace(tile: Window) -> list[Array]:
        return contours.traced(field[tile.y : tile.bottom + 1, tile.x : tile.right + 1], tile.x, tile.y)

    tiles = Window(0, 0, *field.shape[::-1]).tiles(_TILE, _TILE)
    return contours.joined(piece for pieces in scan.map(trace, tiles, "Lines") for piece in pieces)


def located(lines: Sequence[Array], geocoding: Geocoding) -> list[Array]:
    """Rows of longitude and latitude, with the land on the left."""
    if not lines:
        return []
    here, across, down = _pixel_on_sphere(geocoding, *lines[0][0])
    order = 1 if np.cross(across, down) @ here > 0 else -1
    points = np.column_stack(geocoding.lonlat(*np.concatenate(lines).T))
    return [line[::order] for line in np.split(points, np.cumsum([len(line) for line in lines])[:-1])]


def _pixel_on_sphere(geocoding: Geocoding, x: float, y: float) -> tuple[Array, Array, Array]:
    """A position, and the steps to the next column and row."""
    here, right, below = to_sphere(*geocoding.lonlat([x, x + 1, x], [y, y, y + 1]))
    return here, right - here, below - here


def draw(target: Path, scene: Scene, lines: Sequence[Array], title: str, level: Image, scan: Scan) -> None:
    """`level` is the survey's, which serves unless the scene is small."""
    image, aspect = scene.mosaic.window, 1.0
    step = CELL
    if scene.geocoding:
        _, across, down = _pixel_on_sphere(scene.geocoding, image.width / 2, image.height / 2)
        aspect = float(np.linalg.norm(down) / np.linalg.norm(across))
    if max(level.shape) < _PICTURE_SIDE // 2:
        step = math.ceil(max(image.shape) / _PICTURE_SIDE)
        strips = image.tiles(image.width, 64 * step)
        parts = scan.map(
            lambda strip: cell_means(scene.intensity(scene.decisive, strip), step), strips, "Picture"
        )
        level = decibels(np.concatenate(list(parts)))
    draw_coastline(target, level, step, lines, title, aspect)


def agreement(
    mask: Callable[[Window], Image], scene: Scene, reference: Product, band: str, scan: Scan
) -> Report:
    """The shares of all compared pixels that both call land, that both call water, and their sum."""
    product = scene.product
    step = math.ceil(math.sqrt(product.width * product.height / _REFERENCE_SAMPLES))

    def count(window: Window) -> Array:
        ours = mask(window)
        if reference.window == product.window:
            theirs = reference.read(band, window)
        else:
            ours, theirs = ours[::step, ::step], _resampled(reference, band, scene, window, step)
        return np.array(
            [
                ((ours == kind) & ((theirs != 0) == other) & ~np.isnan(theirs)).sum()
                for kind in (0, 1)
                for other in (False, True)
            ]
        )

    water, missed, false, land = sum(
        scan.map(count, product.window.tiles(_TILE, _TILE), "Agreement"), np.zeros(4)
    )
    if not (total := water + missed + false + land):
        raise InputError(f"The reference {reference.name} has no valid pixel inside the scene.")
    shares = {"land": land, "water": water, "both": land + water}
    return {name: round(float(pixels / total), 4) for name, pixels in shares.items()}


def _resampled(reference: Product, band: str, scene: Scene, window: Window, step: int) -> Image:
    """The reference's nearest pixels to every `step`-th of the product's window."""
    assert scene.geocoding and reference.geocoding
    rows, columns = (
        scene.mosaic.targets[window.y : window.bottom : step],
        np.arange(window.x, window.right, step),
    )
    x, y = reference.geocoding.pixels(*scene.geocoding.lonlat(*np.meshgrid(columns + 0.5, rows + 0.5)))
    inside = (x >= 0) & (x < reference.width) & (y >= 0) & (y < reference.height)
    values = np.full(x.shape, np.nan, np.float32)
    if inside.any():
        across, down = x[inside].astype(np.int64), y[inside].astype(np.int64)
        box = Window(int(across.min()), int(down.min()), int(np.ptp(across)) + 1, int(np.ptp(down)) + 1)
        values[inside] = reference.read(band, box)[down - box.y, across - box.x]
    return values
