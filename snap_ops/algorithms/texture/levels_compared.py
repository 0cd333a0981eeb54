"""What each Haar level does to an area: the paper's Tables 2 and 3, and its spectra."""

import math
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms import metrics
from snap_ops.algorithms.core import Array, Image, as_blocks
from snap_ops.algorithms.focusing.impulse import side_lobes

SEGMENT = 64
_CUT = 64  # pixels each side of the brightest


class Quality(NamedTuple):
    """Of an image against a reference whose white is 1. The ratios are in dB."""

    mse: float
    mean: float
    variance: float
    snr: float
    psnr: float
    ssim: float
    ncc: float
    pslr: float
    islr: float


def quality(image: Image, reference: Image) -> Quality:
    """SNR is mean squared over variance. The side lobes are those of the reference's brightest point."""
    pair, errors = metrics.Sums.of(image, reference), metrics.Sums.of(image - reference)
    y, x = np.unravel_index(np.nan_to_num(reference, nan=-np.inf).argmax(), reference.shape)
    cuts = image[y, max(x - _CUT, 0) : x + _CUT + 1], image[max(y - _CUT, 0) : y + _CUT + 1, x]
    pslr, islr = np.fmax(side_lobes(cuts[0]), side_lobes(cuts[1]))
    return Quality(
        metrics.quotient(errors.xx, errors.count),
        pair.mean,
        max(metrics.quotient(pair.xx, pair.count) - pair.mean**2, 0),
        10 * math.log10(pair.looks) if pair.looks else -math.inf,
        metrics.psnr_of(errors, 1),
        metrics.mssim(image, reference, 1),
        pair.correlation,
        float(pslr),
        float(islr),
    )


def power_spectrum(image: Array, size: int = SEGMENT) -> Array:
    """The power spectral density on a size x size FFT's grid, scaled so that its mean is the variance.

    It is the mean periodogram of the tapered segments that have no gaps; NaN if there is none.
    """
    segments = as_blocks(image, size, size)
    segments = segments[np.isfinite(segments).all(axis=(2, 3))]
    if not len(segments):
        return np.full((size, size), np.nan)
    taper = np.outer(*[np.hanning(size + 1)[:-1]] * 2)
    spectra = np.fft.fft2((segments - segments.mean(axis=(1, 2), keepdims=True)) * taper)
    return np.asarray(np.mean(np.abs(spectra) ** 2, axis=0) / np.sum(taper**2))


def radial_profile(spectrum: Array) -> tuple[Array, Array]:
    """Frequencies in cycles per pixel, without 0, and the spectrum's mean on each ring."""
    size = len(spectrum)
    steps = np.fft.fftfreq(size, 1 / size)
    rings = np.rint(np.hypot(steps[:, None], steps)).astype(int).ravel()
    means = np.bincount(rings, spectrum.ravel()) / np.bincount(rings)
    return np.arange(1, size // 2 + 1) / size, means[1 : size // 2 + 1]


def relative_coefficients(image: Image, level: int) -> tuple[Array, Array]:
    """A level's LL and HH coefficients over the mean around them, to set against the noise model.

    They come from the more even half of the image. A cell has no say in that choice, so it is not biased.
    """
    import pywt
    from scipy.ndimage import correlate

    height, width = (side >> level << level for side in image.shape)
    if not height or not width:
        return np.empty(0), np.empty(0)
    smooth, (_, _, diagonal), *_ = pywt.wavedec2(image[:height, :width], "haar", level=level)
    ring = np.pad([[0.0]], 2, constant_values=1 / 24)
    mean, squares = (correlate(part, ring, np.float64, "constant", np.nan) for part in (smooth, smooth**2))
    usable = np.isfinite(smooth) & (mean > 0)
    if not usable.any():
        return np.empty(0), np.empty(0)
    variation = squares[usable] / mean[usable] ** 2
    usable[usable] = variation <= np.median(variation)
    scale = 2**level / mean[usable]
    return smooth[usable] * scale, diagonal[usable] * scale


def advect(across: Image, down: Image, steps: int = 12) -> Array:
    """White noise smeared along a vector field (line integral convolution), from 0 to 1."""
    from scipy.ndimage import map_coordinates

    field = np.nan_to_num(np.stack([down, across]))
    field /= np.maximum(np.hypot(*field), 1e-20)
    noise = np.random.default_rng(0).normal(size=across.shape)
    total = noise.copy()
    for sign in (1, -1):
        at = np.indices(across.shape, dtype=np.float32)
        for _ in range(steps):
            at += sign * np.stack([map_coordinates(part, at, order=0, mode="nearest") for part in field])
            total += map_coordinates(noise, at, order=0, mode="nearest")
    return np.asarray(np.clip(0.5 + total / (5 * total.std() + 1e-20), 0, 1))
