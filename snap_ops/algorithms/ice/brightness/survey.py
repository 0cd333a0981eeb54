"""The survey of a whole scene that the modes adaptive and published are fitted to, and their common interface."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from snap_ops.algorithms.core import Array, Image, repeated
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH, TrainingAreas, training_areas

CELL = 10  # pixels along the side of a cell of the survey
SEGMENT = 40  # rows of pixels in which one darkest and one brightest patch are searched
CLASS_NAMES = ("water", "thin_ice", "thick_ice")
_FRINGE = 0.4  # a share of the noise; no error in the noise's scale leaves water this far below 0
_MAX_FRINGE_SHARE = 0.25  # of the scene; if more is that negative, too much noise was subtracted everywhere


def reduce_tile(values: Image, top: int) -> list[Array]:
    """Reduce a tile of linear sigma0 to its cell means, followed by the six images of its `TrainingAreas`.

    The tile starts at row `top`. It consists of whole segments and blocks, plus 8 more rows at the bottom.
    """
    return [block_means(values[: 1 - PATCH], CELL, coverage=0.5), *training_areas(values, SEGMENT, top)]


@dataclass(frozen=True)
class IceSurvey:
    """A whole scene on coarse grids. Without an annotation, the noise is 0 and there is one subswath."""

    cells: Image
    """The mean linear sigma0 of cells of 10 x 10 pixels."""
    areas: TrainingAreas
    noise: Image
    """The annotated thermal noise in linear sigma0, on blocks of 20 x 20 pixels."""
    swath: Array
    """The index of the subswath of each of those blocks."""
    swaths: int
    """The number of subswaths."""

    @classmethod
    def of(cls, reduced: list[Array], noise: Image, swath: Array, swaths: int) -> "IceSurvey":
        """Make the survey from the results of `reduce_tile`, joined over all tiles.

        It leaves out the dark fringe along the border of old products, which noise subtraction makes very
        negative.
        """
        cells, *areas = reduced
        fringe = (block_means(cells, 2, coverage=0.25) < -_FRINGE * noise) & (noise > 0)
        if 0 < np.mean(fringe) < _MAX_FRINGE_SHARE:
            cells = np.where(repeated(fringe, 2), np.float32("nan"), cells)
            areas = [np.where(fringe[::2] | fringe[1::2], np.float32("nan"), area) for area in areas]
        return cls(cells, TrainingAreas(*areas), noise, swath, swaths)

    @property
    def blocks(self) -> Image:
        """The mean linear sigma0 of blocks of 20 x 20 pixels."""
        return block_means(self.cells, BLOCK // CELL, coverage=1)

    @property
    def column_noise(self) -> Image:
        """The mean annotated noise of each block of columns; NaN where there is none."""
        count = (self.noise > 0).sum(axis=0)
        return np.where(count > 0, self.noise.sum(axis=0) / np.maximum(count, 1), np.nan).astype(np.float32)


class IceMaps(NamedTuple):
    """The three bands that all modes give: enhanced linear sigma0, the membership from 0 to 2, and the class."""

    enhanced: Image
    membership: Image
    classes: Image


class Network(Protocol):
    """A fuzzy network that has been fitted to a scene: `Adaptive` or `Published`."""

    halo: int
    cell: int
    """Tiles start on multiples of this, and `swath` is given at the centres of cells of this size."""
    report: dict[str, Any]

    def apply(self, values: Image, left: int, swath: Array) -> IceMaps:
        """Classify a tile, and return its maps without the halo.

        `values` is the tile's linear sigma0 with the halo, and starts at column `left` of the scene. `swath`
        holds the index of the subswath for each of its cells.
        """
