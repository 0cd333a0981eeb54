"""A scene's histogram of intensity, and the logarithmic scale on which it is classified and drawn.

A "tone" is a value on that scale: the intensity in dB, after an offset has made it positive.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

# Bits dropped from a float32; its sign, its exponent and 7 more bits give bins of at most 0.034 dB.
_SHIFT = 16
_TAIL = 0.001  # the fraction of the pixels that is clipped at each end of the range
_NEGATIVE_SHARE = 1e-4  # a larger fraction of negative pixels shows that noise was subtracted
_OFFSET = 3.0  # standard deviations of the remaining noise


@dataclass(frozen=True)
class Tones:
    """The conversion between linear intensity and tones, in which speckle has the same spread in every class.

    A tone is 10 log10(intensity + offset). The offset is 0 unless noise was subtracted. In that case dark water
    scatters around zero, and plain decibels would stretch it without bound.
    """

    offset: float = 0.0
    lowest: float = 1e-30
    """The lower limit of intensity plus offset, which keeps the logarithm finite."""

    def of(self, intensity: Array) -> Array:
        return np.asarray(10 * np.log10(np.maximum(intensity + self.offset, self.lowest)))

    def intensity(self, tones: Array) -> Array:
        return np.asarray(10 ** (tones / 10) - self.offset)


@dataclass(frozen=True)
class Histogram:
    """The linear intensities of a histogram's occupied bins, from dark to bright, and their counts."""

    intensities: Array
    counts: Array

    @staticmethod
    def count(block: Image) -> Array:
        """The counts of a block of linear intensity in all bins, to be passed to `of`."""
        from snap_ops.algorithms.texture.pixel_loops import count_by_leading_bits

        counts = np.zeros(1 << (32 - _SHIFT), np.uint32)
        if block.size:
            count_by_leading_bits(np.ascontiguousarray(block, np.float32).view(np.uint32), _SHIFT, counts)
        return counts

    @classmethod
    def of(cls, blocks: Iterable[Array]) -> "Histogram":
        """The histogram from the `count` of each block. No-data is left out."""
        counts = np.zeros(1 << (32 - _SHIFT), np.int64)
        for block in blocks:
            counts += block
        bins = np.flatnonzero(counts).astype(np.uint32)
        edges = (bins << _SHIFT).view(np.float32)
        middles = ((bins << _SHIFT) + (1 << (_SHIFT - 1))).view(np.float32)
        valid = np.isfinite(edges)
        values = np.where(edges[valid] == 0, 0, middles[valid]).astype(np.float64)
        order = np.argsort(values)
        return cls(values[order], counts[bins[valid]][order].astype(np.float64))

    @property
    def total(self) -> float:
        return float(self.counts.sum())

    def tones(self) -> Tones:
        """The scale for this scene. Its offset follows the spread of the negative pixels, which are remaining noise."""
        negative = self.intensities < 0
        positive = self.intensities > 0
        if self.counts[negative].sum() > _NEGATIVE_SHARE * self.total:
            # Of the negative half of a Gaussian, 32 % lies beyond one standard deviation.
            offset = -_OFFSET * quantile(self.intensities[negative], self.counts[negative], 0.32)
            return Tones(offset, offset / 2)
        if not positive.any():
            return Tones()
        if positive.all():
            return Tones(0.0, float(self.intensities[0]) / 2)
        return Tones(0.0, quantile(self.intensities[positive], self.counts[positive], 0.01))

    def stretch(self) -> tuple[float, float]:
        """The range of tones without the outermost thousandths, where ships and dropouts are."""
        if not self.total:
            return 0.0, 0.0
        tones = self.tones().of(self.intensities)
        return quantile(tones, self.counts, _TAIL), quantile(tones, self.counts, 1 - _TAIL)


def quantile(ordered: Array, counts: Array, share: float) -> float:
    """The value below which a `share` of a histogram's counts lies."""
    cumulative = np.cumsum(counts)
    return float(ordered[np.searchsorted(cumulative, share * cumulative[-1])])
