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

# The constants of the structural similarity index (SSIM), as in Wang et al. (2004).
SSIM_SIGMA = 1.5  # The width of the Gaussian window, in pixels.
SSIM_RADIUS = 5  # The window is 11 x 11 pixels.
_K1 = 0.01  # Stabilises the luminance term where both means are near 0.
_K2 = 0.03  # Stabilises the contrast and structure term where both variances are near 0.


@dataclass(frozen=True)
class Sums:
    """The sums and sums of products over the pixels that are valid in two images, x and y.

    Adding the `Sums` of tiles gives those of the whole image.
    """

    count: int = 0
    x: float = 0.0
    y: float = 0.0
    xx: float = 0.0
    yy: float = 0.0
    xy: float = 0.0

    @classmethod
    def of(cls, x: Array, y: Array | None = None) -> "Sums":
        """Sum two arrays of one shape in float64. Without `y`, `x` serves as both."""
        valid = np.isfinite(x) if y is None else np.isfinite(x) & np.isfinite(y)
        x_values = x[valid].astype(np.float64)
        y_values = x_values if y is None else y[valid].astype(np.float64)
        return cls(
            count=x_values.size,
            x=float(x_values.sum()),
            y=float(y_values.sum()),
            xx=float(np.einsum("i,i", x_values, x_values)),
            yy=float(np.einsum("i,i", y_values, y_values)),
            xy=float(np.einsum("i,i", x_values, y_values)),
        )

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def mean(self) -> float:
        return quotient(self.x, self.count)

    @property
    def looks(self) -> float:
        """The equivalent number of looks of x: its mean squared over its variance."""
        return quotient(self.x**2, self._spread(self.x, self.xx))

    @property
    def correlation(self) -> float:
        """Pearson's correlation coefficient of x and y, or NaN if either is constant."""
        spreads = math.sqrt(self._spread(self.x, self.xx) * self._spread(self.y, self.yy))
        return (self.count * self.xy - self.x * self.y) / spreads if spreads else math.nan

    def _spread(self, summed: float, squares: float) -> float:
        """Return the variance times the count squared, or 0 if that is no more than rounding error."""
        spread = self.count * squares - summed**2
        return spread if spread > 1e-12 * summed**2 else 0.0


class RatioStatistics(NamedTuple):
    """The statistics of the ratio image. For a perfect filter it is pure speckle, with mean 1 and the input's looks."""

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
    """Return the PSNR in dB from the sums of the difference image. `peak` is in the unit of that image."""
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
    """The sum of the absolute differences between neighbouring pixels, divided by that of the reference.

    Parameters
    ----------
    image, reference : array, shape (rows, columns)
        In one unit. NaN is left out.

    Returns
    -------
    float
        A value under 1 means that the image is smoother than the reference.

    Examples
    --------
    >>> ramp = np.arange(400.0).reshape(20, 20) ** 2
    >>> round(edge_preservation_index(ramp / 2, ramp), 3)
    0.5
    """
    steps = Sums.of(*map(step_map, image_pair(image, reference)))
    return quotient(steps.x, steps.y)


def ratio_image(filtered: ArrayLike, noisy: ArrayLike) -> Image:
    """The noisy intensity divided by the filtered intensity, which is what the filter removed as speckle.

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
        An ideal filter gives a `mean` of 1, and the speckle's own number of looks as `looks`.

    Examples
    --------
    >>> speckle = np.random.default_rng(0).gamma(4, 1 / 4, (200, 200))
    >>> [round(value) for value in ratio_statistics(np.ones((200, 200)), speckle)]
    [1, 4]
    """
    sums = Sums.of(ratio_image(filtered, noisy))
    return RatioStatistics(sums.mean, sums.looks)


def similarity_map(image: Image, reference: Image, peak: float) -> Array:
    """Return the SSIM at each pixel, in a Gaussian window. It is NaN where the window meets no-data or the border.

    `peak` is the dynamic range, in the unit of the two images.
    """
    from scipy.ndimage import gaussian_filter

    def local_mean(values: Array) -> Array:
        return np.asarray(
            gaussian_filter(values, SSIM_SIGMA, radius=SSIM_RADIUS, mode="constant", cval=np.nan)
        )

    if not peak > 0:
        return np.full(image.shape, np.nan)
    return structural_similarity(image / np.float32(peak), reference / np.float32(peak), local_mean)


def structural_similarity(x: Array, y: Array, mean: Callable[[Array], Array]) -> Array:
    """Return the SSIM map of two images whose dynamic range is 1. `mean` averages an image over the window.

    The formula is written in terms of x + y and x - y, which needs four local means instead of five.
    """
    sum_mean_squared = mean(x + y) ** 2
    difference_mean_squared = mean(x - y) ** 2
    sum_variance = mean((x + y) ** 2) - sum_mean_squared
    difference_variance = mean((x - y) ** 2) - difference_mean_squared
    c1 = 2 * _K1**2
    c2 = 2 * _K2**2
    luminance = (sum_mean_squared - difference_mean_squared + c1) / (
        sum_mean_squared + difference_mean_squared + c1
    )
    return np.asarray(
        luminance * (sum_variance - difference_variance + c2) / (sum_variance + difference_variance + c2)
    )


def edge_map(image: Image) -> Array:
    """Return the magnitude of the Sobel gradient at each pixel. It is NaN beside no-data and at the border."""
    framed = np.pad(image, 1, constant_values=np.nan)
    down = framed[2:] - framed[:-2]
    across = framed[:, 2:] - framed[:, :-2]
    down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    across = across[:-2] + 2 * across[1:-1] + across[2:]
    return np.asarray(np.sqrt(down * down + across * across))


def step_map(image: Image) -> Array:
    """Return each pixel's absolute difference from the pixel below plus that from the pixel to the right."""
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
