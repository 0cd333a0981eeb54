"""Image quality metrics. NaN pixels are left out, and a metric with nothing to measure is NaN.

With a true image as `reference` they measure accuracy. With the noisy image they measure how little a filter
changed, and the filter that does nothing is perfect. The definitions follow Vrinceanu, Grebby and Marsh,
"The performance of speckle filters on Copernicus Sentinel-1 SAR images containing natural oil slicks".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Image, as_image, image_pair
from snap_ops.errors import InputError

SSIM_SIGMA, SSIM_RADIUS, _K1, _K2 = 1.5, 5, 0.01, 0.03  # as in Wang et al. (2004)


@dataclass(frozen=True)
class Sums:
    """Sums over the pixels that are valid in two images, x and y. Those of tiles add up to the whole's."""

    count: int = 0
    x: float = 0.0
    y: float = 0.0
    xx: float = 0.0
    yy: float = 0.0
    xy: float = 0.0

    @classmethod
    def of(cls, x: Array, y: Array | None = None) -> "Sums":
        valid = np.isfinite(x) if y is None else np.isfinite(x) & np.isfinite(y)
        a = x[valid].astype(np.float64)
        b = a if y is None else y[valid].astype(np.float64)
        products = (np.einsum("i,i", *pair) for pair in ((a, a), (b, b), (a, b)))
        return cls(a.size, float(a.sum()), float(b.sum()), *map(float, products))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def mean(self) -> float:
        return quotient(self.x, self.count)

    @property
    def looks(self) -> float:
        """Mean squared over variance, of x."""
        return quotient(self.x**2, self._spread(self.x, self.xx))

    @property
    def correlation(self) -> float:
        spreads = math.sqrt(self._spread(self.x, self.xx) * self._spread(self.y, self.yy))
        return (self.count * self.xy - self.x * self.y) / spreads if spreads else math.nan

    def _spread(self, summed: float, squares: float) -> float:
        """The variance times the count squared; 0 where it is no more than rounding."""
        spread = self.count * squares - summed**2
        return spread if spread > 1e-12 * summed**2 else 0.0


class RatioStatistics(NamedTuple):
    """Of noisy over filtered intensity. A perfect filter leaves pure speckle: mean 1, the input's looks."""

    mean: float
    looks: float


