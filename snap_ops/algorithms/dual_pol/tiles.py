"""What the operator and the array function share: the survey of a scene, and filtering one tile of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.dual_pol.matrices import has_data
from snap_ops.algorithms.dual_pol.settings import Settings
from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.survey import Scene, survey

if TYPE_CHECKING:
    from snap_ops.algorithms.dual_pol.surface import Surface

_BLOCK = (512, 768)  # the most rows and columns: large beside the halo, and about 80 MB of scratch space


def survey_speckle(
    read_rows: Callable[[int, int], Image], shape: tuple[int, int], looks: float | None
) -> Scene:
    """The looks, unless given, and the correlation of neighbours. `read_rows(top, bottom)` gives matrices."""
    rank_one: list[bool] = []

    def first_power(top: int, bottom: int) -> Image:
        c2 = read_rows(top, bottom)
        usable = has_data(c2)
        if usable.any():
            c11, real, imaginary, c22 = c2[:, usable][:, ::7].astype(np.float64)
            rank_one.append(bool(np.median(real**2 + imaginary**2 - 0.999 * c11 * c22) > 0))
        return np.where(usable, c2[0], np.float32(np.nan))

    scene = survey(first_power, shape, looks, noise_floor=0.0, extra="correlation")
    return replace(scene, looks=1.0) if looks is None and rank_one and all(rank_one) else scene


def filter_tile(c2: Image, settings: Settings, scene: Scene, surface: "Surface") -> Image:
    """Filter matrices shaped (4, rows, columns). The result lacks `settings.halo` pixels on each side."""
    from snap_ops.algorithms.dual_pol.blocks import filter_block

    frame = 2 * settings.halo
    out = np.empty((4, c2.shape[1] - frame, c2.shape[2] - frame), np.float32)
    for top, bottom in _cut(out.shape[1], _BLOCK[0]):
        for left, right in _cut(out.shape[2], _BLOCK[1]):
            block = c2[:, top : bottom + frame, left : right + frame]
            out[:, top:bottom, left:right] = filter_block(block, settings, scene, surface)
    return out


def _cut(length: int, most: int) -> list[tuple[int, int]]:
    count = -(-length // most)
    return [(length * index // count, length * (index + 1) // count) for index in range(count)]
