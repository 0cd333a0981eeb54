"""What the operator and the array function share: the survey of a scene, and filtering one tile of it."""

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

_BLOCK = (512, 768)  # the most rows and columns: large beside the halo, and about 80 MB of scratch space


def survey_speckle(read: Pixels, image: Window, looks: float | None) -> SpeckleStatistics:
    """The looks, unless given, and the correlation of neighbours. `read` gives matrices."""
    rank_one: list[bool] = []

    def first_power(window: Window) -> Image:
        c2 = read(window)
        usable = has_data(c2)
        if usable.any():
            c11, real, imaginary, c22 = c2[:, usable][:, ::7].astype(np.float64)
            rank_one.append(bool(np.median(real**2 + imaginary**2 - 0.999 * c11 * c22) > 0))
        return np.where(usable, c2[0], np.float32(np.nan))

    scene = survey(first_power, image, looks, noise_floor=0.0, extra="correlation")
    return replace(scene, looks=1.0) if looks is None and rank_one and all(rank_one) else scene


def filter_tile(c2: Image, settings: PolSettings, scene: SpeckleStatistics, surface: "FuzzySurface") -> Image:
    """Filter matrices shaped (4, rows, columns). The result lacks `settings.halo` pixels on each side."""
    from snap_ops.algorithms.polarimetric_speckle.blocks import filter_block

    inner = Window.of(c2.shape[1:]).grow(-settings.halo)
    parts = inner.split(math.ceil(inner.width / _BLOCK[1]), math.ceil(inner.height / _BLOCK[0]))

    def filtered(part: Window) -> Image:
        return filter_block(c2[:, *part.grow(settings.halo).slices], settings, scene, surface)

    return fill_tiles(np.empty((4, *inner.shape), np.float32), filtered, parts)
