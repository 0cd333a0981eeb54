"""Adaptive k-means: finding the number of classes in a histogram of dB values, and their centres.

Shahrezaei and Kim (2020) describe it only in outline. Here each significant peak of the histogram is a class.
A histogram with one peak is cut into brightness "grades" that the residual speckle cannot confuse.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.texture import kmeans

MAX_FOUND_CLASSES = 8  # the most classes that are found without being asked for
_MAX_GRADES = 5  # the paper's black, dark, grey, light grey and white
_GRADE_SEPARATION = 3.0  # standard deviations of the residual speckle between neighbouring grades
_BINS = 256  # of the smoothed histogram in which peaks are sought
_MIN_CLASS_SHARE = 0.02  # of the scene, so that ships make no class
_SHALLOWEST_VALLEY = 0.85  # of the lower peak's height; ripples on a flank are shallower
_SIGNIFICANCE = 3.5  # standard errors of the counts, by which a peak must exceed its valley
_LAGS = (1, 2, 4, 8, 16, 32, 64)  # pixels
# If differences grow by more than this as the lag doubles, the speckle is still correlated.
_CORRELATED_GROWTH = 1.4


@dataclass(frozen=True)
class ResidualSpeckle:
    """The speckle that suppression has left: its correlation length in pixels and its standard deviation in dB."""

    size: int = 1
    deviation: float = 0.0

    @classmethod
    def of(cls, rows: Array) -> "ResidualSpeckle":
        """Estimate it from (rows, columns) of dB values, by the lag at which their differences level off."""
        speckle = cls()
        last_growth = np.inf
        for lag in _LAGS:
            steps = np.abs(rows[:, lag:] - rows[:, :-lag])
            steps = steps[np.isfinite(steps)]
            if not steps.size:
                break
            # Edges do not affect the lowest third. For Gaussian noise it ends at 0.609 standard deviations.
            deviation = float(np.partition(steps, steps.size // 3)[steps.size // 3]) / 0.609
            if speckle.deviation:
                growth = deviation / speckle.deviation
                # Growth that speeds up again comes from the scene's structure.
                if not _CORRELATED_GROWTH < growth < last_growth:
                    break
                last_growth = growth
            elif lag > 1 and deviation:
                # A Haar approximation is constant within its cells, so the first difference marks their size.
                return cls(lag, deviation)
            speckle = cls(lag, deviation)
        return speckle if speckle.deviation else cls()


def adaptive(
    values: Array, counts: Array, speckle: ResidualSpeckle, classes: int | None
) -> tuple[Array, str]:
    """The class centres in dB, and what their number rests on: "peaks", "grades" or "given".

    `values` are the histogram's ascending dB values, with their `counts`. `classes` is the number wanted, if any.
    Pack ice often has one peak with long flanks, which is cut into as many grades as the speckle allows.
    """
    peaks = _peaks(values, counts, speckle)
    if len(peaks) > 1 and classes in (None, len(peaks)):
        return kmeans.lloyd(values, counts, peaks), "peaks"
    if classes:
        return kmeans.optimal(values, counts, classes), "given"
    centres = kmeans.optimal(values, counts, 1)
    for grades in range(2, _MAX_GRADES + 1):
        finer = kmeans.optimal(values, counts, grades)
        if len(finer) < grades or np.diff(finer).min() < _GRADE_SEPARATION * speckle.deviation:
            break
        centres = finer
    return centres, "grades"


def _peaks(values: Array, counts: Array, speckle: ResidualSpeckle) -> Array:
    """The dB values of the histogram's peaks that have a significant valley between them, and enough pixels."""
    span = values[-1] - values[0]
    if not span:
        return values[:1]
    padded_range = (values[0] - span / 8, values[-1] + span / 8)
    heights, edges = np.histogram(values, _BINS, padded_range, weights=counts)
    width = np.clip(max(speckle.deviation / 2, 0.1) / (edges[1] - edges[0]), 1, _BINS / 32)
    radius = int(4 * width)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
    # Heights count independent samples, so that the square root of one has a standard deviation of 1/2.
    heights = np.convolve(heights / speckle.size**2, taps * taps.sum() / (taps @ taps), "same")
    is_top = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    tops = list(np.flatnonzero(is_top) + 1)
    while len(tops) > 1:
        strengths = _strengths(heights, np.array(tops))
        if strengths.min() >= 1 and len(tops) <= MAX_FOUND_CLASSES:
            break
        del tops[int(strengths.argmin())]
    return np.asarray(kmeans.midpoints(edges)[tops])


def _strengths(heights: Array, tops: Array) -> Array:
    """For each peak, the lowest of its valley's depth, its significance and its share, each scaled so that 1 passes."""
    valleys = [left + int(heights[left:right].argmin()) for left, right in pairwise(tops)]
    peak = heights[tops]
    floor = heights[valleys]
    # A valley counts against the lower of its two peaks.
    left = np.concatenate([[0], np.where(peak[1:] <= peak[:-1], floor, 0)])
    right = np.concatenate([np.where(peak[:-1] < peak[1:], floor, 0), [0]])
    base = np.maximum(left, right)
    depth = (1 - base / peak) / (1 - _SHALLOWEST_VALLEY)
    significance = (np.sqrt(peak) - np.sqrt(base)) * np.sqrt(2) / _SIGNIFICANCE
    share = np.add.reduceat(heights, [0, *valleys]) / heights.sum() / _MIN_CLASS_SHARE
    return np.asarray(np.min([depth, significance, share], axis=0))
