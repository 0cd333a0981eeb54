"""Speckle suppression by the discrete wavelet transform: Shahrezaei and Kim (2020), equations 2 to 5.

The approximation and the subbands of an image of linear intensity are reconstructed at the image's full size.
"""

from dataclasses import dataclass

import numpy as np
import pywt
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Image, as_blocks, image_pair, ratio, repeated
from snap_ops.errors import InputError

SUBBANDS = ("LH", "HL", "HH")
"""In PyWavelets' order. The first letter is the filter along a row, so LH holds horizontal edges."""
MAX_LEVELS = 8  # cells of 256 pixels a side
_MODE = "periodization"


@dataclass(frozen=True)
class Transform:
    """A wavelet decomposition into `level` levels.

    It works on blocks of linear intensity whose corners lie on the scene's grid of `cell` pixels. From `margin`
    pixels inside a block, the results do not depend on where the block ends.
    """

    level: int
    wavelet: str = "haar"

    def __post_init__(self) -> None:
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise InputError(
                f"The wavelet is {self.wavelet!r}; it must be a discrete one of PyWavelets, "
                "such as haar, db2, sym4, coif1 or bior2.2."
            )
        if self.level not in range(1, MAX_LEVELS + 1):
            raise InputError(f"The level is {self.level!r}; it must be from 1 to {MAX_LEVELS}.")

    @property
    def cell(self) -> int:
        """The side in pixels that one coefficient of the deepest level covers."""
        return 1 << self.level

    @property
    def margin(self) -> int:
        """The halo in pixels: the filters' reach, and as much again for filling the no-data under them."""
        return 2 * self._reach * self.cell

    @property
    def _reach(self) -> int:
        """The number of cells over which the filters spread a pixel. It is 0 for Haar."""
        taps: int = pywt.Wavelet(self.wavelet).dec_len
        return taps - 1 if taps > 2 else 0

    def approximation(self, block: Image) -> Image:
        """The block without its details. No-data stays as it is and biases nothing."""
        from snap_ops.algorithms.core.block_means import block_means
        from snap_ops.algorithms.texture.pixel_loops import paint_blocks

        if not self._reach:  # Haar's approximation is the cell's mean, and taking that is ten times as fast.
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
        """The inverse transform from one level to full size. Coefficients that are None count as 0."""
        image = pywt.idwt2((smooth, details), self.wavelet, _MODE)
        for _ in range(level - 1):
            image = pywt.idwt2((image, (None, None, None)), self.wavelet, _MODE)
        return np.asarray(image)

    def _filled(self, block: Image) -> Image:
        """The block with no-data replaced by the mean of its cell, or else of the cells within reach."""
        from snap_ops.algorithms.core.block_means import block_sums
        from snap_ops.algorithms.core.sliding import weighted_sums

        valid = np.isfinite(block)
        if valid.all():
            return block
        in_cell = block_sums(block, self.cell, np.float64)
        in_reach = [weighted_sums(part, np.ones(2 * self._reach + 1)) for part in in_cell]
        sums, counts = np.where(in_cell[1] > 0, in_cell, in_reach)
        means = np.nan_to_num(ratio(sums, counts))
        return np.where(valid, block, repeated(means, self.cell))


def _masked(values: Array, block: Image) -> Image:
    return np.where(np.isfinite(block), values, np.float32(np.nan))


def suppress(intensity: ArrayLike, level: int, wavelet: str = "haar") -> Image:
    """The approximation of a whole image of linear intensity, of any size, with NaN as no-data."""
    transform = Transform(level, wavelet)
    image, _ = image_pair(intensity, intensity)
    margin = transform.margin
    height, width = image.shape
    padding = [(margin, margin + -size % transform.cell) for size in image.shape]
    smooth = transform.approximation(np.ascontiguousarray(np.pad(image, padding, constant_values=np.nan)))
    return smooth[margin : margin + height, margin : margin + width]
