"""What the texture operators share: a band of any scale, read and sampled as linear intensity."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.scales import UNITS, to_intensity
from snap_ops.algorithms.speckle.survey import Scene, survey
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.operators.scan import Scan
from snap_ops.product import units
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window

if TYPE_CHECKING:
    from snap_ops.algorithms.texture.level import LevelChoice

log = logging.getLogger(__name__)

SOURCE_BAND = parameters.band("sourceBand", "Default: the cross-polarised band, or else the first.")
UNIT = parameters.choice("unit", None, UNITS, "What the pixels are. Default: what the band says or shows.")
BACKSCATTER = "amplitude, intensity or dB band"


def one_band(operator: Operator, name: str | None) -> Band:
    """The band that `SOURCE_BAND` names."""
    bands = operator.selected([name] if name else [], units.is_backscatter, BACKSCATTER)
    return next((band for band in bands if units.polarisation(band) in units.CROSS_POLARISATIONS), bands[0])


def on_grid(window: Window, cell: int) -> Window:
    """The whole cells that the window touches."""
    x, y = window.x // cell * cell, window.y // cell * cell
    return Window(x, y, window.right + -window.right % cell - x, window.bottom + -window.bottom % cell - y)


@dataclass(frozen=True)
class Backscatter:
    product: Product
    band: Band
    unit: str
    zero_is_fill: bool = False

    @classmethod
    def of(cls, product: Product, band: Band, unit: str | None) -> "Backscatter":
        """This may read pixels, so it belongs in an analysis."""
        unit = unit or units.find_scale(product, band, calibrated=True)
        filled = unit == "dB" and _is_filled_with_zero(units.sample(product, band.name))
        if filled:
            log.warning("Band %s has areas of exactly 0 dB; they are read as no-data.", band.name)
        return cls(product, band, unit, filled)

    @property
    def window(self) -> Window:
        return Window(0, 0, *self.band.shape[::-1]) if self.band.shape else self.product.window

    def read(self, window: Window) -> Image:
        values = self.product.read(self.band.name, window)
        if self.zero_is_fill:
            values = np.where(values == 0, np.float32(np.nan), values)
        return to_intensity(values, self.unit)

    def spread(self, side: int, most: int) -> list[Window]:
        """Up to `most` of the tiles that the band is cut into, evenly spread."""
        tiles = self.window.tiles(side, side)
        rows, columns = (math.ceil(size / side) for size in self.window.shape)
        across = min(columns, max(math.isqrt(most), most // rows))
        down = min(rows, most // across)
        return [tiles[y * columns + x] for y in _evenly(rows, down) for x in _evenly(columns, across)]

    def noise_floor(self, patches: Sequence[Image]) -> Scene:
        """The thermal noise that was subtracted, if negative pixels in these patches show that it was."""
        if not any((patch < 0).any() for patch in patches):
            return Scene()
        width = self.window.width
        return survey(lambda top, bottom: self.read(Window(0, top, width, bottom - top)), self.window.shape)

    def choose_level(self, scan: Scan, deepest: int | None = None) -> "LevelChoice":
        from snap_ops.algorithms.texture.level import DEEPEST, choose_level

        for most in (64, 1024):  # more if those were nearly empty
            windows = self.spread(128, most)
            patches = list(scan.map(self.read, windows, "Level"))
            if len(windows) < most / 2 or sum(np.isfinite(patch).sum() for patch in patches) > 2**16:
                break
        scene = self.noise_floor(patches)
        floors = [scene.block(window.y, window.x, window.width).floor for window in windows]
        return choose_level(patches, floors, deepest or DEEPEST)


def _evenly(size: int, count: int) -> Array:
    return (2 * np.arange(count) + 1) * size // (2 * count)


def _is_filled_with_zero(decibels: Image) -> bool:
    """Converters leave 0 outside the swath and often do not declare it. Measurements do not pile up there."""
    zeros = np.count_nonzero(decibels == 0)
    nearby = np.count_nonzero(np.abs(decibels) <= 1) - zeros
    return max(int(nearby), 16) < int(zeros) < decibels.size
