"""A quick-look of a coastline over its image."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snap_ops.algorithms.coast.field import CELL
from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.core import Array, Image, Scan, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.formats.files.atomic import staged
from snap_ops.report.png import save_png

_SIDE = 1200  # the longer side of the picture, in pixels


def draw_coastline(
    target: Path, level: Image, step: int, lines: Sequence[Array], title: str, aspect: float
) -> None:
    """Write a PNG of the lines over the image.

    `level` is the intensity in dB, with one value for `step` pixels a side. Each line is an array of (points, 2)
    with x and y in the image's pixels. `aspect` is a pixel's height over its width on the ground.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    height = step * level.shape[0]
    width = step * level.shape[1]
    height_ratio = float(np.clip(aspect * height / width, 0.2, 2.5))
    figure = Figure(
        figsize=(12 / max(height_ratio, 1) + 1, 12 * min(height_ratio, 1) + 1), dpi=110, layout="constrained"
    )
    axes = figure.add_subplot(facecolor="#d9c7a7")
    valid = level[np.isfinite(level)]
    low, high = np.percentile(valid, (2, 99)) if valid.size else (0, 1)
    axes.imshow(
        level, "gray", vmin=low, vmax=high, extent=(0, width, height, 0), aspect=height_ratio * width / height
    )
    axes.add_collection(LineCollection(lines, colors="#ff3b30", linewidths=1), autolim=False)
    axes.set_title(title, parse_math=False)
    with staged(target) as path:
        save_png(figure, path)


def picture_levels(images: CoastImages, survey_levels: Image, scan: Scan) -> tuple[Image, int]:
    """The image to draw, in dB, and the number of pixels a side that each of its values covers.

    The survey's cells are fine enough for a large scene. A small scene is read again at a finer step.
    """
    if max(survey_levels.shape) >= _SIDE // 2:
        return survey_levels, CELL
    step = math.ceil(max(images.window.shape) / _SIDE)
    strips = images.window.tiles(images.window.width, 64 * step)
    parts = scan.map(lambda strip: block_means(images.deciding(strip), step), strips, "Picture")
    return to_db(np.concatenate(list(parts))), step
