"""The cells of a chart: their concentrations and their status."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Image, Window


@dataclass(frozen=True)
class Chart:
    """Arrays of one shape. The concentrations are in percent of each cell's sea, and NaN on land and where unseen.

    In a doubtful cell `total` holds the best estimate, so that the ice edge can run on through it.
    """

    total: Image
    thin: Image
    status: Array
    """uint8: a `Status`."""

    @classmethod
    def unseen(cls, shape: tuple[int, int]) -> "Chart":
        total, thin = (np.full(shape, np.nan, np.float32) for _ in range(2))
        return cls(total, thin, np.full(shape, Status.UNSEEN, np.uint8))

    @property
    def window(self) -> Window:
        return Window.of(self.status.shape)

    @property
    def is_charted(self) -> Array:
        """Where there is a concentration, from the radar or from an analyst."""
        return np.asarray(self.status <= Status.CORRECTED)

    def __getitem__(self, index: Any) -> "Chart":
        """As its arrays are indexed. Slices give a view."""
        return Chart(self.total[index], self.thin[index], self.status[index])

    def charted(self, values: Image) -> Image:
        """The values with NaN wherever there is no concentration."""
        return np.where(self.is_charted, values, np.float32("nan"))

    def clear(self, where: Array, status: Status) -> None:
        """Make cells land or unseen, in place."""
        self.total[where] = np.nan
        self.thin[where] = np.nan
        self.status[where] = status

    def seen_tiles(self, side: int = 512) -> list[Window]:
        """A mosaic may be large and mostly unseen, so it is worked through in these."""
        tiles = self.window.tiles(side, side)
        return [tile for tile in tiles if self.status[tile.slices].min() < Status.UNSEEN]
