"""The thermal noise of a band, in that band's own quantity and on its own pixels."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.product.annotation import AnnotatedBand, channels
from snap_ops.product.model import Product
from snap_ops.product.window import Window

NOISE_FLAG = "imageAnnotation/processingInformation/thermalNoiseCorrectionPerformed"
_NOISE_OPERATORS = ("Noise-Vector-Subtraction", "ThermalNoiseRemoval")


def is_denoised(product: Product) -> bool:
    if any(channel.product.get(NOISE_FLAG).lower() == "true" for channel in channels(product.metadata)):
        return True
    done = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    return bool(done) and done[-1].parameters.get("reIntroduceThermalNoise") != "true"


@dataclass(frozen=True)
class BandNoise:
    """`quantity` is sigma0, gamma0 or beta0, or empty for DN²."""

    annotation: AnnotatedBand
    quantity: str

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
