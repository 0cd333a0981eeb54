"""The dim fringe around GRD products from before IPF 2.9: pixels far darker than the radar's own noise."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Window
from snap_ops.product import units
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import ipf_number
from snap_ops.product.sentinel1.band_noise import CLIPPED, BandNoise, is_denoised

CLEAN_FROM_IPF = 2.9
DARKEST_SIGNAL = 30  # a digital number of HH or VV
_NOISE_SHARE = 0.65  # speckle takes single pixels under this share of the noise, but not a block of them
_BLOCK, _RAMP = 2, 2  # pixels around the middle of a dim block, and beyond it
_BORDER = 2000  # pixels from the edge of the original image
FRINGE_HALO = 2 * _BLOCK + _RAMP


@dataclass(frozen=True)
class Fringe:
    """It is found in the `guide`, and masked in all `bands`."""

    bands: list[Band]
    guide: Band
    power: Backscatter
    noise: BandNoise
    denoised: bool

    def at(self, window: Window) -> Array:
        from snap_ops.algorithms.core.sliding import dilate

        grown, channel = window.grow(FRINGE_HALO), self.noise.annotation.channel
        lines, columns = self.noise.positions(grown)
        down, across = (
            (at < _BORDER) | (at >= size - _BORDER)
            for at, size in zip((lines, columns), channel.image.shape, strict=True)
        )
        if not (down.any() or across.any()):
            return np.zeros(window.shape, bool)
        values, noise = self.power.read(grown), self.noise.at(grown)
        least = np.full_like(noise, DARKEST_SIGNAL**2 * units.is_co(self.guide))
        if self.noise.quantity:
            least = channel.calibration_table(self.noise.quantity).calibrate(least, lines, columns)
        dim = values < np.maximum(least, _NOISE_SHARE * noise) - self.denoised * noise
        if self.denoised:
            dim |= (values >= 0) & (values <= 2 * CLIPPED)  # Calibration may have doubled it
        dim &= down[:, None] | across
        blocks = dim & (dilate(~dim & np.isfinite(values), _BLOCK) == 0)
        return np.asarray(dilate(blocks, _BLOCK + _RAMP)[window.slices_in(grown)] > 0)


def find_fringe(product: Product) -> Fringe | None:
    """None for a product that has none, or whose annotation cannot tell where."""
    if (version := ipf_number(product.metadata)) is None or version >= CLEAN_FROM_IPF:
        return None
    bands = [band for band in product.bands if units.is_backscatter(band) and units.polarisation(band)]
    for guide in sorted(bands, key=units.is_cross):
        if (noise := BandNoise.of(product, guide)) and not noise.annotation.channel.is_slc:
            power = open_backscatter(product, guide, units.declared_scale(guide) or "intensity")
            return Fringe(bands, guide, power, noise, is_denoised(product))
    return None
