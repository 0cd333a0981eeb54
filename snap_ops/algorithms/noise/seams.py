"""The search for the seams between subswaths in an image without annotation.

A seam is a sharp step in power that keeps its size and its column along the track, apart from a few small jumps.
The edges of ice and land do neither. The detectors in `steps` propose columns, the Viterbi algorithm follows each
along the track, and a piecewise linear fit across it measures the step. The method is this project's own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.noise.steps import DARK_QUANTILES, Steps, dark_scores, low_quantiles

# Proposing columns.
_WIDTHS = (4, 10)  # columns averaged on each side: few suit a reduced image, and more a speckled one
_MIN_SCORE = 5.5  # standard deviations
_MIN_DARK_SCORE = 3.0  # standard deviations, for a step in the darkest blocks
_MARGIN = 0.03  # of the width; nearer to the edge of the data lies the dim fringe of old products
_SIDE = 24  # columns on each side of a seam, to which its step is fitted
_SLACK = 6  # columns by which a proposed column may miss the seam

# Following a seam along the track.
_MAX_WANDER = 0.01  # of the width
_JUMP_COST = 8.0  # in log likelihood
_PATH_PASSES = 2  # the step and the path are estimated in turn
_OUTLIER_PENALTY = 4  # a block's variance grows by so many times its step's squared distance from the median

# Seams that only the darkest blocks show.
_DARK_SHARE = 0.1  # of the blocks
_MIN_DARK_BLOCKS = 6
_MIN_DARK_STEP = 0.25  # of the level of the darkest blocks
_MIN_STRAIGHTNESS = 0.55  # the share of the dark blocks whose steepest change lies at the seam

# Telling a step in the noise from one in the backscatter.
_MIN_STEP = 0.04  # of the level on the brighter side
_MAX_STEP = 1.3  # of the darkest power on the brighter side, which must contain the added noise
_MAX_MISFIT = 0.22  # the RMS residual of the fit, over the step


@dataclass(frozen=True)
class Seam:
    """`columns` has the first column right of the seam in each azimuth block. `step` is right less left, as power."""

    columns: Array
    step: float

    @property
    def column(self) -> int:
        """The seam's median column."""
        return int(np.median(self.columns))


class _StepFit(NamedTuple):
    """Two straight lines with a step between them, `shift` columns right of the middle of a profile."""

    squared_error: float
    shift: int
    left_level: float
    step: float


def find_seams(means: Array) -> list[Seam]:
    """Find the seams, in order from the left.

    `means` holds the mean linear power of each column in azimuth blocks, shape (blocks, columns), with NaN as
    no-data.
    """
    width = means.shape[1]
    with_data = np.flatnonzero(np.isfinite(means).any(axis=0))
    if len(with_data) < 3 * _SIDE:
        return []
    margin = max(round(_MARGIN * width), _SIDE + _SLACK)
    searchable = np.zeros(width, bool)
    searchable[with_data[0] + margin : max(with_data[-1] - margin, 0)] = True

    detectors = [Steps.of(means, averaged) for averaged in _WIDTHS]
    block_excess = np.max([steps.scores() for steps in detectors], axis=0) - _MIN_SCORE
    dark_excess = dark_scores(means, _WIDTHS[0]) - _MIN_DARK_SCORE
    seams = []
    for excess in (block_excess, dark_excess):
        while (excess := np.where(searchable, excess, 0)).max() > 0:
            column = int(excess.argmax())
            if block_excess[column] > 0:
                seam = _seam_along_path(means, detectors, column)
            else:
                seam = _seam_in_dark_blocks(means, column)
            if seam:
                seams.append(seam)
                searchable[max(column - 2 * margin, 0) : column + 2 * margin] = False
            excess[column - _SLACK : column + _SLACK] = 0
    return sorted(seams, key=lambda seam: seam.column)


