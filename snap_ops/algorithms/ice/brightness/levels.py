"""The backscatter of water, thin ice and thick ice in one scene, and which of these classes the scene has.

A mixture of up to three Student's t distributions is fitted to a histogram by expectation-maximisation.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.ice.brightness.networks import StoppingRule
from snap_ops.algorithms.kernel import Array

_MIN_SHARE = 0.003  # of the homogeneous areas; a rarer class is taken to be absent
_MIN_RATIO = 1.25  # between the powers of two classes, which is 1 dB
_BINS = 800  # of the histogram
_DEGREES_OF_FREEDOM = 4  # heavy tails, so that land or a few mixed areas do not drag a class away
_OVERSHOOT = 1.15  # the factor by which a class may lie beyond halfway to its neighbour's expected power
_WATER_OVERSHOOT = 1.6  # that factor for water, which wind and residual noise make brighter


@dataclass(frozen=True)
class LevelScale:
    """A logarithmic scale that is linear near 0, because denoised water lies there and can be negative."""

    knee: float
    """The linear sigma0 at which the scale turns from linear to logarithmic."""

    def forward(self, power: ArrayLike) -> Array:
        return np.asarray(np.log(np.maximum(np.asarray(power) / self.knee + 1, 0.05)))

    def inverse(self, level: ArrayLike) -> Array:
        return np.asarray(np.expm1(level) * self.knee)


@dataclass(frozen=True)
class Levels:
    """The result of the mixture fit."""

    power: Array
    """The linear sigma0 of the three classes.

    A class that was not found has its expected level, moved clear of the others.
    """
    found: tuple[int, ...]
    """The classes that the scene shows: 0 for water, 1 for thin ice and 2 for thick ice."""
    iterations: int
    stopped_by: str


def find_levels(power: Array, weight: Array, expected: Array, scale: LevelScale) -> Levels:
    """Fit as many classes as the samples show. Each must be distinct, and lie near its expected level.

    Parameters
    ----------
    power, weight : arrays of shape (samples,)
        The linear sigma0 of the samples, and how much each counts.
    expected : array of shape (3,)
        The expected linear sigma0 of water, thin ice and thick ice.
    scale : LevelScale
        The scale on which the mixture is fitted.
    """
    if weight.sum() > 0:
        edges = np.linspace(scale.forward(-scale.knee), scale.forward(expected[2] * 100), _BINS + 1)
        counts = np.histogram(np.clip(scale.forward(power), edges[0], edges[-1]), edges, weights=weight)[0]
        centres = (edges[1:] + edges[:-1]) / 2
        for size in (3, 2, 1):
            fits = [
                _fit(centres, counts, classes, expected, scale) for classes in combinations(range(3), size)
            ]
            accepted = [fit for fit in fits if fit is not None]
            if accepted:
                return min(accepted, key=lambda fit: _distance(fit, expected, scale))
    return Levels(expected, (), 0, "no even areas")


def _distance(levels: Levels, expected: Array, scale: LevelScale) -> float:
    """The sum of the absolute log-ratios between the fitted and the expected powers."""
    found = list(levels.found)
    return float(np.abs(np.log(np.maximum(levels.power[found], expected[0]) / expected[found])).sum())


def _fit(
    centres: Array, counts: Array, classes: tuple[int, ...], expected: Array, scale: LevelScale
) -> Levels | None:
    """Fit the given classes to a histogram. Return None if one of them is too rare, indistinct or implausible."""
    class_powers = expected[list(classes)]
    # At the start, each bin belongs wholly to the class whose expected power is nearest.
    borders = scale.forward(np.sqrt(class_powers[1:] * class_powers[:-1]))
    responsibilities = np.eye(len(classes))[:, np.searchsorted(borders, centres)]
    robust_weights = np.ones_like(responsibilities)
    means = np.zeros(len(classes))
    rule = StoppingRule(tolerance=1e-4, plateau=1e-7, cap=200)
    while True:
        class_counts = responsibilities @ counts
        if class_counts.min() < _MIN_SHARE * counts.sum() / 10:
            return None
        weights = responsibilities * robust_weights * counts
        previous_means = means
        means = weights @ centres / weights.sum(axis=1)
        squares = (centres - means[:, None]) ** 2
        bin_variance = (centres[1] - centres[0]) ** 2 / 4  # keeps a class from collapsing onto one bin
        spread = np.sqrt((weights * squares).sum(axis=1) / class_counts + bin_variance)
        if rule.stops(float(np.abs(means - previous_means).max())):
            break
        robust_weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + squares / spread[:, None] ** 2)
        responsibilities = (class_counts / spread)[:, None] * robust_weights ** (
            (_DEGREES_OF_FREEDOM + 1) / 2
        )
        responsibilities /= responsibilities.sum(axis=0)
    power = scale.inverse(means)
    is_rare = class_counts.min() < _MIN_SHARE * counts.sum()
    distinct = (np.diff(means) > spread[1:] + spread[:-1]) & (power[1:] > _MIN_RATIO * power[:-1])
    if is_rare or not distinct.all() or not _plausible(power, classes, expected):
        return None
    return Levels(_completed(power, classes, expected), classes, len(rule.errors), rule.reason)


def _plausible(power: Array, classes: tuple[int, ...], expected: Array) -> bool:
    """Whether each class lies at most a little beyond halfway to its neighbour's expected level."""
    water_thin, thin_thick = np.sqrt(expected[1:] * expected[:-1])
    low = [-np.inf, water_thin / _OVERSHOOT, thin_thick / _OVERSHOOT]
    high = [water_thin * _WATER_OVERSHOOT, thin_thick * _OVERSHOOT, np.inf]
    return all(low[kind] < level < high[kind] for kind, level in zip(classes, power, strict=True))


def _completed(power: Array, classes: tuple[int, ...], expected: Array) -> Array:
    """Place the missing classes at least their expected distance from those that were found."""
    levels = expected.copy()
    levels[list(classes)] = power
    if classes == (0, 2):
        levels[1] = np.sqrt(max(levels[0], expected[0]) * levels[2])
    for kind in range(max(classes) + 1, 3):
        levels[kind] = max(levels[kind], levels[kind - 1] * expected[kind] / expected[kind - 1])
    for kind in range(min(classes) - 1, -1, -1):
        levels[kind] = min(levels[kind], levels[kind + 1] * expected[kind] / expected[kind + 1])
    return levels
