"""An experimental wave height, from how much the Doppler centroid varies beyond its own noise."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

SPAN = 65
"""The side of the square, in pixels, in which the variation is measured."""

_ALPHA, _GRAVITY = 8.1e-3, 9.81
# For a wind U the Pierson-Moskowitz spectrum has Hs = 2 sqrt(alpha / beta) U² / g, and the orbital
# velocity has the variance alpha / 4 sqrt(pi / beta) U².
_HEIGHT_PER_VARIANCE = 8 / (_GRAVITY * np.sqrt(np.pi * _ALPHA))


class Passband(NamedTuple):
    """The processor's Hamming window along one axis."""

    share: float
    """Its bandwidth over the sampling rate."""
    coefficient: float

    def correlation(self, lags: Array) -> Array:
        """Between complex samples that many pixels apart."""
        frequency = (np.arange(512) + 0.5) / 512 - 0.5
        power = (self.coefficient + (1 - self.coefficient) * np.cos(2 * np.pi * frequency)) ** 2
        return np.asarray(np.cos(2 * np.pi * self.share * np.outer(lags, frequency)) @ power / power.sum())


def estimator_variance(size: int, line_rate: float, azimuth: Passband, across: Passband) -> float:
    """The variance in Hz² that speckle alone gives the Doppler centroid in a square, to first order."""
    lines, columns = np.arange(2 - size, size - 1), np.arange(1 - size, size)
    rho = azimuth.correlation
    down = (size - 1 - abs(lines)) @ (rho(lines) ** 2 - rho(lines + 1) * rho(lines - 1))
    along = (size - abs(columns)) @ across.correlation(columns) ** 2
    phase = down * along / 2 / ((size - 1) * size * rho(np.ones(1))[0]) ** 2
    return float(phase * (line_rate / (2 * np.pi)) ** 2)


def wave_height(doppler: Image, noise_variance: float, wavelength: float) -> Image:
    """The significant wave height in m, in each square of `SPAN` that lies inside a Doppler image in Hz.

    It assumes a fully developed sea that travels in range, with waves much longer than the Doppler window.
    """
    from snap_ops.algorithms.core.sliding import window_means

    variance = window_means(doppler * doppler, SPAN) - window_means(doppler, SPAN) ** 2
    excess: Image = np.maximum(variance - np.float32(noise_variance), 0)
    return excess * np.float32(_HEIGHT_PER_VARIANCE * (wavelength / 2) ** 2)
