"""Quality metrics and spectra of an area at each Haar level, as in Tables 2 and 3 of Shahrezaei and Kim (2020)."""

import math
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms import metrics
from snap_ops.algorithms.core import Array, Image, as_blocks
from snap_ops.algorithms.focusing.impulse import side_lobes

SEGMENT = 64  # pixels a side of the segments whose periodograms are averaged
_CUT = 64  # pixels on each side of the brightest one, in which side lobes are measured


class Quality(NamedTuple):
    """Quality metrics of an image against a reference. SNR, PSNR, PSLR and ISLR are in dB."""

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
    """Compare two images of linear intensity of one shape, scaled so that 1 is white.

    SNR is the squared mean over the variance. The side lobe ratios are the worse of those along the row and the
    column through the reference's brightest pixel.
    """
    pair = metrics.Sums.of(image, reference)
    errors = metrics.Sums.of(image - reference)
    y, x = np.unravel_index(np.nan_to_num(reference, nan=-np.inf).argmax(), reference.shape)
    row = image[y, max(x - _CUT, 0) : x + _CUT + 1]
    column = image[max(y - _CUT, 0) : y + _CUT + 1, x]
    pslr, islr = np.fmax(side_lobes(row), side_lobes(column))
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
    """The power spectral density on the grid of a size x size FFT, scaled so that its mean is the variance.

    It is the mean periodogram of the Hann-tapered segments that have no gaps, and NaN if there is no such segment.
    """
    segments = as_blocks(image, size, size)
    segments = segments[np.isfinite(segments).all(axis=(2, 3))]
    if not len(segments):
        return np.full((size, size), np.nan)
    hann = np.hanning(size + 1)[:-1]
    taper = np.outer(hann, hann)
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
    """A level's LL and HH coefficients over the local mean, as two flat arrays, to compare with the noise model.

    They come from the more homogeneous half of the image. Homogeneity is judged from the cells around each cell,
    without the cell itself, so the selection does not bias the coefficients.
    """
    import pywt
    from scipy.ndimage import correlate

    height, width = (side >> level << level for side in image.shape)
    if not height or not width:
        return np.empty(0), np.empty(0)
    approximation, (_, _, diagonal), *_ = pywt.wavedec2(image[:height, :width], "haar", level=level)
    ring = np.pad([[0.0]], 2, constant_values=1 / 24)
    mean = correlate(approximation, ring, np.float64, "constant", np.nan)
    squares = correlate(approximation**2, ring, np.float64, "constant", np.nan)
    usable = np.isfinite(approximation) & (mean > 0)
    if not usable.any():
        return np.empty(0), np.empty(0)
    variation = squares[usable] / mean[usable] ** 2
    usable[usable] = variation <= np.median(variation)
    scale = 2**level / mean[usable]
    return approximation[usable] * scale, diagonal[usable] * scale


def advect(across: Image, down: Image, steps: int = 12) -> Array:
    """Line integral convolution: white noise, from 0 to 1, smeared along a field with these x and y components."""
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
