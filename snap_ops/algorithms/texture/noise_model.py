"""The statistics of speckle in the Haar wavelet domain, for a homogeneous scene of intensity 1.

These are equations 8 to 20 of Shahrezaei and Kim (2020). The paper prints the rates of equations 17, 19 and 20
inverted. The rates here follow from its equation 18.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError

_LARGE_ORDER = 30  # from this order on, the Bessel function K comes from its asymptotic expansion


def gamma_density(x: ArrayLike, shape: float, rate: float) -> Array:
    """The gamma density of equation 8, for any positive shape."""
    from scipy.special import gammaln, xlogy

    _check(shape, rate)
    scaled = rate * np.asarray(x, np.float64)
    size = np.abs(scaled)
    return np.where(scaled < 0, 0, rate * np.exp(xlogy(shape - 1, size) - size - gammaln(shape)))


def exponential_polynomial_density(x: ArrayLike, shape: float, rate: float) -> Array:
    """The density of the difference of two gamma variables.

    For an integer shape this is equation 14. It is written with the Bessel function K, so that any shape works.
    """
    _check(shape, rate)
    order = shape - 0.5
    z = np.maximum(rate * np.abs(np.asarray(x, np.float64)), 1e-8)
    logarithm = order * np.log(z / 2) + _log_bessel_k(order, z) - math.lgamma(shape)
    return np.asarray(rate / math.sqrt(math.pi) * np.exp(logarithm))


def _check(shape: float, rate: float) -> None:
    if not (0 < shape < math.inf and 0 < rate < math.inf):
        raise InputError(f"The shape and rate are {shape} and {rate}; both must be positive numbers.")


def _log_bessel_k(order: float, z: Array) -> Array:
    """log K(z). K itself overflows at the orders of deep levels, where Debye's expansion is good to six digits."""
    from scipy.special import kve

    if order < _LARGE_ORDER:
        return np.asarray(np.log(kve(order, z)) - z)
    root = np.hypot(1, z / order)
    p = 1 / root
    series = 1 - (3 * p - 5 * p**3) / (24 * order) + (81 * p**2 - 462 * p**4 + 385 * p**6) / (1152 * order**2)
    exponent = order * (root + np.log(z / order / (1 + root)))
    return np.asarray(0.5 * np.log(math.pi * p / (2 * order)) - exponent + np.log(series))


@dataclass(frozen=True)
class NoiseModel:
    """Speckle of any number of looks.

    `across` and `down` are the correlations of neighbouring pixels, which the paper takes as 0. They fall off
    with distance as a Gaussian does. With them the variances stay exact and the densities become close fits.
    """

    looks: float
    across: float = 0.0
    down: float = 0.0

    def approximation_density(self, x: ArrayLike, level: int) -> Array:
        """The density of LL coefficients at level M for n looks: Gamma(4^M n, 2^M n). Level 0 is the image."""
        looks = 1 / self.variance(level, "LL")
        return gamma_density(x, 4**level * looks, 2**level * looks)

    def detail_density(self, x: ArrayLike, level: int, subband: str = "HH") -> Array:
        """The density of LH, HL or HH coefficients: exponential-polynomial with shape 2^(2M - 1) n and rate 2^M n."""
        looks = 1 / self.variance(level, subband)
        return exponential_polynomial_density(x, 4**level * looks / 2, 2**level * looks)

    def variance(self, level: int, subband: str) -> float:
        """The variance of a subband's coefficients. Without correlation it is 1 / looks in every subband."""
        lags = np.arange(1 << level)
        variance = 1 / self.looks
        for letter, correlation in zip(subband, (self.across, self.down), strict=True):
            taps = _taps(level, letter)
            correlation_matrix = correlation ** ((lags[:, None] - lags) ** 2)
            variance *= float(taps @ correlation_matrix @ taps)
        return variance

    def looks_after(self, level: int) -> float:
        """The equivalent number of looks of the approximation."""
        return float(4**level / self.variance(level, "LL"))

    def spectrum(self, size: int) -> Array:
        """The power spectral density on the grid of a size x size FFT. Its mean is the variance."""
        return np.outer(_line_spectrum(self.down, size), _line_spectrum(self.across, size) / self.looks)

    def removed_spectrum(self, size: int, level: int) -> Array:
        """The power spectral density of one level's details, as in `spectrum`. `size` is a multiple of 2^level."""
        across = {letter: _passed(_line_spectrum(self.across, size), level, letter) for letter in "LH"}
        down = {letter: _passed(_line_spectrum(self.down, size), level, letter) for letter in "LH"}
        details = sum(np.outer(down[y], across[x]) for x, y in ("LH", "HL", "HH"))
        return np.asarray(details / self.looks)


def _taps(level: int, letter: str) -> Array:
    """The equivalent Haar filter of a level: low-pass for the letter L, and high-pass for H."""
    taps = np.full(1 << level, 2 ** (-level / 2))
    if letter == "H":
        taps[len(taps) // 2 :] *= -1
    return taps


def _line_spectrum(correlation: float, size: int) -> Array:
    return np.fft.fft(correlation ** (np.fft.fftfreq(size, 1 / size) ** 2)).real.clip(0)


def _passed(spectrum: Array, level: int, letter: str) -> Array:
    """A spectrum after filtering, decimation and reconstruction. Decimation aliases 2^level frequencies together."""
    cell = 1 << level
    gain = np.abs(np.fft.fft(_taps(level, letter), len(spectrum))) ** 2 / cell
    return np.asarray(gain * np.tile((gain * spectrum).reshape(cell, -1).sum(axis=0), cell))
