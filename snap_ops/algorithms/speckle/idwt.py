"""i-DWT (Choi and Jeong 2019): SRAD, then wavelet shrinkage of the logarithm."""

import numpy as np
import pywt

from snap_ops.algorithms.core import Image, repeated
from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.speckle.guided import self_guided
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle
from snap_ops.algorithms.speckle.srad import srad
from snap_ops.algorithms.speckle.table import WAVELET_CELL, wavelet_halo

EPSILON = 2e-3
"""Of the guided filter, on wavelet coefficients of the natural logarithm."""


def idwt(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """SRAD leaves so many looks that the logarithm's bias, 1 / (2 looks), needs no correction."""
    diffused = srad(block, speckle, settings)
    speckle = speckle.inset(2 * settings.diffusion_steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(diffused + speckle.floor)
    out = np.exp(_shrink(logs, speckle.origin, settings)) - speckle.floor
    halo = wavelet_halo(settings)
    keep = slice(halo, -halo), slice(halo, -halo)
    return np.where(np.isfinite(logs[keep]), out[keep], diffused[keep])


def _shrink(logs: Image, origin: tuple[int, int], settings: FilterSettings) -> Image:
    """Two Haar levels on the scene's own grid of 4 x 4 cells, so that tiles agree."""
    (height, width), (top, left) = logs.shape, (start % WAVELET_CELL for start in origin)
    right = max(-(left + width) % WAVELET_CELL, WAVELET_CELL * LANES - left - width)
    aligned = np.pad(logs, ((top, -(top + height) % WAVELET_CELL), (left, right)), constant_values=np.nan)
    smooth, *levels = pywt.wavedec2(_filled(aligned), "haar", mode="periodization", level=2)
    shrunk = [_guide(smooth, settings.window_size)] + [
        (_soft(across, limit), _soft(down, limit), _guide(diagonal, settings.window_size))
        for (across, down, diagonal), limit in zip(
            levels, (3 * settings.threshold, settings.threshold), strict=True
        )
    ]
    return np.asarray(
        pywt.waverec2(shrunk, "haar", mode="periodization")[top : top + height, left : left + width]
    )


def _filled(logs: Image) -> Image:
    """Complete every cell that has a valid pixel with the local mean."""
    known = np.isfinite(logs)
    if known.all():
        return logs
    reach = WAVELET_CELL - 1
    means = window_means(np.pad(logs, reach, constant_values=np.nan), 2 * reach + 1, fill=True)
    cells = np.logical_or.reduce(
        [known[y::WAVELET_CELL, x::WAVELET_CELL] for y, x in np.ndindex(WAVELET_CELL, WAVELET_CELL)]
    )
    in_use = repeated(cells, WAVELET_CELL)
    return np.where(known, logs, np.where(in_use, means, np.float32(np.nan)))


def _soft(details: Image, limit: float) -> Image:
    return details - np.clip(details, -limit, limit)


def _guide(band: Image, size: int) -> Image:
    padded = np.pad(band, size - 1, constant_values=np.nan)
    return self_guided(padded, size, np.zeros((1, padded.shape[1]), np.float32), 0.0, EPSILON)
