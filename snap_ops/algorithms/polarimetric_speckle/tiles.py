"""Estimating a C2 scene's speckle and filtering one tile of it, for both the operator and the array function."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, Window, fill_tiles
from snap_ops.algorithms.polarimetric_speckle.matrices import has_data
from snap_ops.algorithms.polarimetric_speckle.settings import PolSettings
from snap_ops.algorithms.speckle.survey import SpeckleStatistics, survey

if TYPE_CHECKING:
    from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface

_BLOCK = (512, 768)
"""The most rows and columns that are filtered at once. That outweighs the halo, and takes about 80 MB."""


def survey_speckle(read: Pixels, image: Window, looks: float | None) -> SpeckleStatistics:
    """Estimate the looks, unless they are given, and the correlation of neighbouring pixels, from C11.

    `read` returns a window's matrices, shaped (4, rows, columns). Matrices of rank 1 can only be single-look
    data, so they count as one look whatever the estimate.
    """
    rank_one: list[bool] = []

    def read_c11(window: Window) -> Image:
        c2 = read(window)
        usable = has_data(c2)
        if usable.any():
            c11, real, imaginary, c22 = c2[:, usable][:, ::7].astype(np.float64)
            is_rank_one = np.median(real**2 + imaginary**2 - 0.999 * c11 * c22) > 0
            rank_one.append(bool(is_rank_one))
        return np.where(usable, c2[0], np.float32(np.nan))

    scene = survey(read_c11, image, looks, noise_floor=0.0, extra="correlation")
    return replace(scene, looks=1.0) if looks is None and rank_one and all(rank_one) else scene


def filter_tile(c2: Image, settings: PolSettings, scene: SpeckleStatistics, surface: "FuzzySurface") -> Image:
    """Filter matrices shaped (4, rows, columns). The result lacks `settings.halo` pixels on each side."""
    from snap_ops.algorithms.polarimetric_speckle.blocks import filter_block

    inner = Window.of(c2.shape[1:]).grow(-settings.halo)
    parts = inner.split(math.ceil(inner.width / _BLOCK[1]), math.ceil(inner.height / _BLOCK[0]))

    def filtered(part: Window) -> Image:
        return filter_block(c2[:, *part.grow(settings.halo).slices], settings, scene, surface)

    return fill_tiles(np.empty((4, *inner.shape), np.float32), filtered, parts)
