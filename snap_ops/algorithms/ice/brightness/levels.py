"""The backscatter of water, thin ice and thick ice in one scene, and which of them it has."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.ice.brightness.networks import StoppingRule
from snap_ops.algorithms.kernel import Array

_LEAST_SHARE = 0.003  # of the even areas
_LEAST_RATIO = 1.25  # between the levels of two classes: 1 dB
_BINS = 800
_FREEDOM = 4  # wide tails, so that land or a few mixed areas do not drag a class away
_PAST, _WATER_PAST = 1.15, 1.6  # beyond halfway to the next class; wind and left-over noise lift water


@dataclass(frozen=True)
class LevelScale:
    """A logarithm that is linear near 0, where noise subtraction leaves water, sometimes below it."""

    knee: float

    def forward(self, power: ArrayLike) -> Array:
        return np.asarray(np.log(np.maximum(np.asarray(power) / self.knee + 1, 0.05)))

    def back(self, level: ArrayLike) -> Array:
        return np.asarray(np.expm1(level) * self.knee)


@dataclass(frozen=True)
class Levels:
    """Linear power of each class. One that was not found has its expected level, kept clear of the others."""

    power: Array
    found: tuple[int, ...]
    iterations: int
    stopped_by: str


def find_levels(power: Array, weight: Array, expected: Array, scale: LevelScale) -> Levels:
    """Fit as many classes to weighted samples as they show: each must be distinct and near its expected level."""
    if weight.sum() > 0:
        edges = np.linspace(scale.forward(-scale.knee), scale.forward(expected[2] * 100), _BINS + 1)
        counts = np.histogram(np.clip(scale.forward(power), edges[0], edges[-1]), edges, weights=weight)[0]
        centres = (edges[1:] + edges[:-1]) / 2
        for size in (3, 2, 1):
            fits = [
                _fit(centres, counts, classes, expected, scale) for classes in combinations(range(3), size)
            ]
            if sound := [fit for fit in fits if fit is not None]:
                return min(sound, key=lambda fit: _distance(fit, expected, scale))
    return Levels(expected, (), 0, "no even areas")


def _distance(levels: Levels, expected: Array, scale: LevelScale) -> float:
    found = list(levels.found)
    return float(np.abs(np.log(np.maximum(levels.power[found], expected[0]) / expected[found])).sum())


def _fit(
    centres: Array, counts: Array, classes: tuple[int, ...], expected: Array, scale: LevelScale
) -> Levels | None:
    """A mixture of Student's t, started from the split that the expected levels suggest."""
    own = expected[list(classes)]
    share = np.eye(len(own))[:, np.searchsorted(scale.forward(np.sqrt(own[1:] * own[:-1])), centres)]
    rule = StoppingRule(tolerance=1e-4, plateau=1e-7, cap=200)
    means, closeness = np.zeros(len(own)), np.ones_like(share)
    while True:
        mass = share @ counts
        if mass.min() < _LEAST_SHARE * counts.sum() / 10:
            return None
        pull = share * closeness * counts
        before, means = means, pull @ centres / pull.sum(axis=1)
        squares = (centres - means[:, None]) ** 2
        spread = np.sqrt((pull * squares).sum(axis=1) / mass + (centres[1] - centres[0]) ** 2 / 4)
        if rule.stops(float(np.abs(means - before).max())):
            break
        closeness = (_FREEDOM + 1) / (_FREEDOM + squares / spread[:, None] ** 2)
        share = (mass / spread)[:, None] * closeness ** ((_FREEDOM + 1) / 2)
        share /= share.sum(axis=0)
    power = scale.back(means)
    distinct = (np.diff(means) > spread[1:] + spread[:-1]) & (power[1:] > _LEAST_RATIO * power[:-1])
    if (
        mass.min() < _LEAST_SHARE * counts.sum()
        or not distinct.all()
        or not _plausible(power, classes, expected)
    ):
        return None
    return Levels(_completed(power, classes, expected), classes, len(rule.errors), rule.reason)


def _plausible(power: Array, classes: tuple[int, ...], expected: Array) -> bool:
    """A class may lie a little past halfway to its neighbour's expected level."""
    water_thin, thin_thick = np.sqrt(expected[1:] * expected[:-1])
    low, high = (
        [-np.inf, water_thin / _PAST, thin_thick / _PAST],
        [water_thin * _WATER_PAST, thin_thick * _PAST, np.inf],
    )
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
