"""Speckle reduction for the detector: a Gaussian mean of the decibels, as wide as the speckle needs.

On real slicks it outlines as well as the best of our speckle filters, in a fraction of their time
(docs/measurements/slicks.md).
"""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan, from_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.slicks.grids import fill_in_strips, gaussian_mean, gaussian_radius

# The limits of the standard deviation of the Gaussian that smooths the speckle.
_MIN_SIGMA_METRES = 24.0
_SIGMA_CELLS = (0.3, 8.0)
_NOISE_BLOCK = 16  # cells
_DARKEST_SHARE = 0.02  # the share of the blocks in which the noise is measured
_BRIGHTEST_SHARE = 0.3  # the share of the blocks in which the speckle alone is measured
_MIN_SIGNAL = 0.1  # of the noise power; a weaker signal cannot be measured
_SAMPLED_CELLS = 2_000_000
_MEDIAN_TO_DEVIATION = 1.4826  # for the absolute values of a normal distribution


@dataclass(frozen=True)
class SmoothedSea:
    """The sea's backscatter in dB on square cells, with NaN for land and no-data.

    Thermal noise that was subtracted is added back as one constant. The power then has a logarithm, and its
    speckle is equally strong in dB everywhere, but the pattern of the noise stays removed.
    """

    unfiltered: Image
    filtered: Image
    cell_metres: float
    sigma: float
    """The Gaussian's standard deviation, in cells."""
    speckle_db: float
    """The standard deviation of the speckle in `unfiltered`."""
    noise_power: float
    """The constant that was added, in linear power."""

    @classmethod
    def of(cls, power: Image, cell_metres: float, residual_db: float, scan: Scan) -> "SmoothedSea":
        """Smooth linear `power` until its speckle has a standard deviation of `residual_db`.

        `power` has the shape (rows, columns) and is overwritten.
        """
        noise_power = subtracted_noise_power(power)
        sample = power.ravel()[:: max(power.size // _SAMPLED_CELLS, 1)]
        sample = sample[np.isfinite(sample)]
        typical_power = float(np.median(np.abs(sample))) if sample.size else 1
        min_power = max(_MIN_SIGNAL * noise_power, 1e-4 * typical_power, 1e-30)

        def decibels(rows: slice) -> Array:
            return np.asarray(10 * np.log10(np.maximum(power[rows] + np.float32(noise_power), min_power)))

        unfiltered = fill_in_strips(power, decibels, 0, scan, "Converting to dB")
        speckle_db = speckle_deviation(unfiltered)
        # A Gaussian averages 4 pi sigma² independent cells.
        sigma = speckle_db / (2 * math.sqrt(math.pi) * residual_db)
        sigma = float(np.clip(max(sigma, _MIN_SIGMA_METRES / cell_metres), *_SIGMA_CELLS))
        filtered = fill_in_strips(
            np.empty_like(unfiltered),
            lambda rows: gaussian_mean(unfiltered[rows], sigma),
            gaussian_radius(sigma),
            scan,
            "Smoothing",
        )
        return cls(unfiltered, filtered, cell_metres, sigma, speckle_db, noise_power)

    @property
    def residual_db(self) -> float:
        """The standard deviation of the speckle in `filtered`."""
        return self.speckle_db / math.sqrt(self.averaged_cells)

    @property
    def averaged_cells(self) -> float:
        """The number of independent cells that each filtered value is the mean of."""
        return max(4 * math.pi * self.sigma**2, 1)

    def signal_db(self, level_db: Array) -> Array:
        """A smoothed level without the added noise, and without the bias of a mean of logarithms."""
        bias_db = self.speckle_db**2 * math.log(10) / 20
        if not self.noise_power:
            return level_db + bias_db
        signal = from_db(level_db + bias_db) - self.noise_power
        return np.asarray(10 * np.log10(np.maximum(signal, _MIN_SIGNAL * self.noise_power)))


def subtracted_noise_power(power: Image) -> float:
    """Estimate the thermal noise that was subtracted from linear `power`, or 0 if none was.

    Speckle is proportional to signal plus noise. So after a subtraction, dark water varies more than its
    mean explains, and some of it is negative. Either sign gives an estimate, and the larger is taken.
    """
    negatives = power[power < 0]
    from_negatives = -1.5 * float(np.quantile(negatives, 0.01)) if negatives.size else 0.0

    step = max(power.size // _SAMPLED_CELLS, 1)
    power = power[np.arange(len(power)) // _NOISE_BLOCK % step == 0]
    means = block_means(power[:, 1:], _NOISE_BLOCK, coverage=0.9)
    spreads = block_means(np.abs(np.diff(power, axis=1)), _NOISE_BLOCK, coverage=0.9)
    is_known = np.isfinite(means + spreads)
    order = np.argsort(means[is_known])
    means = means[is_known][order]
    spreads = spreads[is_known][order]
    dark = slice(max(round(_DARKEST_SHARE * len(means)), 3))
    bright = slice(-max(round(_BRIGHTEST_SHARE * len(means)), 3), None)
    if len(means) < 10 or min(means[bright].min(), spreads[bright].min()) <= 0:
        return from_negatives
    relative_spread = np.median(spreads[bright] / means[bright])
    dark_mean = float(np.median(means[dark]))
    from_spread = float(np.median(spreads[dark]) / relative_spread) - dark_mean
    # A small excess is within the error of the estimate.
    return max(from_negatives, from_spread if from_spread > 0.5 * dark_mean else 0.0)


def speckle_deviation(decibels: Image) -> float:
    """The standard deviation in dB of white noise that would be as hard to smooth away as the speckle.

    It is the median of the diagonal Haar details, which slicks and wind hardly change. They are taken from
    means of 2 x 2 cells, because neighbouring cells are correlated.
    """
    step = max(decibels.size // 4 // _SAMPLED_CELLS, 1)
    means = block_means(decibels[np.arange(len(decibels)) // 4 % step == 0], 2, coverage=1)
    differences = means[1::2] - means[:-1:2]
    details = np.abs(np.diff(differences, axis=1))
    details = details[np.isfinite(details)]
    return _MEDIAN_TO_DEVIATION * float(np.median(details)) if details.size else 0.0
