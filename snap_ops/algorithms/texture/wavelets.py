"""The wavelet approximation and subbands of an intensity image, rebuilt at full size (equations 2 to 5)."""

from dataclasses import dataclass

import numpy as np
import pywt
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Image, as_blocks, image_pair, ratio, repeated
from snap_ops.errors import InputError

SUBBANDS = ("LH", "HL", "HH")
"""In PyWavelets' order. The first letter is the filter along a row, so LH holds horizontal edges."""
MOST_LEVELS = 8
_MODE = "periodization"


@dataclass(frozen=True)
class Transform:
    """A decomposition into `level` levels.

    It works on blocks whose corners lie on the scene's grid of `cell` pixels. Results are right from `margin`
    pixels inside a block, whatever the block.
    """

    level: int
    wavelet: str = "haar"

    def __post_init__(self) -> None:
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise InputError(
                f"The wavelet is {self.wavelet!r}; it must be a discrete one of PyWavelets, "
                "such as haar, db2, sym4, coif1 or bior2.2."
            )
        if self.level not in range(1, MOST_LEVELS + 1):
            raise InputError(f"The level is {self.level!r}; it must be from 1 to {MOST_LEVELS}.")

    @property
    def cell(self) -> int:
        return 1 << self.level

    @property
    def margin(self) -> int:
        """Once the reach for the filters, and once more for filling the no-data under them."""
        return 2 * self._reach * self.cell

    @property
    def _reach(self) -> int:
        """How many cells away a pixel still counts."""
        taps: int = pywt.Wavelet(self.wavelet).dec_len
        return taps - 1 if taps > 2 else 0

    def approximation(self, block: Image) -> Image:
        """The block without its details. No-data stays as it is and biases nothing."""
        from snap_ops.algorithms.core.block_means import block_means
        from snap_ops.algorithms.texture.pixel_loops import paint_blocks

        if not self._reach:  # Haar's is the cell's mean, which is ten times as fast to take directly.
            return paint_blocks(block_means(block, self.cell, dtype=np.float64), block, self.cell)
        smooth = self._rebuilt(self._coefficients(block, self.level)[0], (None, None, None), self.level)
        if (smooth > 0).all():
            return _masked(smooth, block)
        # Ringing beside a bright target must not turn positive power negative: dB would have a hole there.
        lowest = repeated(np.fmin.reduce(as_blocks(block, self.cell, self.cell), axis=(2, 3)), self.cell)
        return _masked(np.where((smooth <= 0) & (lowest > 0), lowest, smooth), block)

    def subband(self, block: Image, level: int, name: str) -> Image:
        """What one subband adds to the image. All subbands and the approximation sum to the image."""
        details = zip(SUBBANDS, self._coefficients(block, level)[1], strict=True)
        kept = tuple(values if key == name else None for key, values in details)
        return _masked(self._rebuilt(None, kept, level), block)

    def _coefficients(self, block: Image, level: int) -> tuple[Array, tuple[Array, ...]]:
        """The approximation and the details of a level."""
        smooth = self._filled(block)
        for _ in range(level):
            smooth, details = pywt.dwt2(smooth, self.wavelet, _MODE)
        return smooth, details

    def _rebuilt(self, smooth: Array | None, details: tuple[Array | None, ...], level: int) -> Array:
        image = pywt.idwt2((smooth, details), self.wavelet, _MODE)
        for _ in range(level - 1):
            image = pywt.idwt2((image, (None, None, None)), self.wavelet, _MODE)
        return np.asarray(image)

    def _filled(self, block: Image) -> Image:
        """No-data takes the mean of its cell, or else of the cells within reach."""
        from snap_ops.algorithms.core.block_means import block_sums
        from snap_ops.algorithms.core.sliding import weighted_sums

        valid = np.isfinite(block)
        if valid.all():
            return block
        own = block_sums(block, self.cell, np.float64)
        wide = [weighted_sums(part, np.ones(2 * self._reach + 1)) for part in own]
        means = np.nan_to_num(ratio(*np.where(own[1] > 0, own, wide)))
        return np.where(valid, block, repeated(means, self.cell))


def _masked(values: Array, block: Image) -> Image:
    return np.where(np.isfinite(block), values, np.float32(np.nan))


def suppress(intensity: ArrayLike, level: int, wavelet: str = "haar") -> Image:
    """The approximation of a whole image of linear intensity, of any size, with NaN as no-data."""
    transform, (image, _) = Transform(level, wavelet), image_pair(intensity, intensity)
    margin, (height, width) = transform.margin, image.shape
    padding = [(margin, margin + -size % transform.cell) for size in image.shape]
    smooth = transform.approximation(np.ascontiguousarray(np.pad(image, padding, constant_values=np.nan)))
    return smooth[margin : margin + height, margin : margin + width]
