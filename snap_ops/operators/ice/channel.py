"""A band as Fuzzy-Thin-Ice reads it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.product import power, units
from snap_ops.product.annotation import annotated_or_none
from snap_ops.product.band_noise import BandNoise
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window

_BRIGHTEST = 2  # linear power; no scene of the sea has such a median


@dataclass(frozen=True)
class IceChannel:
    """`left_out` tells which pixels of a window are masked."""

    product: Product
    band: Band
    scale: units.Scale
    left_out: Callable[[Window], Array]

    @property
    def noise(self) -> BandNoise | None:
        annotation = annotated_or_none(self.product, self.band)
        if annotation and annotation.channel.noise and annotation.channel.calibration:
            return BandNoise(annotation, power.quantity(self.band) or "sigma0")
        return None

    def read(self, window: Window) -> Image:
        """Linear power, with what is left out as no-data."""
        values, mask = self.power(window), self.left_out(window)
        return np.where(mask, np.float32("nan"), values) if mask.any() else values

    def power(self, window: Window) -> Image:
        values = self.product.read(self.band.name, window)
        if self.scale == "dB":  # exactly 0 dB is the fill of files that declare none
            values = np.where(values == 0, np.float32("nan"), values)
        return units.to_intensity(values, self.scale)

    def check_calibrated(self, means: Image) -> None:
        valid = means[::3, ::3][np.isfinite(means[::3, ::3])]
        if valid.size and (middle := np.median(valid)) > _BRIGHTEST:
            raise InputError(
                f"Band {self.band.name} is not calibrated (its median power is {middle:.3g}); calibrate it first."
            )
