"""A scene averaged into square cells, which are the observations of the noise fit."""

from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Window, spread_strips
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.morphology import dilate

_FRINGE_LEVEL = 0.5  # of the annotated noise; no sea is this dark, so it is the dim fringe of an old product
_FRINGE_MARGIN = 2  # cells beside the fringe, which may hold a part of it
_SPECKLE_BLOCK = 3  # pixels; in blocks this small, texture is weak beside speckle
_SPECKLE_STRIPS = 8  # the places along the track at which speckle is sampled
_MEDIAN_DIFFERENCE = 0.95  # the median absolute difference of two standard normal variables


@dataclass(frozen=True)
class Cells:
    """Cell means in linear calibrated power. Every array has the shape (rows, columns) of the grid of cells.

    Attributes
    ----------
    observed
        The measured power: backscatter plus noise.
    noise
        The annotated noise.
    slope, curvature
        The noise pattern, moved d shift units towards far range, is `noise + d * slope + d² * curvature`.
    swath
        The index of the cell's subswath, or -1 if the cell is not to be used.
    speckle
        The standard deviation that speckle gives a cell's mean, as a fraction of that mean.
    """

    observed: Image
    noise: Image
    slope: Image
    curvature: Image
    swath: Array
    speckle: float

    @classmethod
    def of(
        cls, observed: Image, noise: Image, nearer: Image, further: Image, swath: Array, speckle: float
    ) -> "Cells":
        """`nearer` and `further` are the annotated noise moved one shift unit towards near and far range."""
        swath = without_fringe(observed, noise, swath)
        slope = (further - nearer) / 2
        curvature = (further + nearer) / 2 - noise
        return cls(observed, noise, slope, curvature, swath, speckle)

    def part(self, rows: slice) -> "Cells":
        """The cells of some rows."""
        arrays = {name: values[rows] for name, values in vars(self).items() if name != "speckle"}
        return replace(self, **arrays)


def cell_speckle(read: Pixels, image: Window, size: int) -> float:
    """The relative standard deviation that speckle gives the mean of `size` x `size` pixels.

    It is measured between small blocks that lie one block apart, so that their speckle is independent.
    """
    height = 3 * _SPECKLE_BLOCK
    strips = [strip._replace(height=height) for strip in spread_strips(image, height, _SPECKLE_STRIPS)]
    blocks = np.stack([block_means(read(strip), _SPECKLE_BLOCK, coverage=1) for strip in strips])
    above = blocks[:, 0]
    below = blocks[:, 2]
    usable = (above > 0) & (below > 0)
    if not usable.any():
        return 1.0
    relative_difference = 2 * np.abs(above - below)[usable] / (above + below)[usable]
    block_speckle = float(np.median(relative_difference)) / _MEDIAN_DIFFERENCE
    return max(block_speckle * _SPECKLE_BLOCK / size, 1e-4)


def without_fringe(observed: Image, noise: Image, swath: Array) -> Array:
    """`swath`, with -1 in cells that have no data or no annotation, or that lie in or beside a dim fringe."""
    near_fringe = dilate(observed < _FRINGE_LEVEL * noise, _FRINGE_MARGIN)
    usable = (noise > 0) & (observed > 0) & ~near_fringe
    return np.where(usable, swath, -1)
