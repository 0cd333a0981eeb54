"""The scale and offset of the annotated noise in each subswath, from all the evidence together."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from snap_ops.algorithms.core.sliding import dilate
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.noise.evidence import Cells, Evidence, gather

# What is believed without evidence. A real subswath's scale is either within a few percent of 1 or off by
# up to a half, and its offset is at most 1.2e-4.
_SCALE_SPREADS, _OFFSET_SPREAD = (0.04, 0.3), 5e-5
_SCALE_LIMITS = (0.3, 3.0)  # beyond these the table is wrong, not off
_DIM = 0.5  # of the annotated noise: no sea is this dark, so it is the fringe of an old product
_FREEDOM = 4  # of Student's t: a piece of evidence that contradicts the rest loses its weight


@dataclass(frozen=True)
class NoiseFit:
    """True noise = scale x annotated + offset, by subswath. `errors` are the scales' standard errors."""

    scales: Array
    offsets: Array
    errors: Array
    evidence: list[Evidence]


def without_fringe(observed: Image, noise: Image, swath: Array) -> Cells:
    """The cells to use: whole, annotated, and clear of any that are much darker than the noise."""
    usable = (noise > 0) & (observed > 0) & (dilate(observed < _DIM * noise, 2) == 0)
    return Cells(observed, noise, np.where(usable, swath, -1))


def fit_noise(cells: Cells, swaths: int) -> NoiseFit:
    """Weigh each piece of evidence by its error. Where all is weak the annotation stays as it is."""
    evidence = gather(cells, swaths)
    design, misfit = np.zeros((len(evidence), 2 * swaths)), np.zeros(len(evidence))
    for row, item in enumerate(evidence):
        design[row, list(item.on_scales)] = list(item.on_scales.values())
        design[row, [swaths + swath for swath in item.on_offsets]] = list(item.on_offsets.values())
        design[row] /= item.error
        misfit[row] = (item.value - sum(item.on_scales.values())) / item.error
    weight = np.ones(len(evidence))
    for _ in range(6):
        change, errors = _posterior(design * np.sqrt(weight)[:, None], misfit * np.sqrt(weight), swaths)
        weight = np.minimum((_FREEDOM + 1) / (_FREEDOM + (misfit - design @ change) ** 2), 1)
    return NoiseFit(np.clip(1 + change[:swaths], *_SCALE_LIMITS), change[swaths:], errors[:swaths], evidence)


def _posterior(design: Array, misfit: Array, swaths: int) -> tuple[Array, Array]:
    """Mean and deviation of the corrections, over every way in which the subswaths can be good or bad.

    So a scale leaves 1 only on clear evidence, but then all the way.
    """
    beliefs = product(_SCALE_SPREADS, repeat=swaths) if swaths <= 8 else [_SCALE_SPREADS[1:] * swaths]
    means, variances, odds = [], [], []
    for belief in beliefs:
        spread = np.array([*belief, *[_OFFSET_SPREAD] * swaths])
        scaled = design * spread
        covariance = np.linalg.inv(np.eye(2 * swaths) + scaled.T @ scaled)
        mean = covariance @ (misfit @ scaled)
        means.append(mean * spread)
        variances.append(np.diag(covariance) * spread**2)
        # Any number of bad subswaths is as likely as any other, so the clear cases speak for a doubtful one.
        prior = -math.log(math.comb(swaths, belief.count(_SCALE_SPREADS[0])))
        odds.append(prior + (misfit @ scaled @ mean + np.linalg.slogdet(covariance)[1]) / 2)
    weights = np.exp(np.array(odds) - max(odds))
    change = np.average(means, axis=0, weights=weights)
    return change, np.sqrt(np.average(variances + (means - change) ** 2, axis=0, weights=weights))
