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
"""The guided filter's regularisation, for wavelet coefficients of the natural logarithm of intensity."""


def idwt(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Diffuse the block, and shrink the wavelet coefficients of its logarithm.

    SRAD leaves so many looks that the logarithm's bias, 1 / (2 looks), needs no correction.
    """
    diffused = srad(block, speckle, settings)
    speckle = speckle.inset(2 * settings.diffusion_steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(diffused + speckle.floor)
    out = np.exp(_shrink(logs, speckle.origin, settings)) - speckle.floor
    halo = wavelet_halo(settings)
    keep = slice(halo, -halo), slice(halo, -halo)
    return np.where(np.isfinite(logs[keep]), out[keep], diffused[keep])


def _shrink(logs: Image, origin: tuple[int, int], settings: FilterSettings) -> Image:
    """Denoise two levels of Haar coefficients. They lie on the scene's grid of 4 x 4 cells, so that tiles agree."""
    height, width = logs.shape
    top = origin[0] % WAVELET_CELL
    left = origin[1] % WAVELET_CELL
    bottom = -(top + height) % WAVELET_CELL
    # The second level must still be `LANES` coefficients wide for the guided filter's kernel.
    right = max(-(left + width) % WAVELET_CELL, WAVELET_CELL * LANES - left - width)
    aligned = np.pad(logs, ((top, bottom), (left, right)), constant_values=np.nan)
    approximation, *levels = pywt.wavedec2(_filled(aligned), "haar", mode="periodization", level=2)
    thresholds = (3 * settings.threshold, settings.threshold)  # Level 2 comes first.
    shrunk: list[Image | tuple[Image, Image, Image]] = [_guided_subband(approximation, settings.window_size)]
    for (horizontal, vertical, diagonal), limit in zip(levels, thresholds, strict=True):
        shrunk.append(
            (
                _soft_threshold(horizontal, limit),
                _soft_threshold(vertical, limit),
                _guided_subband(diagonal, settings.window_size),
            )
        )
    restored = pywt.waverec2(shrunk, "haar", mode="periodization")
    return np.asarray(restored[top : top + height, left : left + width])


def _filled(logs: Image) -> Image:
    """Fill no-data with the local mean in every cell that has a valid pixel, so that its coefficients are finite."""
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


def _soft_threshold(details: Image, limit: float) -> Image:
    return details - np.clip(details, -limit, limit)


def _guided_subband(band: Image, size: int) -> Image:
    padded = np.pad(band, size - 1, constant_values=np.nan)
    return self_guided(padded, size, np.zeros((1, padded.shape[1]), np.float32), 0.0, EPSILON)
