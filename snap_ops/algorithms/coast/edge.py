"""Placing the edge, to a fraction of a pixel, near where the cells put it. It takes intensities, and Doppler in Hz."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion, gaussian_filter

from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, SEA
from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.sliding import smoothed

HALO = 8 * CELL
_FINE, _WIDE = 5, 13  # each window is applied twice
_FAINT, _PLAIN = (
    6,
    20,
)  # separations: under the first the wide window is needed, and from the second the fine one
_MOST_EVIDENCE = 1.5  # so that the cells prevail away from the edge
_MIXED = 0.02  # the weight of a cell at the edge: it counts only where a side has no other
_AROUND = 2.5  # cells, as a Gaussian's deviation: past the mixed cells, but within `HALO`
_KNEE = 0.75  # of the way from the sea's level to the land's
_LEAST_SPREAD = 0.03  # of the difference, so that no feature gets all the weight


def nearness(cells: Array) -> Image:
    """From -1 in the open sea to 1 inland. The edge may move wherever it is between them."""
    return smoothed(np.where(cells == NO_DATA, np.nan, np.sign(cells)), 5)


def land_evidence(cells: Array, intensities: Sequence[Image], doppler: Image | None) -> Image:
    """Above 0 on land: Fisher's discriminant between the land and the sea that lie around each pixel.

    It is 0 halfway between their means, so smoothing it moves the edge to neither side, however much brighter
    the land is. `cells` is the decision for the same area as the pixels.
    """
    sides, shape = _Sides(cells), intensities[0].shape
    features = [sides.describe(sides.compressed(intensity)) for intensity in intensities]
    contrast = sum(feature.separation for feature in features)
    if doppler is not None:
        # A bright side spreads its Doppler over half a window, so Doppler yields wherever there is contrast.
        motion = sides.describe(np.nan_to_num(doppler))
        features.append(motion._replace(weight=motion.weight / (1 + (contrast / _FAINT) ** 2)))
    half_span = np.sum([feature.separation for feature in features], axis=0) / 2 + 1e-3
    evidence = interpolated(-sum(f.weight * f.middle for f in features) / half_span, CELL, shape)
    for feature in features:
        evidence += interpolated(feature.weight / half_span, CELL, shape) * feature.pixels
    sharp = interpolated(np.clip((contrast - _FAINT) / (_PLAIN - _FAINT), 0, 1), CELL, shape)
    fine, wide = (smoothed(smoothed(evidence, size), size) for size in (_FINE, _WIDE))
    anchor = interpolated(2 * _MOST_EVIDENCE * np.nan_to_num(nearness(cells)) ** 3, CELL, shape)
    return np.asarray(
        np.clip(wide + sharp * (fine - wide), -_MOST_EVIDENCE, _MOST_EVIDENCE) + anchor, np.float32
    )


class _Feature(NamedTuple):
    """A quantity's pixels, and for each cell how it tells the land around from the sea around."""

    pixels: Image
    middle: Array
    difference: Array
    weight: Array

    @property
    def separation(self) -> Array:
        """The squared difference over the variance of a cell."""
        return np.asarray(self.weight * self.difference)


class _Sides:
    """Means over the land and over the sea around each cell. Cells at the edge count little: they are mixed."""

    def __init__(self, cells: Array) -> None:
        self._weights = [
            (cells == kind) * (_MIXED + binary_erosion(cells != -kind, np.ones((3, 3)), border_value=1))
            for kind in (LAND, SEA)
        ]
        self._totals = [gaussian_filter(weight, _AROUND) + 1e-12 for weight in self._weights]

    def means(self, values: Array) -> list[Array]:
        known = np.nan_to_num(values)
        return [
            gaussian_filter(w * known, _AROUND) / t for w, t in zip(self._weights, self._totals, strict=True)
        ]

    def compressed(self, intensity: Image) -> Image:
        """From 0 to 1, so that a bright building counts as plain land.

        Its knee is nearer the land's level than the sea's: a logarithm would spread the blur of the land out to sea.
        """
        level = to_db(block_means(intensity, CELL))
        overall = np.nanmean(level)
        land, sea = self.means(level - overall)
        knee = interpolated(10 ** ((overall + _KNEE * land + (1 - _KNEE) * sea) / 10), CELL, intensity.shape)
        return np.asarray(intensity / (abs(intensity) + knee))

    def describe(self, pixels: Image) -> _Feature:
        values = block_means(pixels, CELL).astype(np.float64)
        (land, sea), squares = self.means(values), self.means(values**2)
        variance = (
            np.maximum(sum(squares) - land**2 - sea**2, 0) / 2 + (_LEAST_SPREAD * (land - sea)) ** 2 + 1e-9
        )
        return _Feature(pixels, (land + sea) / 2, land - sea, (land - sea) / variance)
