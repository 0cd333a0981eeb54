"""Two detectors of a step in power across the columns of an image, for the seam search.

Both start from `means`, the mean power of each column in azimuth blocks, shape (blocks, columns), with NaN as
no-data. `Steps` compares the two sides of a column within each block, by a likelihood-ratio test with Student's t
errors. `dark_scores` compares the low quantiles of the two sides.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from snap_ops.algorithms.core.sliding import smoothed
from snap_ops.algorithms.kernel import Array

# The noise pattern's slope is measured over this many averaging widths on each side of a column.
_SLOPE_REACH = 6
_MIN_DEVIATION = 0.01  # of the level, because rounded pixel values can be the same over a wide area
_DEGREES_OF_FREEDOM = 3  # of Student's t; its tails are heavy, since any block may hold the edge of a floe
_REWEIGHTINGS = 4  # rounds of iteratively reweighted least squares
_MIN_VARIANCE_FACTOR = 0.25  # the most by which the scatter of all steps may lower their variances
_MIN_BLOCKS = 4  # with data, for a column to get a score
_MIN_COVERAGE = 0.25  # of all blocks, likewise
_MEDIAN_SQUARE = 0.455  # the median of the square of a standard normal variable
DARK_QUANTILES = (0.03, 0.07, 0.15)
"""The quantiles along the track that stand for a column's darkest surface."""


@dataclass(frozen=True)
class Steps:
    """The step in power just before each column, right less left, in each azimuth block.

    `sizes` and `weights` have the shape (blocks, columns). A weight is the inverse variance, or 0 without data.
    """

    sizes: Array
    weights: Array

    @classmethod
    def of(cls, means: Array, width: int) -> "Steps":
        """Measure the steps between the means of `width` columns on each side, less the slope around them."""
        left, right = _side_means(means, width)
        sizes = right - left
        variance = _step_variance(left, right)
        valid = np.isfinite(sizes) & (variance > 0)
        weights = np.divide(1, variance, out=np.zeros_like(variance), where=valid)
        with_slope = cls(np.where(valid, sizes, 0), weights)
        sizes = np.where(valid, sizes - _slope(with_slope.robust_mean(), width), 0)
        return cls(sizes, weights / _variance_factor(sizes, weights, valid))

    def robust_mean(self) -> Array:
        """Each column's step over all blocks, shape (columns,). Blocks that contradict the rest weigh little."""
        weights = self.weights
        for _ in range(_REWEIGHTINGS):
            step = (self.sizes * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-30)
            weights = self.weights / self._t_denominator(step)
        return np.asarray(step)

    def log_likelihood_ratios(self, step: Array | float) -> Array:
        """For each block and column, the log likelihood of a step of this size against no step."""
        ratio = self._t_denominator(0) / self._t_denominator(step)
        return np.asarray((_DEGREES_OF_FREEDOM + 1) / 2 * np.log(ratio))

    def scores(self) -> Array:
        """The significance of each column's step in standard deviations, shape (columns,)."""
        step = self.robust_mean()
        needed_blocks = max(_MIN_BLOCKS, _MIN_COVERAGE * len(self.weights))
        has_data = np.count_nonzero(self.weights, axis=0) >= needed_blocks
        if not has_data.any():
            return np.zeros(len(step))
        scores = np.sqrt(2 * np.maximum(self.log_likelihood_ratios(step).sum(axis=0), 0))
        scores /= _score_spread(scores[has_data])
        return np.where(has_data, scores, 0)

    def part(self, index: tuple[Array | slice, Array]) -> "Steps":
        """The steps at an index of blocks and columns."""
        return Steps(self.sizes[index], self.weights[index])

    def _t_denominator(self, step: Array | float) -> Array:
        """The term of Student's t density that grows with the distance from `step`."""
        return np.asarray(_DEGREES_OF_FREEDOM + (self.sizes - step) ** 2 * self.weights)


def dark_scores(means: Array, width: int) -> Array:
    """The significance of the step in the darkest blocks at each column, in standard deviations.

    Between floes there may be no block that is dark on both sides of a seam, and yet the darkest blocks of the two
    sides differ. `width` columns are averaged on each side, and the result has the shape (columns,).
    """
    quantiles = low_quantiles(means, DARK_QUANTILES)
    floor = _MIN_DEVIATION * np.fmax.reduce(quantiles, axis=None, initial=0) or 1  # for the logarithm
    scores = []
    for profile in np.log(np.maximum(quantiles, floor)):
        left, right = _side_means(profile[None], width)
        sizes = (right - left)[0]
        valid = np.isfinite(sizes)
        if not valid.any():
            return np.zeros(len(sizes))
        sizes = np.where(valid, sizes - _slope(np.where(valid, sizes, 0), width), 0)
        deviation = np.sqrt(np.median(sizes[valid] ** 2) / _MEDIAN_SQUARE)
        scores.append(sizes / max(deviation, _MIN_DEVIATION))
    return np.asarray(np.abs(np.mean(scores, axis=0)))


def low_quantiles(values: Array, quantiles: tuple[float, ...]) -> Array:
    """Quantiles of the finite values along the first axis, one row for each. Much quicker than `nanquantile`."""
    ranks = np.multiply.outer(quantiles, np.isfinite(values).sum(axis=0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)


def _side_means(means: Array, width: int) -> tuple[Array, Array]:
    """The mean of the `width` columns before each column, and that of the `width` columns from it on."""
    padded = np.pad(means, ((0, 0), (width, width - 1)), constant_values=np.nan)
    running_means = sliding_window_view(padded, means.shape[1] + width, axis=1).mean(axis=1)
    return running_means[:, :-width], running_means[:, width:]


def _step_variance(left: Array, right: Array) -> Array:
    """The variance of each step, from the changes along the track on its two sides, which no seam affects."""
    from_previous = np.diff([left, right], axis=1, prepend=np.float32("nan")) ** 2
    smaller_change = np.fmin(from_previous, np.roll(from_previous, -1, axis=1))
    level = np.maximum(np.abs(left), np.abs(right))
    return np.asarray(smoothed(smaller_change.sum(axis=0), 5) + (_MIN_DEVIATION * level) ** 2)


def _variance_factor(sizes: Array, weights: Array, valid: Array) -> float:
    """How much more the steps scatter than their weights say. Most columns have no seam, so the median tells."""
    if not valid.any():
        return 1
    sample = (sizes**2 * weights)[valid][::7]
    factor: float = np.median(sample) / _MEDIAN_SQUARE
    return max(factor, _MIN_VARIANCE_FACTOR)


def _score_spread(scores: Array) -> float:
    """The robust standard deviation of all columns' scores, if it exceeds the expected 1."""
    spread: float = np.sqrt(np.median(scores**2) / _MEDIAN_SQUARE)
    return max(spread, 1)


def _slope(sizes: Array, width: int) -> Array:
    """The part of each column's step that is due to a smooth slope: the running median of the steps."""
    reach = _SLOPE_REACH * width
    padded = np.pad(sizes, reach, mode="edge")
    return np.asarray(np.median(sliding_window_view(padded, 2 * reach + 1), axis=1))
