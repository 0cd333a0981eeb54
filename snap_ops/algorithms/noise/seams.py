"""Finding the seams between subswaths in an image without annotation.

A seam is a sharp step that keeps its size and its column along the track, apart from a few small jumps.
The edges of ice and land do neither.
"""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.noise.steps import DARK_SHARES, Steps, dark_scores, lowest

_WIDTHS = (4, 10)  # columns averaged on each side: few in a reduced image, more in a speckled one
_CLEAR, _CLEAR_IN_THE_DARK = 5.5, 3.0  # deviations
_SIDE, _SLACK = 24, 6  # columns: a side's length, and how far off the first guess of the seam may be
_MARGIN = 0.03  # of the width: nearer to the data's edge lies the dim fringe of old products
_WANDER = 0.01  # of the width
_JUMP_COST = 8.0  # in log likelihood
_FEWEST_DARK, _STRAIGHT = 6, 0.55  # blocks, and the share of them whose steepest change is at the seam
_DARK_SHARE = 0.1  # of the blocks
_LEAST_STEP, _LEAST_DARK_STEP = 0.04, 0.25  # of the level
_MISFIT = 0.22  # RMS, as a share of the step
_LASTING = (0.6, 1.6)  # the step between the whole sides, as a share of that between their first columns


@dataclass(frozen=True)
class Seam:
    """`columns` has the first column on the right for each block of rows. `step` is right less left."""

    columns: Array
    step: float

    @property
    def column(self) -> int:
        return int(np.median(self.columns))


def find_seams(means: Array) -> list[Seam]:
    """From the mean power of each column in blocks of rows. They come in order from the left."""
    columns = np.flatnonzero(np.isfinite(means).any(axis=0))
    if len(columns) < 3 * _SIDE:
        return []
    margin, views = (
        max(round(_MARGIN * means.shape[1]), _SIDE + _SLACK),
        [Steps.of(means, w) for w in _WIDTHS],
    )
    free, seams = np.zeros(means.shape[1], bool), []
    free[columns[0] + margin : max(columns[-1] - margin, 0)] = True
    paired = np.max([steps.scores() for steps in views], axis=0) - _CLEAR
    for scores in (paired, dark_scores(means, _WIDTHS[0]) - _CLEAR_IN_THE_DARK):
        while (scores := np.where(free, scores, 0)).max() > 0:
            column = int(scores.argmax())
            seam = _followed(means, views, column) if paired[column] > 0 else _in_the_dark(means, column)
            if seam:
                seams.append(seam)
                free[max(column - 2 * margin, 0) : column + 2 * margin] = False
            scores[column - _SLACK : column + _SLACK] = 0
    return sorted(seams, key=lambda seam: seam.column)


def _followed(means: Array, views: list[Steps], column: int) -> Seam | None:
    """Along its likeliest path, in the blocks that are the same on both sides."""
    blocks, reach = np.arange(len(means))[:, None], max(round(_WANDER * means.shape[1]), _SIDE)
    near, path = np.arange(column - reach, column + reach + 1), np.full(len(means), column)
    for _ in range(2):
        on_path = [steps.part((blocks, path[:, None])) for steps in views]
        gains = [
            steps.part((slice(None), near)).gains(own.common())
            for steps, own in zip(views, on_path, strict=True)
        ]
        path = near[_best_path(np.mean(gains, axis=0))]
    around = _around(means, path)
    if not len(around):
        return None
    sides = around.reshape(len(around), 2, -1)
    steps, weights = np.diff(sides.mean(axis=2))[:, 0], 1 / (sides.var(axis=2).sum(axis=1) + 1e-30)
    order = np.argsort(steps)
    middle = steps[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    weights = 1 / (1 / weights + 4 * (steps - middle) ** 2)
    return _measured(around, np.average(around, axis=0, weights=weights), path)


def _in_the_dark(means: Array, column: int) -> Seam | None:
    """Between each side's darkest blocks, if those on the darker side end in a straight line."""
    around = _around(means, path := np.full(len(means), column))
    if (count := round(_DARK_SHARE * len(around))) < _FEWEST_DARK:
        return None
    profile = lowest(around, DARK_SHARES).mean(axis=0)
    seam = _measured(around, profile, path, slack=2)
    if not seam or abs(seam.step) < _LEAST_DARK_STEP * profile.mean():
        return None
    at, way = _SIDE + seam.column - column, int(np.sign(seam.step))
    beside = around[:, at - _SLACK : at] if way > 0 else around[:, at : at + _SLACK]
    dark = around[np.argsort(beside.mean(axis=1))[:count], at - 2 * _SLACK - 2 : at + 2 * _SLACK + 2]
    logs = np.log(np.maximum(dark, 0.1 * abs(seam.step)))
    rises = way * (logs[:, 3:] + logs[:, 2:-1] - logs[:, 1:-2] - logs[:, :-3])
    if np.mean(np.maximum(1 - np.abs(rises.argmax(axis=1) - 2 * _SLACK) / 2, 0)) < _STRAIGHT:
        return None
    # Ice can add to the step of the quantiles as to that of these blocks, so the smaller is the surer.
    left, right = np.hsplit(dark, 2)
    own = float(np.median(right[:, 1:4].mean(axis=1) - left[:, -4:-1].mean(axis=1)))
    return Seam(seam.columns, min(seam.step, own, key=abs))


def _around(means: Array, path: Array) -> Array:
    """The blocks that have data all around the path, lined up on it."""
    columns = np.clip(path[:, None] + np.arange(-_SIDE, _SIDE), 0, means.shape[1] - 1)
    around = np.take_along_axis(means, columns, axis=1).astype(float)
    return np.asarray(around[np.isfinite(around).all(axis=1)])


def _measured(around: Array, profile: Array, path: Array, slack: int = _SLACK) -> Seam | None:
    """The step between two straight lines, where they fit best. None unless it can be one of noise."""
    fits = []
    for shift in range(-slack, slack + 1):
        x = np.arange(-_SIDE, _SIDE) + 0.5 - shift
        design = np.column_stack([np.ones_like(x), x > 0, x, np.abs(x)])
        solution, misfit, *_ = np.linalg.lstsq(design, profile)
        fits.append((misfit[0], shift, *solution[:3]))
    misfit, shift, level, step, slope = min(fits)
    at = _SIDE + shift
    near, whole = (
        profile[at : at + n].mean() - profile[at - n : at].mean() - n * slope
        for n in (_SLACK, _SIDE - _SLACK)
    )
    bright = around[:, at : at + _SLACK] if step > 0 else around[:, at - _SLACK : at]
    is_noise = (
        _LEAST_STEP * (level + max(step, 0)) < abs(step) < 1.3 * lowest(bright.mean(axis=1), (0.02,))[0]
    )
    lasts = _LASTING[0] * near**2 < whole * near < _LASTING[1] * near**2
    fits_well = misfit / len(profile) < (_MISFIT * step) ** 2
    return Seam(path + shift, float(step)) if is_noise and lasts and fits_well else None


def _best_path(gains: Array) -> Array:
    """The column in each row that gives the greatest sum, less a cost for each change (Viterbi)."""
    total, stay, origins = np.zeros(gains.shape[1]), np.arange(gains.shape[1]), []
    for row in gains:
        origins.append(np.where(total >= total.max() - _JUMP_COST, stay, total.argmax()))
        total = np.maximum(total, total.max() - _JUMP_COST) + row
    path = [total.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
