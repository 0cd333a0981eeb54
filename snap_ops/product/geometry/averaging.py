"""Downsamples a band by blocks. Backscatter is averaged as linear power, and classes take the majority."""

from collections.abc import Callable
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Image, Window, from_intensity, to_intensity
from snap_ops.product import units
from snap_ops.product.model import Band, Product


def as_power(band: Band, values: Image, resample: Callable[[Image], Image]) -> Image:
    """Apply `resample` to a band's values as linear intensity, and return them on the band's own scale."""
    scale = units.declared_scale(band) or "intensity"
    return from_intensity(resample(to_intensity(values, scale)), scale)


def is_phase(band: Band) -> bool:
    """Whether the band is a phase. Phases wrap around, so their arithmetic mean is meaningless."""
    return band.unit.lower() == "phase"


def coarsened(band: Band, values: Image, step_x: int, step_y: int) -> Image:
    """Reduce a band's pixels to one value for each block of `step_y` rows and `step_x` columns."""
    from snap_ops.algorithms.core.block_means import block_majorities, block_means

    if step_x == step_y == 1:
        return values
    if band.is_classes:
        levels = [label.value for label in band.classes]
        if not levels:  # one of SNAP's operators has dropped the legend
            levels = np.unique(values[values % 1 == 0]).astype(int).tolist() or [0]
        return block_majorities(values, step_x, step_y, levels)
    dtype = np.float64 if step_x * step_y > 4 else np.float32  # the sum of a large block needs the precision
    mean = partial(block_means, size=(step_y, step_x), dtype=dtype)
    if is_phase(band):  # the circular mean
        sine = mean(np.sin(values))
        cosine = mean(np.cos(values))
        return np.arctan2(sine, cosine)
    return as_power(band, values, mean)


def read_coarsened(source: Product, band: Band, window: Window, step_x: int, step_y: int) -> Image:
    """Read a window of the downsampled band. The source is read in pieces, so large blocks need no more memory."""
    if step_x == step_y == 1:
        return source.read(band.name, window)
    out = np.empty(window.shape, np.float32)
    for piece in window.tiles(max(2048 // step_x, 1), max(512 // step_y, 1)):
        span = Window(piece.x * step_x, piece.y * step_y, piece.width * step_x, piece.height * step_y)
        out[piece.slices_in(window)] = coarsened(band, source.read(band.name, span), step_x, step_y)
    return out
