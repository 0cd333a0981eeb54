"""An ice chart as a raster: the ice concentration and the status of each cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Image, Window


@dataclass(frozen=True)
class Chart:
    """The raster of an ice chart, as three arrays of shape (rows, columns).

    Concentrations are in percent of the cell's sea area. They are NaN on land and in unseen cells.
    """

    total: Image
    """The total ice concentration. A doubtful cell holds the best estimate, so that the ice edge can cross it."""
    thin: Image
    """The partial concentration of thin ice, which is included in `total`."""
    status: Array
    """The `Status` of each cell, as uint8."""

    @classmethod
    def unseen(cls, shape: tuple[int, int]) -> "Chart":
        """An empty chart, in which no cell has been observed."""
        total = np.full(shape, np.nan, np.float32)
        thin = np.full(shape, np.nan, np.float32)
        return cls(total, thin, np.full(shape, Status.UNSEEN, np.uint8))

    @property
    def window(self) -> Window:
        return Window.of(self.status.shape)

    @property
    def is_charted(self) -> Array:
        """A mask of the cells that have a concentration, from the radar or from an analyst."""
        return np.asarray(self.status <= Status.CORRECTED)

    def __getitem__(self, index: Any) -> "Chart":
        """Index all three arrays alike. Slices give a view, so changing the result changes this chart."""
        return Chart(self.total[index], self.thin[index], self.status[index])

    def charted(self, values: Image) -> Image:
        """A copy of an array of the chart's shape, with NaN in the cells that are doubtful, land or unseen."""
        return np.where(self.is_charted, values, np.float32("nan"))

    def clear(self, where: Array, status: Status) -> None:
        """Remove the concentrations of the cells in a mask and give them a status (land or unseen), in place."""
        self.total[where] = np.nan
        self.thin[where] = np.nan
        self.status[where] = status

    def seen_tiles(self, side: int = 512) -> list[Window]:
        """The tiles of `side` x `side` cells that hold any observed cell.

        A mosaic may be large and mostly unseen, so processing only these tiles saves time and memory.
        """
        tiles = self.window.tiles(side, side)
        return [tile for tile in tiles if self.status[tile.slices].min() < Status.UNSEEN]