def _seam_along_path(means: Array, detectors: list[Steps], column: int) -> Seam | None:
    """Measure a seam along its likeliest path near `column`, mainly in blocks that are homogeneous on each side."""
    path = _likeliest_path(detectors, column, means.shape)
    aligned = _aligned_blocks(means, path)
    if not len(aligned):
        return None
    sides = aligned.reshape(len(aligned), 2, -1)
    steps = np.diff(sides.mean(axis=2))[:, 0]
    weights = 1 / (sides.var(axis=2).sum(axis=1) + 1e-30)
    order = np.argsort(steps)
    weighted_median = steps[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    weights = 1 / (1 / weights + _OUTLIER_PENALTY * (steps - weighted_median) ** 2)
    profile = np.average(aligned, axis=0, weights=weights)
    return _accepted_seam(aligned, profile, path)


def _likeliest_path(detectors: list[Steps], column: int, shape: tuple[int, ...]) -> Array:
    """The seam's column in each azimuth block, starting from a straight line at `column`."""
    block_count, width = shape
    blocks = np.arange(block_count)[:, None]
    reach = max(round(_MAX_WANDER * width), _SIDE)
    nearby = np.arange(column - reach, column + reach + 1)
    path = np.full(block_count, column)
    for _ in range(_PATH_PASSES):
        ratios = []
        for steps in detectors:
            step = steps.part((blocks, path[:, None])).robust_mean()
            ratios.append(steps.part((slice(None), nearby)).log_likelihood_ratios(step))
        path = nearby[_viterbi(np.mean(ratios, axis=0))]
    return path


def _seam_in_dark_blocks(means: Array, column: int) -> Seam | None:
    """Measure a straight seam near `column` between the darkest blocks of its two sides."""
    path = np.full(len(means), column)
    aligned = _aligned_blocks(means, path)
    dark_count = round(_DARK_SHARE * len(aligned))
    if dark_count < _MIN_DARK_BLOCKS:
        return None
    profile = low_quantiles(aligned, DARK_QUANTILES).mean(axis=0)
    seam = _accepted_seam(aligned, profile, path, slack=2)
    if not seam or abs(seam.step) < _MIN_DARK_STEP * profile.mean():
        return None

    at = _SIDE + seam.column - column
    darker_side = aligned[:, at - _SLACK : at] if seam.step > 0 else aligned[:, at : at + _SLACK]
    darkest_blocks = np.argsort(darker_side.mean(axis=1))[:dark_count]
    dark = aligned[darkest_blocks, at - 2 * _SLACK - 2 : at + 2 * _SLACK + 2]
    if _straightness(dark, seam.step) < _MIN_STRAIGHTNESS:
        return None
    return Seam(seam.columns, _smaller_step(dark, seam.step))


def _straightness(dark: Array, step: float) -> float:
    """The share of the blocks, centred on a seam, whose steepest change lies at it. One column off counts half."""
    logs = np.log(np.maximum(dark, 0.1 * abs(step)))
    rises = int(np.sign(step)) * (logs[:, 3:] + logs[:, 2:-1] - logs[:, 1:-2] - logs[:, :-3])
    distance = np.abs(rises.argmax(axis=1) - 2 * _SLACK)
    return float(np.mean(np.maximum(1 - distance / 2, 0)))


def _smaller_step(dark: Array, quantile_step: float) -> float:
    """Ice can add to the step between the quantiles and to that within the dark blocks, so the smaller is safer."""
    left, right = np.hsplit(dark, 2)
    block_step = float(np.median(right[:, 1:4].mean(axis=1) - left[:, -4:-1].mean(axis=1)))
    return min(quantile_step, block_step, key=abs)


def _aligned_blocks(means: Array, path: Array) -> Array:
    """`_SIDE` columns on each side of the path, in the blocks that have data in all of them."""
    columns = np.clip(path[:, None] + np.arange(-_SIDE, _SIDE), 0, means.shape[1] - 1)
    aligned = np.take_along_axis(means, columns, axis=1).astype(float)
    return np.asarray(aligned[np.isfinite(aligned).all(axis=1)])


def _accepted_seam(aligned: Array, profile: Array, path: Array, slack: int = _SLACK) -> Seam | None:
    """Fit a step to the profile within `slack` columns of its middle. None unless noise can have caused it."""
    fit = min(_fit_step(profile, shift) for shift in range(-slack, slack + 1))
    at = _SIDE + fit.shift

    brighter_level = fit.left_level + max(fit.step, 0)
    brighter_side = aligned[:, at : at + _SLACK] if fit.step > 0 else aligned[:, at - _SLACK : at]
    [darkest_there] = low_quantiles(brighter_side.mean(axis=1), (0.02,))
    has_size_of_noise = _MIN_STEP * brighter_level < abs(fit.step) < _MAX_STEP * darkest_there

    fits_well = fit.squared_error / len(profile) < (_MAX_MISFIT * fit.step) ** 2
    if has_size_of_noise and fits_well:
        return Seam(path + fit.shift, float(fit.step))
    return None


def _fit_step(profile: Array, shift: int) -> _StepFit:
    x = np.arange(-_SIDE, _SIDE) + 0.5 - shift
    design = np.column_stack([np.ones_like(x), x > 0, x, np.abs(x)])
    solution, squared_error, *_ = np.linalg.lstsq(design, profile)
    left_level, step = solution[:2]
    return _StepFit(squared_error[0], shift, left_level, step)


def _viterbi(log_ratios: Array) -> Array:
    """The column in each row that gives the greatest sum of `log_ratios`, less a cost for each change of column."""
    total = np.zeros(log_ratios.shape[1])
    same_column = np.arange(log_ratios.shape[1])
    origins = []
    for row in log_ratios:
        after_jump = total.max() - _JUMP_COST
        origins.append(np.where(total >= after_jump, same_column, total.argmax()))
        total = np.maximum(total, after_jump) + row
    path = [total.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
