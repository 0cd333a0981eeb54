"""The thermal noise of a band, in that band's own quantity and on its own pixels."""

from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.product import units
from snap_ops.product.annotation import AnnotatedBand, annotated_or_none, channels
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Band, Product

NOISE_FLAG = "imageAnnotation/processingInformation/thermalNoiseCorrectionPerformed"
CLIPPED = np.float32(1e-5)
"""What SNAP's ThermalNoiseRemoval leaves in place of a negative."""
NOISE_SUBTRACTION = "Noise-Vector-Subtraction"
_NOISE_OPERATORS = (NOISE_SUBTRACTION, "ThermalNoiseRemoval")


def is_denoised(product: Product) -> bool:
    if any(channel.product.get(NOISE_FLAG).lower() == "true" for channel in channels(product.metadata)):
        return True
    done = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    return bool(done) and done[-1].parameters.get("reIntroduceThermalNoise") != "true"


def with_noise_flag(metadata: Element, *, removed: bool) -> Element:
    """Mark the annotation as SNAP does, so that its ThermalNoiseRemoval knows too."""
    where, _, flag = NOISE_FLAG.rpartition("/")
    for channel in channels(metadata):
        path = f"{ORIGINAL}/annotation/{channel.file_name}/product/{where}"
        metadata = metadata.with_values(path, **{flag: str(removed).lower()})
    return metadata


@dataclass(frozen=True)
class BandNoise:
    """`quantity` is sigma0, gamma0 or beta0, or empty for DN²."""

    annotation: AnnotatedBand
    quantity: str

    @classmethod
    def of(cls, product: Product, band: Band) -> "BandNoise | None":
        """None unless the band has both a noise and a calibration table."""
        annotation = annotated_or_none(product, band)
        if annotation and annotation.channel.noise and annotation.channel.calibration:
            return cls(annotation, units.quantity(band))
        return None

    @property
    def calibrated(self) -> "BandNoise":
        """As sigma0, if it is DN²."""
        return replace(self, quantity=self.quantity or "sigma0")

    def calibrate(self, power: Image, window: Window) -> Image:
        """The band's own power in the quantity of `calibrated`."""
        if self.quantity:
            return power
        return self.annotation.channel.calibration_table("sigma0").calibrate(power, *self.positions(window))

    @property
    def swaths(self) -> tuple[str, ...]:
        return self.annotation.channel.noise_field.swaths

    def positions(self, window: Window, step: int = 1) -> tuple[Array, Array]:
        """The original lines and columns of a window's pixels, or of the centres of its cells of `step`."""
        lines, columns = self.annotation.original(window)
        return lines[step // 2 :: step], columns[step // 2 :: step]

    def at(self, window: Window, step: int = 1, scales: Array | None = None) -> Image:
        channel, where = self.annotation.channel, self.positions(window, step)
        noise = channel.noise_field.at(*where, None if scales is None else list(scales))
        return channel.calibration_table(self.quantity).calibrate(noise, *where) if self.quantity else noise

    def swath_index(self, window: Window, step: int = 1) -> Array:
        return self.annotation.channel.noise_field.swath_index(*self.positions(window, step))

    def cell_swaths(self, window: Window, size: int) -> Array:
        """The subswath of each whole cell, and -1 for a cell across a seam."""
        field = self.annotation.channel.noise_field
        lines, columns = self.annotation.original(window)
        corners = [
            field.swath_index(lines[y::size], columns[x::size]) for y in (0, size - 1) for x in (0, size - 1)
        ]
        return np.where(np.ptp(corners, axis=0) == 0, corners[0], np.int8(-1))

    def add_offsets(self, noise: Image, window: Window, offsets: Array) -> None:
        """Add to each subswath its offset, which for DN² is given as sigma0."""
        channel, (lines, columns) = self.annotation.channel, self.positions(window)
        for block, rows, cols in channel.noise_field.parts(lines, columns):
            if offset := np.float32(offsets[self.swaths.index(block.swath)]):
                gain = (
                    1
                    if self.quantity
                    else channel.calibration_table("sigma0").at(lines[rows], columns[cols]) ** 2
                )
                noise[rows, cols] += offset * gain
