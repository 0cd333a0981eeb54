"""A scene reduced to cells, for fitting its noise."""

from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Window, spread_strips
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import dilate

_DIM = 0.5  # of the annotated noise: no sea is this dark, so it is the fringe of an old product
_BLOCK, _STRIPS = 3, 8


@dataclass(frozen=True)
class Cells:
    """Means of observed power and of annotated noise. `swath` is -1 in a cell that is not to be used.

    The noise with its pattern moved by d units of shift is `noise + d * slope + d² * bend`.
    """

    observed: Image
    noise: Image
    slope: Image
    bend: Image
    swath: Array
    speckle: float

    @classmethod
    def of(
        cls, observed: Image, noise: Image, nearer: Image, further: Image, swath: Array, speckle: float
    ) -> "Cells":
        """From the noise as it is annotated, and moved by one unit each way."""
        swath = without_fringe(observed, noise, swath)
        return cls(observed, noise, (further - nearer) / 2, (further + nearer) / 2 - noise, swath, speckle)

    def part(self, index: slice) -> "Cells":
        return replace(
            self, **{name: values[index] for name, values in vars(self).items() if name != "speckle"}
        )


def cell_speckle(read: Pixels, image: Window, size: int) -> float:
    """The relative deviation that speckle gives a cell's mean. It is read off small blocks, where texture is weak."""
    blocks = np.stack(
        [
            block_means(read(strip._replace(height=3 * _BLOCK)), _BLOCK, coverage=1)
            for strip in spread_strips(image, 3 * _BLOCK, _STRIPS)
        ]
    )
    above, below = blocks[:, 0], blocks[:, 2]
    usable = (above > 0) & (below > 0)
    if not usable.any():
        return 1.0
    change = 2 * np.abs(above - below)[usable] / (above + below)[usable]
    # Half of the absolute differences of unit normals lie below 0.95.
    return max(float(np.median(change)) / 0.95 * _BLOCK / size, 1e-4)


def without_fringe(observed: Image, noise: Image, swath: Array) -> Array:
    """The subswaths of the cells to use: whole, annotated, and clear of any much darker than the noise."""
    usable = (noise > 0) & (observed > 0) & (dilate(observed < _DIM * noise, 2) == 0)
    return np.where(usable, swath, -1)
