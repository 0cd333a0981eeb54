"""The scale and offset of the annotated noise in each subswath, from all the evidence together."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.cells import dilate
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.noise.evidence import Cells, Evidence, gather

# What is believed without evidence: real annotations are off by up to a half, and by up to 1.2e-4.
_SCALE_SPREAD, _OFFSET_SPREAD = 0.3, 5e-5
_SCALE_LIMITS = (0.3, 3.0)
_DIM = 0.5  # of the annotated noise: no sea is this dark, so it is the fringe of an old product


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
    spread = np.repeat([_SCALE_SPREAD, _OFFSET_SPREAD], swaths)
    design, misfit = np.zeros((len(evidence), 2 * swaths)), np.zeros(len(evidence))
    for row, item in enumerate(evidence):
        design[row, list(item.on_scales)] = list(item.on_scales.values())
        design[row, [swaths + swath for swath in item.on_offsets]] = list(item.on_offsets.values())
        misfit[row] = (item.value - sum(item.on_scales.values())) / item.error
        design[row] *= spread / item.error
    weight = np.ones(len(evidence))
    for _ in range(10):  # Student's t: a piece that contradicts the rest loses its weight
        covariance = np.linalg.inv(np.eye(2 * swaths) + (design.T * weight) @ design)
        solution = covariance @ (design.T @ (weight * misfit))
        weight = np.minimum(5 / (4 + (misfit - design @ solution) ** 2), 1)
    change, errors = solution * spread, np.sqrt(np.diag(covariance)) * spread
    return NoiseFit(np.clip(1 + change[:swaths], *_SCALE_LIMITS), change[swaths:], errors[:swaths], evidence)
