"""Steps across the columns of an image, seen in two ways. Both start from each column's means in blocks of rows."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from snap_ops.algorithms.core.sliding import smoothed
from snap_ops.algorithms.kernel import Array

_AROUND = 6  # widths on each side, which show the slope of the noise's pattern
_QUIETEST = 0.01  # of the level; rounded values can be the same over a wide area
_FREEDOM = 3  # of Student's t: any block may hold the edge of a floe
_LEAST_BLOCKS = 4
_MEDIAN_SQUARE = 0.455  # of a unit normal
DARK_SHARES = (0.03, 0.07, 0.15)


@dataclass(frozen=True)
class Steps:
    """The step before each column of each block of rows, and its weight: one over its variance."""

    sizes: Array
    weights: Array

    @classmethod
    def of(cls, means: Array, width: int) -> "Steps":
        """A step's variance comes from the changes along the track on both sides, in which no seam shows."""
        left, right = _sides(means, width)
        sizes, level = right - left, np.maximum(np.abs(left), np.abs(right))
        changes = np.diff([left, right], axis=1, prepend=np.float32("nan")) ** 2
        change = np.fmin(changes, np.roll(changes, -1, axis=1)).sum(axis=0)
        variance = smoothed(change, 5) + (_QUIETEST * level) ** 2
        valid = np.isfinite(sizes) & (variance > 0)
        weights = np.divide(1, variance, out=np.zeros_like(variance), where=valid)
        steps = cls(np.where(valid, sizes, 0), weights)
        sizes = np.where(valid, sizes - _slope(steps.common(), width), 0)
        usual = np.median((sizes**2 * weights)[valid][::7]) / _MEDIAN_SQUARE if valid.any() else 1
        return cls(sizes, weights / max(usual, 0.25))

    def common(self) -> Array:
        """Each column's step, heedless of blocks that contradict the rest."""
        weights = self.weights
        for _ in range(4):
            step = (self.sizes * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-30)
            weights = self.weights / (_FREEDOM + (self.sizes - step) ** 2 * self.weights)
        return np.asarray(step)

    def gains(self, step: Array | float) -> Array:
        """How much likelier each block is with that step than with none, as a logarithm."""
        without, within = (_FREEDOM + (self.sizes - each) ** 2 * self.weights for each in (0, step))
        return np.asarray((_FREEDOM + 1) / 2 * np.log(without / within))

    def scores(self) -> Array:
        """Of each column, in deviations: those of all columns, where they are larger than expected."""
        step = self.common()
        seen = np.count_nonzero(self.weights, axis=0) >= max(_LEAST_BLOCKS, len(self.weights) / 4)
        if not seen.any():
            return np.zeros(len(step))
        scores = np.sqrt(2 * np.maximum(self.gains(step).sum(axis=0), 0))
        scores /= max(np.sqrt(np.median(scores[seen] ** 2) / _MEDIAN_SQUARE), 1)
        return np.where(seen, scores, 0)

    def part(self, index: tuple[Array | slice, Array]) -> "Steps":
        return Steps(self.sizes[index], self.weights[index])


def dark_scores(means: Array, width: int) -> Array:
    """How clearly the darkest blocks step at each column, in deviations.

    Between floes no single block may be dark on both sides, and still the darkest differ.
    """
    darkest, scores = lowest(means, DARK_SHARES), []
    usual = np.fmax.reduce(darkest, axis=None, initial=0)
    for profile in np.log(np.maximum(darkest, _QUIETEST * usual or 1)):
        left, right = _sides(profile[None], width)
        sizes = (right - left)[0]
        if not (valid := np.isfinite(sizes)).any():
            return np.zeros(len(sizes))
        sizes = np.where(valid, sizes - _slope(np.where(valid, sizes, 0), width), 0)
        scores.append(sizes / max(np.sqrt(np.median(sizes[valid] ** 2) / _MEDIAN_SQUARE), _QUIETEST))
    return np.asarray(np.abs(np.mean(scores, axis=0)))


def lowest(values: Array, shares: tuple[float, ...]) -> Array:
    """For each share, that quantile of each column's valid values. It is much quicker than `nanquantile`."""
    ranks = np.multiply.outer(shares, np.isfinite(values).sum(axis=0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)


def _sides(means: Array, width: int) -> tuple[Array, Array]:
    """The mean of so many columns before each column, and from it on."""
    edged = np.pad(means, ((0, 0), (width, width - 1)), constant_values=np.nan)
    runs = sliding_window_view(edged, means.shape[1] + width, axis=1).mean(axis=1)
    return runs[:, :-width], runs[:, width:]


def _slope(sizes: Array, width: int) -> Array:
    around = np.pad(sizes, _AROUND * width, mode="edge")
    return np.asarray(np.median(sliding_window_view(around, 2 * _AROUND * width + 1), axis=1))
