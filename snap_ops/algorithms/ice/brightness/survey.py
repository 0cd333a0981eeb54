"""What both modes know of the whole scene, in linear sigma0, and the maps that they give back."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from snap_ops.algorithms.core import Array, Image, repeated
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH, TrainingAreas, training_areas

CELL, SEGMENT = 10, 40
CLASS_NAMES = ("water", "thin_ice", "thick_ice")
_FRINGE = 0.4  # of the noise: no error of its scale leaves water this far below 0
_MOST_FRINGE = 0.25  # of the scene; more is no fringe, but too much subtracted


def reduce_tile(values: Image, top: int) -> list[Array]:
    """The cell means and training areas of a tile of whole segments and blocks, with 8 rows to spare."""
    return [block_means(values[: 1 - PATCH], CELL, coverage=0.5), *training_areas(values, SEGMENT, top)]


@dataclass(frozen=True)
class IceSurvey:
    """`cells` are means of 10 x 10 pixels; `noise` and `swath` are given for blocks of 20 x 20.

    Without annotation the noise is 0 and there is one subswath.
    """

    cells: Image
    areas: TrainingAreas
    noise: Image
    swath: Array
    swaths: int

    @classmethod
    def of(cls, reduced: list[Array], noise: Image, swath: Array, swaths: int) -> "IceSurvey":
        """Leaves out the dim fringe of old products, which subtraction has turned far negative."""
        cells, *areas = reduced
        fringe = (block_means(cells, 2, coverage=0.25) < -_FRINGE * noise) & (noise > 0)
        if 0 < np.mean(fringe) < _MOST_FRINGE:
            cells = np.where(repeated(fringe, 2), np.float32("nan"), cells)
            areas = [np.where(fringe[::2] | fringe[1::2], np.float32("nan"), area) for area in areas]
        return cls(cells, TrainingAreas(*areas), noise, swath, swaths)

    @property
    def blocks(self) -> Image:
        """Means of 20 x 20 pixels."""
        return block_means(self.cells, BLOCK // CELL, coverage=1)

    @property
    def column_noise(self) -> Image:
        """The mean annotated noise of each block of columns; NaN where there is none."""
        count = (self.noise > 0).sum(axis=0)
        return np.where(count > 0, self.noise.sum(axis=0) / np.maximum(count, 1), np.nan).astype(np.float32)


class IceMaps(NamedTuple):
    enhanced: Image
    membership: Image
    classes: Image


class Network(Protocol):
    """A network that has been fitted to a scene."""

    halo: int
    cell: int
    """Tiles start on multiples of this, and `swath` is given at the centres of cells of this size."""
    report: dict[str, Any]

    def apply(self, values: Image, left: int, swath: Array) -> IceMaps:
        """The maps of a tile without its halo. `values` has the halo, and starts at column `left`."""
