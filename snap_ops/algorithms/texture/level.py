"""Choosing the deepest level whose details are still more speckle than structure.

A detail coefficient over its approximation is a contrast that does not depend on brightness. For speckle
alone its square follows Beta(1/2, s), where s is the shape of the exponential-polynomial density. Level 1
gives the speckle's looks and spectrum, and those predict the contrast at every other level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pywt

from snap_ops.algorithms.core import Array, Backscatter, Image, Scan, spread_tiles
from snap_ops.algorithms.speckle.survey import subtracted_floor
from snap_ops.algorithms.texture.noise_model import NoiseModel
from snap_ops.algorithms.texture.wavelets import SUBBANDS, suppress

DEEPEST = 5
_PATCH, _PATCH_COUNTS, _ENOUGH_PIXELS = (
    128,
    (64, 1024),
    2**16,
)  # the second count if the first were nearly empty
_TOLERANCE = 4.0  # looks
_EDGE = 9.0  # variances: one sharp edge is blurred by any level, and must not outweigh the plain around it
_FEWEST = 16  # coefficients
_MOST_CORRELATION = 0.8


@dataclass(frozen=True)
class LevelChoice:
    level: int
    model: NoiseModel | None = None
    """None if the image is too small or too smooth to show any speckle."""
    excess: tuple[float, ...] = ()
    """From level 1 on, the power of the details over that of speckle alone."""
    limits: tuple[float, ...] = ()
    """The excess up to which each level is removed."""


def survey_level(source: Backscatter, scan: Scan, deepest: int = DEEPEST) -> LevelChoice:
    """`choose_level` on a sample of a scene."""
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
    """From patches of linear intensity, with NaN as no-data.

    `floors` is the thermal noise that was subtracted from each patch. Speckle multiplies that too.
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
    """The less speckle is left, the less structure is given up for it; never more structure than speckle."""
    return 1 + _TOLERANCE / max(model.looks_after(level - 1) * signal_share**2, _TOLERANCE)


def _squared_contrasts(patches: Sequence[Image]) -> list[Array]:
    """For each level with enough whole cells, an array of (subband, cell)."""
    levels: list[list[Array]] = [[np.empty((3, 0))] for _ in range(DEEPEST)]
    for smooth in patches:
        for found in levels:
            height, width = (size // 2 * 2 for size in smooth.shape)
            if not height or not width:
                break
            smooth, details = pywt.dwt2(smooth[:height, :width], "haar")
            usable = (smooth > 0) & np.isfinite(smooth)
            found.append(np.square([values[usable] / smooth[usable] for values in details], dtype=np.float64))
    joined = (np.concatenate(found, axis=1) for found in levels)
    return [squares for squares in joined if squares.shape[1] >= _FEWEST]


def _fit(squares: Array) -> NoiseModel | None:
    """From the medians of level 1, which edges hardly move."""
    from scipy.special import betaincinv

    medians = np.median(squares[:, squares.any(axis=0)], axis=1) if squares.any() else np.zeros(3)
    if medians.min() < 1e-10:
        return None
    shapes = np.geomspace(1e10, 0.1, 256)
    shape = np.exp(np.interp(np.log(medians), np.log(betaincinv(0.5, shapes, 0.5)), np.log(shapes)))
    lh, hl, hh = 2 / shape
    # A correlation r multiplies the variance by 1 + r under a low-pass filter, and by 1 - r under a high-pass.
    across, down = (float(np.clip((low - hh) / (low + hh), 0, _MOST_CORRELATION)) for low in (lh, hl))
    unit = NoiseModel(1, across, down)
    looks = sum(unit.variance(1, name) for name in SUBBANDS) / (lh + hl + hh)
    return NoiseModel(float(looks), across, down)


def _excess(squares: Array, model: NoiseModel, level: int) -> float:
    expected = np.array([1 / (4**level / model.variance(level, name) + 1) for name in SUBBANDS])
    return float(np.minimum(squares / expected[:, None], _EDGE).mean())
