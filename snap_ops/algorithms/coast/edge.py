"""Sub-pixel refinement of the coast with a local Fisher discriminant.

The cells say roughly where the coast is. Near it, each pixel's intensities and Doppler are compared with those
of the land and of the sea around it. A feature's "separation" is Fisher's criterion: the squared difference of
the two class means over the variance of a cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion, gaussian_filter

from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, SEA
from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.sliding import smoothed

HALO = 8 * CELL  # pixels that `land_evidence` needs around the area for which its result is used
_FINE_WINDOW = 5  # pixels; the mean is applied twice
_WIDE_WINDOW = 13  # pixels; the mean is applied twice
_LOW_SEPARATION = 6  # below this the wide window is needed
_HIGH_SEPARATION = 20  # above this the fine window is enough
_MAX_EVIDENCE = 1.5  # a limit on the pixels' evidence, so that the cells prevail away from the edge
_MIXED_CELL_WEIGHT = 0.02  # a cell at the edge counts only where its class has no other cell nearby
_NEIGHBOURHOOD_SIGMA = 2.5  # cells; this Gaussian reaches past the mixed cells, but stays within `HALO`
_KNEE_POSITION = 0.75  # from the sea's level (0) to the land's (1), in dB
_MIN_SPREAD = 0.03  # of the difference of the class means, so that no feature gets all the weight


def inlandness(cells: Array) -> Image:
    """The local mean of the cells' classes, from -1 in open sea to 1 inland. In between, the edge may move."""
    return smoothed(np.where(cells == NO_DATA, np.nan, np.sign(cells)), 5)


def land_evidence(cells: Array, intensities: Sequence[Image], doppler: Image | None) -> Image:
    """Fisher's discriminant between the land and the sea around each pixel. It is positive on land.

    The discriminant is 0 halfway between the two class means, so smoothing it moves the edge to neither side,
    however much brighter the land is.

    Parameters
    ----------
    cells : (rows / 8, columns / 8)
        `LAND`, `SEA` or `NO_DATA` for each cell of the area.
    intensities : one (rows, columns) image for each polarisation
        Linear intensity, with NaN as no-data.
    doppler : (rows, columns), or None
        The Doppler centroid in Hz.
    """
    classes = _LocalClasses(cells)
    shape = intensities[0].shape

    def at_pixels(cell_values: Array) -> Image:
        return interpolated(cell_values, CELL, shape)

    features = [classes.feature(classes.compressed(intensity)) for intensity in intensities]
    contrast = sum(feature.separation for feature in features)
    if doppler is not None:
        # A bright side spreads its Doppler over half a window, so Doppler counts less where there is contrast.
        motion = classes.feature(np.nan_to_num(doppler))
        features.append(motion._replace(weight=motion.weight / (1 + (contrast / _LOW_SEPARATION) ** 2)))

    # This scale puts the sea's mean at -1 and the land's at 1.
    half_span = np.sum([feature.separation for feature in features], axis=0) / 2 + 1e-3
    evidence = at_pixels(-sum(feature.weight * feature.midpoint for feature in features) / half_span)
    for feature in features:
        evidence += at_pixels(feature.weight / half_span) * feature.pixels

    sharpness = at_pixels(np.clip((contrast - _LOW_SEPARATION) / (_HIGH_SEPARATION - _LOW_SEPARATION), 0, 1))
    fine = smoothed(smoothed(evidence, _FINE_WINDOW), _FINE_WINDOW)
    wide = smoothed(smoothed(evidence, _WIDE_WINDOW), _WIDE_WINDOW)
    evidence = np.clip(wide + sharpness * (fine - wide), -_MAX_EVIDENCE, _MAX_EVIDENCE)
    prior = at_pixels(2 * _MAX_EVIDENCE * np.nan_to_num(inlandness(cells)) ** 3)
    return np.asarray(evidence + prior, np.float32)


class _Feature(NamedTuple):
    """A quantity's pixels, and its local discriminant between land and sea for each cell."""

    pixels: Image
    midpoint: Array
    """Halfway between the land's mean and the sea's."""
    difference: Array
    """The land's mean minus the sea's."""
    weight: Array
    """The difference over the variance within the classes."""

    @property
    def separation(self) -> Array:
        """The squared difference over the variance of a cell."""
        return np.asarray(self.weight * self.difference)


class _LocalClasses:
    """Statistics of the land and of the sea around each cell. Cells at the edge are mixed, and count little."""

    def __init__(self, cells: Array) -> None:
        self._weights = []
        for kind in (LAND, SEA):
            is_pure = binary_erosion(cells != -kind, np.ones((3, 3)), border_value=1)
            self._weights.append((cells == kind) * (_MIXED_CELL_WEIGHT + is_pure))
        self._totals = [gaussian_filter(weight, _NEIGHBOURHOOD_SIGMA) + 1e-12 for weight in self._weights]

    def means(self, values: Array) -> list[Array]:
        """The local means of the cells' values over the land and over the sea."""
        known = np.nan_to_num(values)
        return [
            gaussian_filter(weight * known, _NEIGHBOURHOOD_SIGMA) / total
            for weight, total in zip(self._weights, self._totals, strict=True)
        ]

    def compressed(self, intensity: Image) -> Image:
        """The intensity I as I / (I + knee), from 0 to 1, so that a bright building counts as ordinary land.

        The knee is nearer to the land's level than to the sea's. A logarithm would spread the blurred edge of
        the land out to sea.
        """
        level = to_db(block_means(intensity, CELL))
        overall = np.nanmean(level)
        land, sea = self.means(level - overall)
        knee_db = overall + _KNEE_POSITION * land + (1 - _KNEE_POSITION) * sea
        knee = interpolated(10 ** (knee_db / 10), CELL, intensity.shape)
        return np.asarray(intensity / (abs(intensity) + knee))

    def feature(self, pixels: Image) -> _Feature:
        values = block_means(pixels, CELL).astype(np.float64)
        land, sea = self.means(values)
        mean_squares = self.means(values**2)
        pooled_variance = np.maximum(sum(mean_squares) - land**2 - sea**2, 0) / 2
        variance = pooled_variance + (_MIN_SPREAD * (land - sea)) ** 2 + 1e-9
        return _Feature(pixels, (land + sea) / 2, land - sea, (land - sea) / variance)
