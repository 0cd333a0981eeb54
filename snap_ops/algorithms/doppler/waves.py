"""An experimental significant wave height, from the local variance of the Doppler centroid.

The variance beyond that of the estimator's own noise is taken as that of the waves' orbital velocity, and the
Pierson-Moskowitz spectrum converts it to a height. The derivation is ours. The step in Doppler at a shore also
counts as variance, so a height is valid only if there is no land within `reach` of it.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

SPAN = 65
"""The side of the square, in pixels, in which the variation is measured."""

_ALPHA = 8.1e-3  # the Phillips constant of the Pierson-Moskowitz spectrum
_GRAVITY = 9.81  # m/s²
# For a wind U the Pierson-Moskowitz spectrum has Hs = 2 sqrt(alpha / beta) U² / g, and the orbital
# velocity has the variance alpha / 4 sqrt(pi / beta) U².
_HEIGHT_PER_VARIANCE = 8 / (_GRAVITY * np.sqrt(np.pi * _ALPHA))  # s²/m


def reach(size: int) -> int:
    """How many pixels away a sample still affects a wave height, for a Doppler window of `size` pixels."""
    return SPAN // 2 + size // 2


class Passband(NamedTuple):
    """The processor's Hamming window along one axis."""

    share: float
    """The processed bandwidth over the sampling rate."""
    coefficient: float
    """The constant term of the window: 1 is no weighting, and 0.54 the classic Hamming window."""

    def correlation(self, lags: Array) -> Array:
        """The correlation coefficient of complex speckle between samples that are `lags` pixels apart."""
        frequency = (np.arange(512) + 0.5) / 512 - 0.5
        power = (self.coefficient + (1 - self.coefficient) * np.cos(2 * np.pi * frequency)) ** 2
        return np.asarray(np.cos(2 * np.pi * self.share * np.outer(lags, frequency)) @ power / power.sum())


def estimator_variance(size: int, line_rate: float, azimuth: Passband, across: Passband) -> float:
    """The variance in Hz² that speckle alone gives the Doppler centroid, to first order.

    `size` is the Doppler window's side in pixels, `line_rate` is in Hz, and `across` is the passband in range.
    """
    line_lags = np.arange(2 - size, size - 1)
    column_lags = np.arange(1 - size, size)
    rho = azimuth.correlation
    lag_covariance = rho(line_lags) ** 2 - rho(line_lags + 1) * rho(line_lags - 1)
    azimuth_sum = (size - 1 - abs(line_lags)) @ lag_covariance
    range_sum = (size - abs(column_lags)) @ across.correlation(column_lags) ** 2
    expected_sum = (size - 1) * size * rho(np.ones(1))[0]
    phase_variance = azimuth_sum * range_sum / 2 / expected_sum**2
    return float(phase_variance * (line_rate / (2 * np.pi)) ** 2)


def wave_height(doppler: Image, noise_variance: float, wavelength: float) -> Image:
    """The significant wave height in m, in each square of `SPAN` pixels that lies inside a Doppler image in Hz.

    `noise_variance` is in Hz², and the radar's `wavelength` in m. The sea is assumed to be fully developed and to
    travel in range, with waves much longer than the Doppler window.
    """
    from snap_ops.algorithms.core.sliding import window_means

    variance = window_means(doppler * doppler, SPAN) - window_means(doppler, SPAN) ** 2
    excess: Image = np.maximum(variance - np.float32(noise_variance), 0)
    return excess * np.float32(_HEIGHT_PER_VARIANCE * (wavelength / 2) ** 2)