def psnr(image: ArrayLike, reference: ArrayLike, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio.

    Parameters
    ----------
    image, reference : array, shape (rows, columns)
        In one unit. NaN is left out.
    peak : float, optional
        In that unit. Default: the reference's largest magnitude.

    Returns
    -------
    float
        In dB.

    Examples
    --------
    >>> round(psnr([[9.0, 1.0]], [[10.0, 0.0]]))
    20
    """
    image, reference = image_pair(image, reference)
    return psnr_of(Sums.of(image - reference), _peak(reference, peak))


def psnr_of(errors: Sums, peak: float) -> float:
    """PSNR from the sums of the difference image."""
    ratio = quotient(peak**2 * errors.count, errors.xx)
    return 10 * math.log10(ratio) if ratio else -math.inf


def mssim(image: ArrayLike, reference: ArrayLike, peak: float | None = None) -> float:
    """Mean structural similarity, over every whole 11 x 11 window.

    Parameters
    ----------
    image, reference : array, shape (rows, columns)
        In one unit. NaN is left out.
    peak : float, optional
        In that unit. Default: the reference's largest magnitude.

    Returns
    -------
    float
        1 for equal images.

    References
    ----------
    Wang et al. 2004.

    Examples
    --------
    >>> ramp = np.arange(400.0).reshape(20, 20) ** 2
    >>> round(mssim(ramp, ramp), 3), mssim(ramp / 2, ramp) < 0.9
    (1.0, True)
    """
    image, reference = image_pair(image, reference)
    return Sums.of(similarity_map(image, reference, _peak(reference, peak))).mean


def enl(intensity: ArrayLike) -> float:
    """Equivalent number of looks: the mean squared over the variance.

    Parameters
    ----------
    intensity : array
        Linear intensity of a homogeneous area. NaN is left out.

    Returns
    -------
    float

    Examples
    --------
    >>> round(enl(np.random.default_rng(0).gamma(4, 1, (200, 200))))
    4
    """
    return Sums.of(as_image(intensity)).looks


def edge_correlation(image: ArrayLike, reference: ArrayLike) -> float:
    """The correlation of two images' Sobel gradient magnitudes.

    Parameters
    ----------
    image, reference : array, shape (rows, columns)
        In one unit. NaN is left out.

    Returns
    -------
    float
        From -1 to 1.

    References
    ----------
    Sattar et al. 1997.

    Examples
    --------
    >>> ramp = np.arange(400.0).reshape(20, 20) ** 2
    >>> round(edge_correlation(ramp / 2, ramp), 3)
    1.0
    """
    return Sums.of(*map(edge_map, image_pair(image, reference))).correlation


def edge_preservation_index(image: ArrayLike, reference: ArrayLike) -> float:
    """The sum of absolute steps between neighbours, over the reference's.

    Parameters
    ----------
    image, reference : array, shape (rows, columns)
        In one unit. NaN is left out.

    Returns
    -------
    float
        Under 1 is smoother than the reference.

    Examples
    --------
    >>> ramp = np.arange(400.0).reshape(20, 20) ** 2
    >>> round(edge_preservation_index(ramp / 2, ramp), 3)
    0.5
    """
    steps = Sums.of(*map(step_map, image_pair(image, reference)))
    return quotient(steps.x, steps.y)


def ratio_image(filtered: ArrayLike, noisy: ArrayLike) -> Image:
    """Noisy over filtered intensity: what was taken for speckle.

    Parameters
    ----------
    filtered, noisy : array, shape (rows, columns)
        Linear intensity, after and before filtering.

    Returns
    -------
    array
        float32, and NaN where `filtered` is not positive.

    Examples
    --------
    >>> ratio_image([[2.0, 0.0]], [[3.0, 1.0]]).tolist()
    [[1.5, nan]]
    """
    filtered, noisy = image_pair(filtered, noisy)
    with np.errstate(over="ignore"):
        return as_image(noisy / np.where(filtered > 0, filtered, np.float32(np.nan)))


def ratio_statistics(filtered: ArrayLike, noisy: ArrayLike) -> RatioStatistics:
    """The mean and the equivalent number of looks of `ratio_image`.

    Parameters
    ----------
    filtered, noisy : array, shape (rows, columns)
        Linear intensity, after and before filtering.

    Returns
    -------
    RatioStatistics
        An ideal filter gives a `mean` of 1, and the speckle's looks as `enl`.

    Examples
    --------
    >>> speckle = np.random.default_rng(0).gamma(4, 1 / 4, (200, 200))
    >>> [round(value) for value in ratio_statistics(np.ones((200, 200)), speckle)]
    [1, 4]
    """
    sums = Sums.of(ratio_image(filtered, noisy))
    return RatioStatistics(sums.mean, sums.looks)


def similarity_map(image: Image, reference: Image, peak: float) -> Array:
    """SSIM at each pixel, in a Gaussian window of sigma 1.5. NaN where the window is not whole."""
    from scipy.ndimage import gaussian_filter

    def local(values: Array) -> Array:
        return np.asarray(
            gaussian_filter(values, SSIM_SIGMA, radius=SSIM_RADIUS, mode="constant", cval=np.nan)
        )

    if not peak > 0:
        return np.full(image.shape, np.nan)
    return structural_similarity(image / np.float32(peak), reference / np.float32(peak), local)


def structural_similarity(x: Array, y: Array, mean: Callable[[Array], Array]) -> Array:
    """Of two images whose range is 1, given the mean over a window."""
    middle, gap = mean(x + y) ** 2, mean(x - y) ** 2
    together, apart = mean((x + y) ** 2) - middle, mean((x - y) ** 2) - gap
    luminance = (middle - gap + 2 * _K1**2) / (middle + gap + 2 * _K1**2)
    return np.asarray(luminance * (together - apart + 2 * _K2**2) / (together + apart + 2 * _K2**2))


def edge_map(image: Image) -> Array:
    """The Sobel gradient's magnitude. NaN beside no-data and the border."""
    framed = np.pad(image, 1, constant_values=np.nan)
    down, across = framed[2:] - framed[:-2], framed[:, 2:] - framed[:, :-2]
    down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    across = across[:-2] + 2 * across[1:-1] + across[2:]
    return np.asarray(np.sqrt(down * down + across * across))


def step_map(image: Image) -> Array:
    """The absolute step to the pixel below plus that to the right."""
    framed = np.pad(image, (0, 1), constant_values=np.nan)
    return np.asarray(np.abs(image - framed[1:, :-1]) + np.abs(image - framed[:-1, 1:]))


def quotient(numerator: float, denominator: float) -> float:
    """Division in which x / 0 is infinite and 0 / 0 is NaN."""
    return numerator / denominator if denominator else numerator * math.inf


def _peak(reference: Image, given: float | None) -> float:
    if given is None:
        return float(np.fmax.reduce(np.abs(reference), axis=None, initial=0))
    if not 0 < given < math.inf:
        raise InputError(f"The peak is {given}; it must be a positive number.")
    return given
