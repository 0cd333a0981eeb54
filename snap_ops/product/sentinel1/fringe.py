"""Detection of border noise: the dim fringe around GRD products from before IPF 2.9.

Its pixels are far darker than the radar's own thermal noise. They are found by a threshold on that noise, followed
by a morphological opening.
"""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Window
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.product import units
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import ipf_number
from snap_ops.product.sentinel1.band_noise import CLIPPED, BandNoise, is_denoised

CLEAN_FROM_IPF = 2.9
DARKEST_SIGNAL = 30  # in digital numbers; no valid pixel of HH or VV is darker
_NOISE_SHARE = 0.65  # speckle takes single pixels under this share of the noise, but not a block of them
_BLOCK_RADIUS = 2  # pixels; a block of 5 x 5 must be dim throughout
_RAMP = 2  # pixels beyond a dim block that are masked too, since the fringe brightens gradually
_BORDER = 2000  # pixels from the edge of the original image, within which the fringe is sought
FRINGE_HALO = 2 * _BLOCK_RADIUS + _RAMP


@dataclass(frozen=True)
class Fringe:
    """The fringe of a product. It is detected in the band `guide`, and is to be masked in all `bands`.

    `power` and `noise` are those of the guide, and `denoised` says whether that noise was already subtracted.
    """

    bands: list[Band]
    guide: Band
    power: Backscatter
    noise: BandNoise
    denoised: bool

    def at(self, window: Window) -> Array:
        """A boolean mask of the window's shape that is true in the fringe."""

        grown = window.grow(FRINGE_HALO)
        channel = self.noise.annotation.channel
        lines, columns = self.noise.positions(grown)
        border_rows = (lines < _BORDER) | (lines >= channel.image.height - _BORDER)
        border_columns = (columns < _BORDER) | (columns >= channel.image.width - _BORDER)
        if not (border_rows.any() or border_columns.any()):
            return np.zeros(window.shape, bool)

        power = self.power.read(grown)
        noise = self.noise.at(grown)
        darkest_signal = np.full_like(noise, DARKEST_SIGNAL**2 * units.is_co(self.guide))
        if self.noise.quantity:
            table = channel.calibration_table(self.noise.quantity)
            darkest_signal = table.calibrate(darkest_signal, lines, columns)
        dim = power < np.maximum(darkest_signal, _NOISE_SHARE * noise) - self.denoised * noise
        if self.denoised:
            dim |= (power >= 0) & (power <= 2 * CLIPPED)  # Calibration may have doubled a clipped value
        dim &= border_rows[:, None] | border_columns
        block_centres = dim & ~dilate(~dim & np.isfinite(power), _BLOCK_RADIUS)
        return dilate(block_centres, _BLOCK_RADIUS + _RAMP)[window.slices_in(grown)]


def find_fringe(product: Product) -> Fringe | None:
    """The fringe of a product. None if the product is too new to have one, or lacks the annotation to find it."""
    if (version := ipf_number(product.metadata)) is None or version >= CLEAN_FROM_IPF:
        return None
    bands = [band for band in product.bands if units.is_backscatter(band) and units.polarisation(band)]
    for guide in sorted(bands, key=units.is_cross):
        if (noise := BandNoise.of(product, guide)) and not noise.annotation.channel.is_slc:
            power = open_backscatter(product, guide, units.declared_scale(guide) or "intensity")
            return Fringe(bands, guide, power, noise, is_denoised(product))
    return None
