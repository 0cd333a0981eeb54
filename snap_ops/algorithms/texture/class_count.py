"""Adaptive k-means: how many classes a histogram of tones in dB holds, and where they are."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.texture import kmeans

MOST_FOUND = 8
_MOST_GRADES = 5  # the paper's black, dark, grey, light grey and white
_CLEARANCE = 3.0  # deviations of the grain between neighbouring grades
_BINS = 256
_SMALLEST_SHARE = 0.02  # of the scene, so that ships make no class
_SHALLOWEST_VALLEY = 0.85  # of the lower peak; ripples on a flank are shallower
_SIGNIFICANCE = 3.5  # standard errors of the counts
_LAGS = (1, 2, 4, 8, 16, 32, 64)
_STILL_GRAIN = 1.4  # differences that grow faster than the root of the distance are within one grain


@dataclass(frozen=True)
class Grain:
    """What is left of the speckle: its size in pixels and its standard deviation in dB."""

    size: int = 1
    deviation: float = 0.0

    @classmethod
    def of(cls, rows: Array) -> "Grain":
        """From rows of tones. Differences grow with distance up to the grain's size, and then level off."""
        grain, last_growth = cls(), np.inf
        for lag in _LAGS:
            steps = np.abs(rows[:, lag:] - rows[:, :-lag])
            steps = steps[np.isfinite(steps)]
            if not steps.size:
                break
            # The lower third is safe from edges. For normal noise it ends at 0.609 deviations.
            deviation = float(np.partition(steps, steps.size // 3)[steps.size // 3]) / 0.609
            if grain.deviation:
                growth = deviation / grain.deviation
                if (
                    not _STILL_GRAIN < growth < last_growth
                ):  # Where it speeds up again, structure has taken over.
                    break
                last_growth = growth
            elif lag > 1 and deviation:  # Haar's cells, which are flat inside.
                return cls(lag, deviation)
            grain = cls(lag, deviation)
        return grain if grain.deviation else cls()


def adaptive(values: Array, counts: Array, grain: Grain, classes: int | None) -> tuple[Array, str]:
    """The centres, and what their number rests on.

    Each distinct peak of the histogram is a class. Pack ice often has one peak with long flanks; that is cut
    into as many grades as stand clear of the grain.
    """
    peaks = _peaks(values, counts, grain)
    if len(peaks) > 1 and classes in (None, len(peaks)):
        return kmeans.lloyd(values, counts, peaks), "peaks"
    if classes:
        return kmeans.optimal(values, counts, classes), "given"
    centres = kmeans.optimal(values, counts, 1)
    for grades in range(2, _MOST_GRADES + 1):
        finer = kmeans.optimal(values, counts, grades)
        if len(finer) < grades or np.diff(finer).min() < _CLEARANCE * grain.deviation:
            break
        centres = finer
    return centres, "grades"


def _peaks(values: Array, counts: Array, grain: Grain) -> Array:
    """Those that are parted by a real valley and hold a fair share of the scene."""
    span = values[-1] - values[0]
    if not span:
        return values[:1]
    heights, edges = np.histogram(
        values, _BINS, (values[0] - span / 8, values[-1] + span / 8), weights=counts
    )
    width = np.clip(max(grain.deviation / 2, 0.1) / (edges[1] - edges[0]), 1, _BINS / 32)
    taps = np.exp(-0.5 * (np.arange(-int(4 * width), int(4 * width) + 1) / width) ** 2)
    # In units of independent samples, so that the square root of a height has a deviation of 1/2.
    heights = np.convolve(heights / grain.size**2, taps * taps.sum() / (taps @ taps), "same")
    tops = list(np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])) + 1)
    while len(tops) > 1:
        strengths = _strengths(heights, np.array(tops))
        if strengths.min() >= 1 and len(tops) <= MOST_FOUND:
            break
        del tops[int(strengths.argmin())]
    return np.asarray(kmeans.midpoints(edges)[tops])


def _strengths(heights: Array, tops: Array) -> Array:
    """For each peak the weakest of three tests, scaled so that 1 passes."""
    valleys = [left + int(heights[left:right].argmin()) for left, right in pairwise(tops)]
    peak, floor = heights[tops], heights[valleys]
    # A valley counts against the lower of its two peaks.
    left = np.concatenate([[0], np.where(peak[1:] <= peak[:-1], floor, 0)])
    right = np.concatenate([np.where(peak[:-1] < peak[1:], floor, 0), [0]])
    base = np.maximum(left, right)
    depth = (1 - base / peak) / (1 - _SHALLOWEST_VALLEY)
    certainty = (np.sqrt(peak) - np.sqrt(base)) * np.sqrt(2) / _SIGNIFICANCE
    share = np.add.reduceat(heights, [0, *valleys]) / heights.sum() / _SMALLEST_SHARE
    return np.asarray(np.min([depth, certainty, share], axis=0))
