"""Choosing the deepest wavelet level whose details are still more speckle than structure.

The choice is ours, and rests on the noise model of Shahrezaei and Kim (2020). A detail coefficient over its
approximation is a contrast that does not depend on brightness. For speckle alone, its square follows
Beta(1/2, s), where s is the shape of the exponential-polynomial density. Level 1 gives the speckle's looks and
correlation, and those predict the contrast at every other level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pywt

from snap_ops.algorithms.core import Array, Backscatter, Image, Scan, spread_tiles
from snap_ops.algorithms.speckle.survey import subtracted_floor
from snap_ops.algorithms.texture.noise_model import NoiseModel
from snap_ops.algorithms.texture.wavelets import SUBBANDS, suppress

DEEPEST = 5  # the deepest level that is chosen automatically
_PATCH = 128  # pixels a side of the patches that are sampled
_PATCH_COUNTS = (64, 1024)  # the second count is tried if the first patches are nearly empty
_ENOUGH_PIXELS = 2**16  # valid pixels in the patches
_TOLERANCE = 4.0  # looks; see `_limit`
# Speckle variances; any level blurs a sharp edge, so one must not outweigh the area around it.
_EDGE_CLIP = 9.0
_MIN_COEFFICIENTS = 16  # that a level needs to be judged
_MAX_CORRELATION = 0.8  # between neighbouring pixels


@dataclass(frozen=True)
class LevelChoice:
    """The chosen level, and the evidence for it."""

    level: int
    model: NoiseModel | None = None
    """None if the image is too small or too smooth to show any speckle."""
    excess: tuple[float, ...] = ()
    """For each level from 1 on, the power of its details over the power that speckle alone would give them."""
    limits: tuple[float, ...] = ()
    """The excess up to which each level is removed."""


def survey_level(source: Backscatter, scan: Scan, deepest: int = DEEPEST) -> LevelChoice:
    """Choose the level from evenly spread patches of a scene."""
    for most in _PATCH_COUNTS:
        windows = spread_tiles(source.window, _PATCH, most)
        patches = list(scan.map(source.read, windows, "Level"))
        if len(windows) < most / 2 or sum(np.isfinite(patch).sum() for patch in patches) > _ENOUGH_PIXELS:
            break
    statistics = subtracted_floor(source, patches)
    return choose_level(patches, [statistics.block(window).floor for window in windows], deepest)


def choose_level(
    patches: Sequence[Image], floors: Sequence[Array] = (), deepest: int = DEEPEST
) -> LevelChoice:
    """Choose the level from two-dimensional patches of linear intensity, with NaN as no-data.

    `floors` holds the thermal noise power that was subtracted from each patch. It is added back, because speckle
    multiplies the noise as well as the signal.
    """
    signal_share = _signal_share(patches, floors)
    if floors:
        patches = [patch + floor for patch, floor in zip(patches, floors, strict=True)]
    levels = _squared_contrasts(patches)
    model = _fit(levels[0]) if levels else None
    if model is None:
        return LevelChoice(1)
    excess = tuple(_excess(squares, model, level) for level, squares in enumerate(levels, 1))
    limits = tuple(excess[0] * _limit(model, level, signal_share) for level in range(1, len(excess) + 1))
    level = 1
    while level < min(deepest, len(excess)) and excess[level] <= limits[level]:
        level += 1
    return LevelChoice(level, model, excess, limits)


def _signal_share(patches: Sequence[Image], floors: Sequence[Array]) -> float:
    """The part of the power that is not thermal noise, at the darkest tenth of the scene."""
    shares = [np.empty(0)]
    for patch, floor in zip(patches, floors, strict=False):
        if floor.any():
            signal = suppress(patch, 4)[::16, ::16].clip(0)
            shares.append((signal / (signal + floor.mean()))[np.isfinite(signal)])
    known = np.concatenate(shares)
    return float(np.quantile(known, 0.1)) if known.size else 1.0


def _limit(model: NoiseModel, level: int, signal_share: float) -> float:
    """The excess up to which a level is removed. It falls from 2 toward 1 as less speckle is left to remove."""
    return 1 + _TOLERANCE / max(model.looks_after(level - 1) * signal_share**2, _TOLERANCE)


def _squared_contrasts(patches: Sequence[Image]) -> list[Array]:
    """(detail / approximation)^2 for each level that has enough whole cells, shaped (3 subbands, cells)."""
    levels: list[list[Array]] = [[np.empty((3, 0))] for _ in range(DEEPEST)]
    for approximation in patches:
        for found in levels:
            height, width = (size // 2 * 2 for size in approximation.shape)
            if not height or not width:
                break
            approximation, details = pywt.dwt2(approximation[:height, :width], "haar")
            usable = (approximation > 0) & np.isfinite(approximation)
            contrasts = [values[usable] / approximation[usable] for values in details]
            found.append(np.square(contrasts, dtype=np.float64))
    joined = (np.concatenate(found, axis=1) for found in levels)
    return [squares for squares in joined if squares.shape[1] >= _MIN_COEFFICIENTS]


def _fit(squares: Array) -> NoiseModel | None:
    """The noise model from the squared contrasts of level 1. It uses their medians, which edges hardly move."""
    from scipy.special import betaincinv

    medians = np.median(squares[:, squares.any(axis=0)], axis=1) if squares.any() else np.zeros(3)
    if medians.min() < 1e-10:
        return None
    # Invert the median of Beta(1/2, shape) by interpolation in a table.
    shapes = np.geomspace(1e10, 0.1, 256)
    shape = np.exp(np.interp(np.log(medians), np.log(betaincinv(0.5, shapes, 0.5)), np.log(shapes)))
    lh, hl, hh = 2 / shape  # the variances of the three subbands
    # A correlation r multiplies the variance by 1 + r under a low-pass filter, and by 1 - r under a high-pass.
    across = float(np.clip((lh - hh) / (lh + hh), 0, _MAX_CORRELATION))
    down = float(np.clip((hl - hh) / (hl + hh), 0, _MAX_CORRELATION))
    single_look = NoiseModel(1, across, down)
    looks = sum(single_look.variance(1, name) for name in SUBBANDS) / (lh + hl + hh)
    return NoiseModel(float(looks), across, down)


def _excess(squares: Array, model: NoiseModel, level: int) -> float:
    """The mean of a level's squared contrasts over what the model expects of speckle alone."""
    expected = np.array([1 / (4**level / model.variance(level, name) + 1) for name in SUBBANDS])
    return float(np.minimum(squares / expected[:, None], _EDGE_CLIP).mean())
